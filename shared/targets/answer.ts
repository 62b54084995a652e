// What a target's answer means.

import { messageOf } from '../errors.ts';
import { parseJson } from '../input/json.ts';
import { isObject } from '../input/schema.ts';
import type { Outcome, Requests } from '../model/call.ts';
import { cutToBytes, type Data, faultInData } from '../model/data.ts';
import { LIMITS } from '../model/limits.ts';
import { parseTime } from '../schedule/time/text.ts';

/** How much of an answer is read: enough for `data` at its limit, escaped. */
export const ANSWER_BYTES = 256 * 1024;

export interface Reading {
  async?: boolean;
  /** Whether the job keeps `data`. If not, a field of that name is the target's own business. */
  persistData: boolean;
  /** The answer went on beyond what was read. */
  cutOff?: boolean;
  /** The answer as the history may show it, if that differs. */
  shown?: string;
}

export function cut(text: string): string {
  return cutToBytes(text, LIMITS.resultBytes);
}

export function failure(error: string, more: { result?: string; retryAfterMs?: number } = {}): Outcome {
  return { kind: 'failed', error: cut(error), ...more };
}

/** A success, with whatever a JSON answer asks of the scheduler. A request that cannot be met fails the attempt. */
export function outcomeOf(text: string | undefined, reading: Reading): Outcome {
  if (reading.async) return { kind: 'accepted' };
  const result = text ? cut(reading.shown ?? text) : undefined;
  const isJson = text?.trimStart().startsWith('{') ?? false;
  if (isJson && reading.cutOff && reading.persistData) {
    return failure('Its answer is over the limit of 256 KB, so its data could not be kept.', { result });
  }
  try {
    return {
      kind: 'succeeded',
      result,
      requests: isJson ? requestsIn(text as string, reading.persistData) : undefined,
    };
  } catch (error) {
    return failure(`Its answer could not be followed: ${messageOf(error)}`, { result });
  }
}

export function requestsIn(text: string, persistData: boolean): Requests | undefined {
  const answer = parseJson(text);
  if (!isObject(answer)) return undefined;
  const requests: Requests = {};
  if (persistData && answer.data != null) {
    const fault = faultInData(answer.data);
    if (fault) throw new Error(`data: ${fault}`);
    requests.data = answer.data as Data;
  }
  const unschedule = typeof answer.unschedule === 'string' ? answer.unschedule.trim().toLowerCase() : answer.unschedule;
  if (unschedule === 'trigger' || unschedule === 'job') requests.unschedule = unschedule;
  else if (unschedule) throw new Error('unschedule: must be "trigger" or "job".');
  if (answer.nextFireAt != null) requests.nextFireAt = parseTime(String(answer.nextFireAt), undefined, 'nextFireAt');
  return Object.keys(requests).length > 0 ? requests : undefined;
}
