// What declaring a trigger again does to the fires that it has made, owes and has yet to make.

import type { Data } from '../../core/data.ts';
import { sameKey } from '../../core/key.ts';
import { LIMITS } from '../../core/limits.ts';
import { planOf } from '../../schedule/plan.ts';
import { Timetable } from '../../schedule/timetable.ts';
import { byteLength } from '../../util/bytes.ts';
import { toMs } from '../../util/duration.ts';
import type { EvaluationContext } from './evaluation-context.ts';
import { catchScheduleError, takeFire } from './fire.ts';
import { checkForMisfire, isMakeUpFire, misfire } from './misfire.ts';
import { followGroups } from './pause.ts';
import { recomputeNextFire } from './reconcile.ts';
import { rewindToClock } from './rewind.ts';
import type { Trigger } from './trigger.ts';
import { exists, fireDueAt, lastHandledTime, mapRuns, withJitter } from './trigger.ts';

/** When a schedule is replaced, this many of its due fires still run. Any more are recorded as missed. */
const MAX_DUE_FIRES_RUN = 25;

export interface Redeclaration {
  /** The declaration, as a new trigger. */
  trigger: Trigger;
  /** The schedule and its start are unchanged, so it goes on from where it is. */
  keep: boolean;
  /** With `keep`: `endAt`, the calendar or `ifExcluded` changed, so the next fire must be worked out again. */
  newBounds?: true;
  /** Without `keep`: the caller asked for one more fire, even if it is for a time that has fired already. */
  anew?: true;
  /** Pauses the trigger, or lifts its own pause. Undefined leaves it as it is. */
  paused?: boolean;
  /** Without `keep`: the data of the one-off or deleted trigger that had this name, for its runs that have started. */
  formerData?: Data;
}

/** The part of a declaration that needs no timetable. */
export function withDeclaredFields(
  current: Trigger | undefined,
  { trigger: fresh, ...how }: Redeclaration,
  now: number,
): Trigger {
  if (!current) return fresh;
  if (how.keep) {
    const { rev, digest, route, timing, extras, calendar } = fresh;
    const fitted = how.newBounds ? fresh.fitted : current.fitted;
    return { ...current, rev, digest, route, timing, extras, calendar, fitted, finishedAt: undefined };
  }
  const sameJob = sameKey(current.job, fresh.job);
  const old = withFormerData(sameJob ? current : withOrphanedRuns(current), how.formerData);
  const { runs } = mapRuns(old, (run) => ({ ...run, former: true }));
  if (!exists(current) || !sameJob) return { ...fresh, runs };
  const { pause, freed, previousFireAt, missedTo } = rewindToClock(current, now);
  return {
    ...fresh,
    runs,
    pause: current.finishedAt === undefined ? pause : undefined,
    freed,
    previousFireAt,
    missedTo,
  };
}

/** Otherwise a retry of the old work would be given the data of the new. */
function withFormerData(trigger: Trigger, data: Data | undefined): Trigger {
  if (!data) return trigger;
  const next = mapRuns(trigger, (run) => (run.data || run.attempts === 0 ? run : { ...run, data }));
  return byteLength(JSON.stringify(next)) <= LIMITS.storedBytes / 2 ? next : trigger;
}

/** Marks the open runs as belonging to a job that the trigger no longer fires. */
export function withOrphanedRuns(trigger: Trigger): Trigger {
  return mapRuns(trigger, (run) => (run.orphanOf ? run : { ...run, orphanOf: trigger.job }));
}

/**
 * For a schedule that is replaced at `at`. Each fire that was due by then becomes a queued run or, unless `mayRun`, is
 * recorded as missed. `evaluation` is that of the new declaration.
 */
export function settleDueFires(old: Trigger, evaluation: EvaluationContext, at: number, mayRun: boolean): Trigger {
  const isDue = ({ position }: Trigger): boolean => position.next !== null && position.next <= at;
  if (!isDue(old)) return old;
  // The old calendar may be overwritten by now. What the new one rules out is dropped by any edit, so that will do.
  const timetable = (): Timetable => new Timetable(planOf(old.timing, old.declaredAt), evaluation.timetable().calendar);
  const before: EvaluationContext = { ...evaluation, asOf: at, timetable };

  let trigger = followGroups(old, before);
  if (mayRun && !evaluation.settings.standby) {
    trigger = checkForMisfire(trigger, before, true);
    const maxRuns = Math.min(trigger.runs.length + MAX_DUE_FIRES_RUN, LIMITS.openRunsPerTrigger);
    while (isDue(trigger) && fireDueAt(trigger) !== undefined && trigger.runs.length < maxRuns) {
      const [taken, { id, scheduledAt }] = takeFire(trigger, before);
      trigger = mapRuns(taken, (run) => (run.id === id ? { ...run, due: withJitter(old, scheduledAt) } : run));
    }
  }
  return isDue(trigger) ? misfire(trigger, before, { rule: 'skip', inPause: trigger.pause !== undefined }) : trigger;
}

/** A new schedule with a past start must not fire again for a time that the old one has covered. */
export function afterEarlierFires(trigger: Trigger, evaluation: Pick<EvaluationContext, 'timetable'>): Trigger {
  const { position, previousFireAt } = trigger;
  if (position.next === null || position.next > lastHandledTime(trigger)) return trigger;
  const timetable = evaluation.timetable();
  if (timetable.plan.oneOff && position.next !== previousFireAt) return trigger;
  return { ...trigger, position: timetable.first(lastHandledTime(trigger) + 1) };
}

/**
 * For a schedule that goes on under a new `endAt` or calendar from `at`. It loses the fires that those rule out, and
 * gains those after `at` that the old ones did.
 */
export function withNewBounds(trigger: Trigger, evaluation: Pick<EvaluationContext, 'timetable'>, at: number): Trigger {
  if (trigger.stopped) return trigger;
  return catchScheduleError(trigger, () => {
    const { endAt, oneOff } = evaluation.timetable().plan;
    const hasEnded = trigger.position.next === null;
    if (hasEnded && oneOff && trigger.serial > 0) return trigger;
    const cutOff = hasEnded ? cutOffTime(trigger) : undefined;
    const position =
      cutOff === undefined ? trigger.position : { ...trigger.position, next: Math.max(cutOff, at), cutOff: undefined };
    const moved = recomputeNextFire({ ...trigger, position }, evaluation, at);

    // A time that is not the schedule's own was left where it is, so it may lie past the new end.
    const { next } = moved.position;
    if (next === null || (isMakeUpFire(moved) ? lastHandledTime(moved) : next) <= endAt) return moved;
    return { ...moved, position: { ...moved.position, next: null, cutOff: next } };
  });
}

/** The time that the old `endAt` ruled out, where the schedule cannot work that out again. */
function cutOffTime({ position, timing: { schedule }, previousFireAt, runs }: Trigger): number | undefined {
  if (position.cutOff !== undefined || schedule.type !== 'fixedDelay' || runs.length > 0) return position.cutOff;
  // Stored by a release that did not note `cutOff`. The start of its last run is the nearest thing known.
  return previousFireAt && previousFireAt + toMs(schedule.delaySeconds);
}

/** Whether the old schedule's due fires should still run, and not just be recorded. */
export function dueFiresMayRun(old: Trigger, { trigger: fresh, paused }: Redeclaration): boolean {
  // One run that is moved to another time would otherwise become two.
  const isMoved = [old, fresh].every(({ timing }) => timing.schedule.type === 'once') && fresh.position.next !== null;
  return !paused && !isMoved && sameKey(old.job, fresh.job);
}
