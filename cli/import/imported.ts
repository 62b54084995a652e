// What all importers share.
import type { WrittenTrigger } from '../../client/types.ts';
import type { Key } from '../../shared/core/key.ts';
import { LIMITS } from '../../shared/core/limits.ts';
import { parseInput } from '../../shared/core/schema.ts';
import { type ApplyDocument, type TriggerDeclaration, triggerSchema } from '../../shared/model/api/requests.ts';
import type { Target } from '../../shared/model/api/target.ts';
import { checkMatchesSomething } from '../../shared/schedule/check.ts';
import { validateMisfireRule } from '../../shared/schedule/misfire.ts';
import { planOf } from '../../shared/schedule/plan.ts';
import { Timetable } from '../../shared/schedule/timetable.ts';

const FAR_FUTURE = { type: 'once', at: '2199-01-01T00:00:00.000Z' } as const;
/** The longest that an attempt may take when a worker waits for it. */
const WORKER_TIMEOUT_SECONDS = 870;

/** For a source in which work has no time limit. */
export const TIMEOUT_NOTE = `An attempt is stopped after "timeoutSeconds": 60 by default, and at most ${WORKER_TIMEOUT_SECONDS}. For longer work, import with --task.`;

export interface ImportOptions {
  now: number;
  tz?: string;
  urlTemplate?: string;
  /** Makes each line of a crontab, or each CronJob, a run of this task's container. */
  task?: string;
  group?: string;
  /** Spring's active profiles, with commas between them. */
  profile?: string;
  system?: boolean;
  name?: string;
  /** Keeps only the holidays that mention one of these. */
  include?: string[];
  /** Leaves out the holidays that mention one of these. */
  exclude?: string[];
  /** `dmy`, `mdy` or `ymd`, for a CSV file's dates. */
  dateOrder?: string;
  /** The names or numbers of the columns that hold a CSV file's dates. */
  dateColumn?: string[];
  eventbridge?: boolean;
  region?: string;
  /** The URL of the database that holds Quartz's tables. */
  quartzDb?: string;
  tablePrefix?: string;
  schedulerName?: string;
}

export interface Imported {
  document: ApplyDocument;
  /** What could not be carried over. */
  warnings: string[];
  /** Remarks that apply to every file of this format. They go at the top of the YAML. */
  notes: string[];
}

export function targetFor(handler: string, key: Key, { urlTemplate }: ImportOptions): Target {
  if (urlTemplate === undefined) return { type: 'handler', name: handler };
  const parts: Record<string, string> = { class: handler, ...key };
  return {
    type: 'http',
    url: urlTemplate.replace(/\{(class|group|name)\}/g, (_, part) => encodeURIComponent(parts[part] as string)),
  };
}

/** `whose` says which zone `scheduler` would use, such as "the JVM's". */
export function noZoneWarning(scheduler: string, whose: string): string {
  return `Times with no zone are taken as UTC, where ${scheduler} uses ${whose}. If that is another zone, pass --tz.`;
}

/** Lowers a time limit to the longest that the target may have. */
export function timeoutWithin(
  seconds: number | undefined,
  target: Target,
  warn: (warning: string) => void,
): number | undefined {
  const longest = target.type === 'ecs' ? LIMITS.asyncTimeoutSeconds : WORKER_TIMEOUT_SECONDS;
  if (seconds === undefined || seconds <= longest) return seconds;
  const advice = target.type === 'ecs' ? '' : ' For longer, make the target "async", or run a container.';
  warn(`is ${seconds} seconds, but an attempt may take ${longest} at most, which is used.${advice}`);
  return longest;
}

/**
 * Validates a trigger as `apply` would. A schedule that never fires is a common way to switch a job off, so it is
 * imported as a paused trigger. `apply` refuses such a schedule, so another stands in for it.
 */
export function checkedTrigger(
  input: WrittenTrigger,
  now: number,
  warn: (warning: string) => void,
): TriggerDeclaration {
  const trigger = parseInput(triggerSchema, input);
  const plan = planOf(trigger, now);
  validateMisfireRule(trigger, trigger.misfire);
  try {
    checkMatchesSomething(plan);
  } catch {
    warn('matches no time at all. It is kept, paused, with a time in 2199. Give it a real schedule to use it.');
    const { schedule, startAt, startAfterSeconds, endAt, catchUpFrom, ...rest } = trigger;
    const written = 'expression' in schedule ? schedule.expression : 'rule' in schedule ? schedule.rule : '';
    const description = rest.description ?? `Was ${written}, which never fires.`;
    return { ...rest, description, schedule: FAR_FUTURE, paused: true };
  }
  if (new Timetable(plan).first(now).next === null) {
    const recent = plan.oneOff
      ? ' If its time is within the history that is kept, its misfire rule may still run it once.'
      : '';
    warn(`has already ended. It is kept, and will be stored as complete.${recent}`);
  }
  return trigger;
}
