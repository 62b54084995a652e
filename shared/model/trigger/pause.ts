// A group's pause is one flag in the settings. Each trigger applies it when it is next reconciled.

import type { Misfire } from '../../schedule/schema.ts';
import { type GroupPause, groupEntry, isPaused } from '../scheduler/settings.ts';
import type { EvaluationContext } from './evaluation-context.ts';
import { catchScheduleError } from './fire.ts';
import { checkForMisfire, followingTime, misfire } from './misfire.ts';
import type { Trigger } from './trigger.ts';

/** Pauses the trigger by name. */
export function pause(trigger: Trigger, at: number, settingsSeq: number): Trigger {
  return { ...trigger, pause: { since: trigger.pause?.since ?? at, own: settingsSeq }, blocked: undefined };
}

/** Resumes the trigger by name, even if one of its groups is paused. A later pause of the group applies again. */
export function resume(
  trigger: Trigger,
  evaluation: EvaluationContext,
  settingsSeq: number,
  override?: Misfire,
): Trigger {
  const freed = { ...trigger, freed: settingsSeq };
  return trigger.pause ? afterPause(freed, evaluation, trigger.pause.since, evaluation.now, override) : freed;
}

/** Applies the pauses and resumes of the trigger's group and of its job's group. */
export function followGroups(trigger: Trigger, evaluation: EvaluationContext): Trigger {
  if (trigger.carrier || trigger.stopped || trigger.finishedAt !== undefined) return trigger;
  const { settings } = evaluation;
  const entries = [groupEntry(settings, 'job', trigger.job.group), groupEntry(settings, 'trigger', trigger.key.group)];
  const groups = entries.filter((entry) => entry !== undefined);
  const binds = (entry: GroupPause): boolean => entry.pausedRev > (trigger.freed ?? 0);
  const holding = groups.filter((entry) => isPaused(entry) && binds(entry));
  // As in Quartz, resuming a group also resumes the triggers that were paused one by one.
  const storedOwn = trigger.pause?.own;
  const own = storedOwn !== undefined && groups.every((entry) => entry.resumedRev <= storedOwn) ? storedOwn : undefined;
  const upToDate = { ...trigger, seen: settings.seq };

  if (own !== undefined || holding.length > 0) {
    if (trigger.pause && storedOwn === own) return trigger;
    const since = Math.min(trigger.pause?.since ?? evaluation.now, ...holding.map((entry) => entry.pausedAt));
    return { ...upToDate, pause: { since, own }, blocked: undefined };
  }
  const resumed = groups.filter((entry) => !isPaused(entry) && entry.resumedRev > trigger.seen);
  if (trigger.pause) {
    const until = resumed.length > 0 ? Math.max(...resumed.map((entry) => entry.resumedAt)) : evaluation.now;
    return afterPause(upToDate, evaluation, trigger.pause.since, until);
  }
  // A group may have been paused and resumed since the trigger was last reconciled, with a fire due in between.
  const next = trigger.position.next ?? Number.POSITIVE_INFINITY;
  const missed = resumed.find((entry) => binds(entry) && entry.pausedRev > 0 && next <= entry.resumedAt);
  return missed ? afterPause(upToDate, evaluation, missed.pausedAt, missed.resumedAt) : trigger;
}

/** Lifts the pause. A fire that was due between `since` and `until` has misfired, however short the pause was. */
export function afterPause(
  paused: Trigger,
  evaluation: EvaluationContext,
  since: number,
  until: number,
  override?: Misfire,
): Trigger {
  const lifted = { ...paused, pause: undefined, sent: undefined };
  const { next } = lifted.position;
  if (next === null || next > Math.min(until, evaluation.asOf) || lifted.error !== undefined) return lifted;
  // Timers have no deadlines.
  const trigger = lifted.timer ? lifted : { ...lifted, lastPause: pauseUntil(lifted, next, since, until) };
  return catchScheduleError(trigger, () => {
    const missed = next >= since || followingTime(trigger, evaluation) <= until || override !== undefined;
    return missed
      ? misfire(trigger, evaluation, { rule: override, inPause: true })
      : checkForMisfire(trigger, evaluation, false);
  });
}

/** It takes in the pause before, while a fire from that one is still to run or to end. */
function pauseUntil({ lastPause, runs }: Trigger, next: number, since: number, until: number): Trigger['lastPause'] {
  const oldest = Math.min(next, ...runs.map(({ scheduledAt }) => scheduledAt));
  return { pausedAt: lastPause && oldest <= lastPause.resumedAt ? lastPause.pausedAt : since, resumedAt: until };
}
