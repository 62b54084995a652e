// Brings a trigger in line with what has happened since it was written. Anyone who looks at it does this first.

import type { Position, Timetable } from '../../schedule/timetable.ts';
import { routingOf, timeoutOf } from '../job/job.ts';
import { afterAttempt, afterLostLease, cancelled, ended } from '../run/attempt.ts';
import { awaitsChecks, handedOver } from '../run/launch.ts';
import { compareTries, type OpenRun } from '../run/run.ts';
import type { Settings } from '../scheduler/settings.ts';
import type { EvaluationContext } from './evaluation-context.ts';
import { catchScheduleError } from './fire.ts';
import { followGroups } from './pause.ts';
import { MAX_SKEW_MS } from './skew.ts';
import { followJobPause } from './timer-pause.ts';
import { lastHandledTime, mapRuns, type Trigger } from './trigger.ts';
import { withoutPointlessWait } from './waiting.ts';
import { startDueAt } from './wake.ts';

/** Applies expired leases, a deleted job, changed calendars and group pauses. Returns `stored` if nothing changed. */
export function reconcile(stored: Trigger, evaluation: EvaluationContext): Trigger {
  let trigger = mapRuns(stored, (run) => reconcileRun(run, evaluation));
  if (trigger.position.next !== null) {
    if (!evaluation.job && (trigger.carrier || (trigger.timer && !evaluation.changing)))
      trigger = stop(trigger, 'deleted');
    else if (evaluation.broken && !trigger.timer && trigger.error === undefined)
      trigger = { ...trigger, error: evaluation.broken };
  }
  trigger = withoutPointlessWait(followSettings(followJobRouting(trigger, evaluation), evaluation));
  // Another worker's clock may have found a fire due a little before ours does.
  const startIsDue = (startDueAt(trigger) ?? Number.POSITIVE_INFINITY) <= evaluation.now + MAX_SKEW_MS;
  return trigger.blocked && !startIsDue ? { ...trigger, blocked: undefined } : trigger;
}

/** Applies changed calendars and group pauses. Queries call this too, to show their effect before it is stored. */
export function followSettings(trigger: Trigger, evaluation: EvaluationContext): Trigger {
  if (evaluation.changing) return trigger;
  return (trigger.timer ? followJobPause : followGroups)(followCalendar(trigger, evaluation), evaluation);
}

/** A change to a job rewrites its triggers but not its timers or carriers, which take up its queue and time-out here. */
function followJobRouting(trigger: Trigger, { job }: EvaluationContext): Trigger {
  if (!(trigger.timer ?? trigger.carrier) || !job || trigger.finishedAt !== undefined) return trigger;
  const route = routingOf(job, trigger.route.priority);
  return JSON.stringify(route) === JSON.stringify(trigger.route) ? trigger : { ...trigger, route, sent: undefined };
}

/** Ends the trigger's schedule. Its open runs go on. */
export function stop(trigger: Trigger, why: 'deleted' | 'unscheduled'): Trigger {
  if (trigger.stopped === 'deleted' || trigger.stopped === why) return trigger;
  return { ...trigger, stopped: why, position: { next: null }, error: undefined, blocked: undefined };
}

/** Whether the run's lease has expired, or its worker is known to be dead. */
export function isOverdue(run: OpenRun, settings: Settings, now: number): boolean {
  // A `deadBefore` that has not come yet was set by a clock that has since been put back.
  const { deadBefore = 0 } = settings;
  if (run.phase === 'running' && (run.firedAt ?? now) < deadBefore && deadBefore <= now + MAX_SKEW_MS) return true;
  if (awaitsChecks(run)) return false;
  return (run.phase === 'running' || run.phase === 'away') && run.due <= now;
}

function reconcileRun(run: OpenRun, evaluation: EvaluationContext): OpenRun {
  const { now } = evaluation;
  const job = run.orphanOf ? undefined : evaluation.job;
  let next = run;
  // A run whose outcome was recorded by a process that then died is not repeated, even if a retry by hand has
  // since replaced that record.
  const record = evaluation.recorded.find((each) => each.id === run.id && compareTries(each, run) >= 0);
  if (record && run.phase !== 'ending') return ended(run, { state: record.state, endedAt: now });
  if (isOverdue(run, evaluation.settings, now)) {
    const error = `Its target sent no heartbeat and no outcome for ${job ? timeoutOf(job) : 'many'} s.`;
    if (run.remote) next = handedOver(run, run.remote, now, undefined, 'Its worker died during the launch.');
    else if (run.phase === 'away') next = afterAttempt(run, job, { kind: 'timedOut', error }, now);
    else next = afterLostLease(run, job, now);
  }
  if (next.phase === 'running' || next.phase === 'ending') return next;
  if (next.cancel) return cancelled(next, 'It was cancelled.', now);
  return job || next.phase === 'away' ? next : cancelled(next, 'Its job was deleted.', now);
}

function followCalendar(trigger: Trigger, evaluation: EvaluationContext): Trigger {
  const { calendar } = evaluation;
  if (!calendar || calendar.rev <= (trigger.fitted ?? 0)) return trigger;
  if (trigger.stopped || trigger.carrier || trigger.finishedAt !== undefined) return trigger;
  return recomputeNextFire({ ...trigger, fitted: calendar.rev }, evaluation, calendar.changedAt);
}

/** Computes the next fire again, and clears `error`. Times before `since` that were excluded do not become due. */
export function recomputeNextFire(
  trigger: Trigger,
  evaluation: Pick<EvaluationContext, 'timetable'>,
  since: number,
): Trigger {
  const { position, timing } = trigger;
  const cleared = { ...trigger, error: undefined };
  const waitsForRun = timing.schedule.type === 'fixedDelay' && position.next === null && trigger.runs.length > 0;
  if (waitsForRun) return cleared;
  return catchScheduleError(cleared, () => {
    const timetable = evaluation.timetable();
    const { next } = position;
    const offSchedule = next !== null && (trigger.pinned || timing.schedule.type === 'fixedDelay');
    if (offSchedule && !timetable.calendar?.at(next).excluded) return cleared;
    const from = offSchedule ? next : Math.max(Math.min(next ?? since, since), lastHandledTime(trigger) + 1);
    const sought = firstUnhandled(trigger, timetable, from);
    // The fire was put off to a later day. Its own time is allowed again, but has passed, so it keeps the later one.
    const { movedFrom = from } = position;
    const isAllowed = (time: number): boolean => !timetable.calendar?.at(time).excluded;
    if (next !== null && movedFrom < from && isAllowed(movedFrom) && (sought.next ?? Number.POSITIVE_INFINITY) > next)
      return { ...cleared, pinned: true, position: { ...position, next: isAllowed(next) ? next : from } };
    return { ...cleared, pinned: undefined, position: sought };
  });
}

/** A new calendar can give a fire that has already happened another day, on which it must not happen again. */
function firstUnhandled(trigger: Trigger, timetable: Timetable, from: number): Position {
  const handledTo = Math.max(lastHandledTime(trigger), trigger.firedEarlyFor ?? Number.NEGATIVE_INFINITY);
  const isRepeat = ({ next, movedFrom }: Position): boolean =>
    next !== null && next !== trigger.position.next && (movedFrom ?? next) <= handledTo;
  let position = timetable.seek(trigger.position, from);
  while (isRepeat(position)) position = timetable.seek(position, (position.next as number) + 1);
  return position;
}
