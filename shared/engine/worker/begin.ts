// The last part of a decision, once the overlap rule lets a start go: pass the throttles and the queue, then begin.

import type { Job } from '../../model/job/job.ts';
import type { RequiredLine } from '../../model/line/throttle.ts';
import { isLineOf } from '../../model/run/line-id.ts';
import type { EvaluationContext } from '../../model/trigger/evaluation-context.ts';
import type { Start } from '../../model/trigger/fire.ts';
import { beginAttempt, takeFire } from '../../model/trigger/fire.ts';
import { checkForMisfire } from '../../model/trigger/misfire.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import { fireDueAt } from '../../model/trigger/trigger.ts';
import { ticketOf, waitsForPlace, withoutWait, withTicketSpent } from '../../model/trigger/waiting.ts';
import { canonicalJson } from '../../util/json.ts';
import type { Invocation } from '../context/invocation.ts';
import type { TriggerSnapshot } from '../triggers/snapshot.ts';
import { wakeUpFor } from '../triggers/wake-up.ts';
import type { Candidate, Decision } from './decision.ts';
import type { Passage } from './take-places.ts';
import { takePlaces } from './take-places.ts';

/** A run shows this much of the value that it waits under. */
const SHOWN_VALUE_CHARACTERS = 60;

/** `required` are the lines to pass. `fence` is set if the trigger holds its job's gate. */
export async function beginOrWait(
  invocation: Invocation,
  snapshot: TriggerSnapshot,
  ready: { trigger: Trigger; start: Start; required: RequiredLine[]; fence?: number; backloggedUntil?: number },
  candidate: Candidate,
): Promise<Decision | 'conflict'> {
  const { clock, outbox } = invocation;
  const { evaluation } = snapshot;
  const { start, required, fence, backloggedUntil = 0 } = ready;
  const waitedForWorker =
    start.kind === 'fire' && backloggedUntil - (fireDueAt(ready.trigger) as number) > evaluation.misfireThresholdMs;
  const checked = checkedForMisfire(
    waitedForWorker ? { ...ready.trigger, backlogged: true } : ready.trigger,
    evaluation,
    start,
  );
  if (!checked.due) return { kind: fence === undefined ? 'advance' : 'passGate', next: checked.next };

  const dueAt = start.kind === 'fire' ? (fireDueAt(checked.next) as number) : start.run.due;
  const passage =
    required.length > 0 ? await takePlaces(invocation, snapshot, required, dueAt, candidate.entries) : undefined;
  if (passage?.kind === 'stale') return 'conflict';
  if (passage?.kind === 'outdated') return { kind: 'advance', next: withoutWait(ready.trigger) };
  const lines = required.map(({ line }) => line);
  const wakeUp = (at: number, line: string | undefined, passed?: string[]): void =>
    outbox.wake({
      ...wakeUpFor(ready.trigger, at),
      place: line === undefined ? undefined : { line, ticket: ticketOf(ready.trigger) },
      passed,
    });

  if (passage?.kind === 'wait') {
    if (passage.until !== undefined) wakeUp(passage.until, passage.lines.at(-1));
    const next = waitingIn(checked.next, evaluation, start, passage, fence);
    // Clearing only `sent` would send another run's wake-up again, and so a duplicate message would never die out.
    const isSame = canonicalJson({ ...next, sent: ready.trigger.sent }) === canonicalJson(ready.trigger);
    return { kind: 'wait', next: isSame ? ready.trigger : next };
  }
  if (candidate.forAdmission) {
    wakeUp(clock.now(), lines.at(-1), lines.length > 1 ? lines.slice(0, -1) : undefined);
    return { kind: 'forward', next: ready.trigger };
  }

  const [taken, run] = start.kind === 'fire' ? takeFire(checked.next, evaluation) : [checked.next, start.run];
  const places = lines.length > 0 ? { ticket: taken.ticket ?? 0, lines } : undefined;
  const begun = beginAttempt(taken, run, evaluation.job as Job, clock.now(), {
    worker: candidate.worker,
    fence,
    places,
  });
  const usedTicket = candidate.entries.length > 0 || isWaitFor(ready.trigger, start);
  const { waiting } = ready.trigger;
  const heldUpJob = waiting?.fence !== undefined && isLineOf('queue', waiting.lines.at(-1) as string);
  const next = { ...(usedTicket ? withTicketSpent(begun) : begun), ...(heldUpJob && { backloggedUntil: clock.now() }) };
  // The fires that came due while a run waited for a throttle were not waiting for a worker, and get no grace.
  const wasThrottled =
    waitsForPlace(ready.trigger) && start.kind !== 'fire' && lines.some((line) => isLineOf('throttle', line));
  return { kind: 'advance', next: wasThrottled ? checkForMisfire(next, evaluation, false) : next };
}

/**
 * The misfire rule is applied only when a fire's turn has come, so that the fire keeps its rank in a line until then.
 * `due` is false if the rule left nothing to start.
 */
export function checkedForMisfire(
  trigger: Trigger,
  evaluation: EvaluationContext,
  start: Start,
): { next: Trigger; due: boolean } {
  if (start.kind === 'attempt') return { next: trigger, due: true };
  if (start.kind === 'queued') return { next: { ...trigger, blocked: undefined }, due: true };
  // A fire that reaches a worker was claimed in time, or else the tick has applied its misfire rule already.
  const next = { ...checkForMisfire(trigger, evaluation, true), blocked: undefined };
  return { next, due: (fireDueAt(next) ?? Number.POSITIVE_INFINITY) <= evaluation.asOf };
}

/** Whether the trigger's wait, if it has one, is for this start. */
export function isWaitFor({ waiting }: Trigger, start: Start): boolean {
  return waiting !== undefined && waiting.run === (start.kind === 'fire' ? undefined : start.run.id);
}

/** A fire that waits for a throttle becomes a queued run, which never misfires. One that waits for a worker stays a fire. */
function waitingIn(
  trigger: Trigger,
  evaluation: EvaluationContext,
  start: Start,
  { lines, row, value }: Passage & { kind: 'wait' },
  fence: number | undefined,
): Trigger {
  const isThrottled = lines.some((line) => isLineOf('throttle', line));
  const [taken, run] =
    start.kind !== 'fire' ? [trigger, start.run] : isThrottled ? takeFire(trigger, evaluation) : [trigger];
  const shown = value === undefined ? undefined : [...value].slice(0, SHOWN_VALUE_CHARACTERS).join('');
  return {
    ...taken,
    // A timer is pending until its run starts, so its `maxDelay` goes on counting.
    timer: taken.timer && { ...taken.timer, firstSetAt: trigger.timer?.firstSetAt },
    sent: undefined,
    waiting: { run: run?.id, fireDueAt: run ? undefined : fireDueAt(taken), lines, row, fence, value: shown },
  };
}
