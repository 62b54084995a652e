// From an ended run to the history, and out of the trigger.

import { LIMITS } from '../../core/limits.ts';
import { byteLength } from '../../util/bytes.ts';
import { ended } from '../run/attempt.ts';
import { compareTries, type Ending, type OpenRun, type RunRecord } from '../run/run.ts';
import type { EvaluationContext } from './evaluation-context.ts';
import { catchScheduleError } from './fire.ts';
import { stop } from './reconcile.ts';
import { type Extras, fireDueAt, type Trigger } from './trigger.ts';

/** The least time between fires. Without it, a target that keeps answering with a past `nextFireAt` would loop. */
const MIN_GAP_MS = 1000;

/** The history's record of a run that has ended. */
export function recordOf(trigger: Trigger, extras: Extras, run: OpenRun, end: Ending): RunRecord {
  const { id, scheduledAt, attempts, round, startedAt, firedAt, previousFireAt, nextFireAt, log } = run;
  const succeeded = end.state === 'succeeded';
  const data = extras.event ? { ...extras.event } : (run.data ?? extras.data);
  return {
    id,
    job: run.orphanOf ?? trigger.job,
    trigger: trigger.key,
    scheduledAt,
    attempts,
    round,
    startedAt,
    log,
    firedAt: firedAt === startedAt ? undefined : firedAt,
    origin: trigger.carrier?.origin,
    cause: extras.cause,
    launched: run.launched,
    durationMs: run.earlierMs === undefined ? undefined : ended(run, end).earlierMs,
    // Only a retry through the API needs these, and a run that succeeded cannot be retried.
    ...(succeeded ? {} : { previousFireAt, nextFireAt }),
    ...(succeeded && data && byteLength(JSON.stringify(data)) > LIMITS.succeededDataBytes
      ? { dataDropped: true }
      : { data }),
    ...end,
  };
}

/**
 * Removes a recorded run from its trigger, unless a later attempt has begun. It then applies the target's `unschedule`
 * or `nextFireAt`, or sets a `fixedDelay` schedule's next fire.
 */
export function closeRun(trigger: Trigger, evaluation: EvaluationContext, record: RunRecord): Trigger {
  const run = trigger.runs.find((each) => each.id === record.id && compareTries(each, record) === 0);
  if (!run) return trigger;
  const timer =
    trigger.timer && !run.orphanOf ? { ...trigger.timer, lastRun: { id: run.id, state: record.state } } : trigger.timer;
  const closed = { ...trigger, timer, runs: trigger.runs.filter((each) => each !== run) };
  const ownsSchedule = !whyNotItsSchedule(trigger, run) && record.state !== 'misfired';
  const moved = ownsSchedule ? moveSchedule(closed, evaluation, record) : closed;
  // A fire that came due during an exclusive run was blocked by it, even if no worker was woken to store `blocked`.
  const dueAt = fireDueAt(moved) ?? Number.POSITIVE_INFINITY;
  const dueDuringRun = run.fence !== undefined && dueAt >= (run.startedAt ?? dueAt) && dueAt < record.endedAt;
  return dueDuringRun && evaluation.job?.spec.overlap !== 'skip' ? { ...moved, blocked: true } : moved;
}

/** Why the run may not move or end its trigger's schedule. Undefined if it may. */
export function whyNotItsSchedule(trigger: Trigger, run: OpenRun): string | undefined {
  if (run.orphanOf) return 'its job was deleted, or its trigger was moved to another';
  if (trigger.carrier) return 'the run was not started by a schedule';
  if (trigger.timer && (run.former || trigger.timer.cancelled))
    return 'its timer was set again or cancelled since it fired';
  if (trigger.stopped) return `its trigger had been ${trigger.stopped}`;
  return run.former ? 'its trigger was given another schedule during the run' : undefined;
}

/** When the trigger fires next, if a run that ended at `endedAt` asked for `wanted`. */
export function movedFireAt(trigger: Trigger, wanted: number, endedAt: number): number {
  return Math.max(wanted, endedAt, (trigger.previousFireAt ?? 0) + MIN_GAP_MS);
}

function moveSchedule(trigger: Trigger, evaluation: EvaluationContext, { requests, endedAt }: RunRecord): Trigger {
  if (requests?.unschedule) return stop(trigger, 'unscheduled');
  const waitsForRun = trigger.timing.schedule.type === 'fixedDelay' && trigger.position.next === null;
  if (requests?.nextFireAt === undefined && !waitsForRun) return trigger;
  return catchScheduleError(trigger, () => {
    const timetable = evaluation.timetable();
    if (requests?.nextFireAt === undefined)
      return { ...trigger, position: timetable.afterRun(trigger.position, endedAt) };
    const next = movedFireAt(trigger, requests.nextFireAt, endedAt);
    const position = { ...trigger.position, next: next > timetable.plan.endAt ? null : next };
    return { ...trigger, position, pinned: true, blocked: undefined };
  });
}
