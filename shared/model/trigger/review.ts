// Brings a trigger in line with what has happened since it was written. Anyone who looks at it does this first.
import { afterAttempt, afterDeath, cancelled, ended } from '../attempt.ts';
import { timeoutOf } from '../job.ts';
import { compareTries, type OpenRun } from '../run.ts';
import type { Settings } from '../settings.ts';
import { computing } from './fire.ts';
import { followGroups } from './pause.ts';
import type { Scene } from './scene.ts';
import { accountedTo, mapRuns, type Trigger } from './trigger.ts';
import { startDueAt } from './wake.ts';

export function review(stored: Trigger, scene: Scene): Trigger {
  let trigger = mapRuns(stored, (run) => reviewRun(run, scene));
  if (trigger.position.next !== null) {
    if (trigger.carrier && !scene.job) trigger = stop(trigger, 'deleted');
    else if (scene.broken && trigger.error === undefined) trigger = { ...trigger, error: scene.broken };
  }
  trigger = followSettings(trigger, scene);
  const waits = (startDueAt(trigger) ?? Number.POSITIVE_INFINITY) <= scene.now + MAX_SKEW_MS;
  return trigger.blocked && !waits ? { ...trigger, blocked: undefined } : trigger;
}

/** Another worker's clock may have found a fire due a little before ours does. */
const MAX_SKEW_MS = 10_000;

/** The part of a review that a read shows without waiting for it to be stored. */
export function followSettings(trigger: Trigger, scene: Scene): Trigger {
  return scene.changing ? trigger : followGroups(followCalendar(trigger, scene), scene);
}

export function stop(trigger: Trigger, why: 'deleted' | 'unscheduled'): Trigger {
  if (trigger.stopped === 'deleted' || trigger.stopped === why) return trigger;
  return { ...trigger, stopped: why, position: { next: null }, error: undefined, blocked: undefined };
}

/** Nothing has been heard of the run for too long. */
export function isOverdue(run: OpenRun, settings: Settings, now: number): boolean {
  if (run.phase === 'running' && (run.firedAt ?? now) < (settings.deadBefore ?? 0)) return true;
  return (run.phase === 'running' || run.phase === 'away') && run.due <= now;
}

function reviewRun(run: OpenRun, scene: Scene): OpenRun {
  const { now } = scene;
  const job = run.orphanOf ? undefined : scene.job;
  let next = run;
  // A run whose outcome was recorded by a process that then died is not repeated.
  const record = scene.recorded.find((each) => each.id === run.id && compareTries(each, run) === 0);
  if (record && run.phase !== 'ending') return ended(run, { state: record.state, endedAt: now });
  if (isOverdue(run, scene.settings, now)) {
    const error = `Its target sent no heartbeat and no outcome for ${job ? timeoutOf(job) : 'many'} s.`;
    next = run.phase === 'away' ? afterAttempt(run, job, { kind: 'timedOut', error }, now) : afterDeath(run, job, now);
  }
  if (next.phase === 'running' || next.phase === 'ending') return next;
  if (next.cancel) return cancelled(next, 'It was cancelled.', now);
  return job || next.phase === 'away' ? next : cancelled(next, 'Its job was deleted.', now);
}

function followCalendar(trigger: Trigger, scene: Scene): Trigger {
  const { calendar } = scene;
  if (!calendar || calendar.rev <= (trigger.fitted ?? 0)) return trigger;
  if (trigger.stopped || trigger.carrier || trigger.finishedAt !== undefined) return trigger;
  return refit({ ...trigger, fitted: calendar.rev }, scene, calendar.changedAt);
}

/** Works out the next fire afresh. Times before `since` that were passed over are not owed. */
export function refit(trigger: Trigger, scene: Scene, since: number): Trigger {
  const { position, timing } = trigger;
  const cleared = { ...trigger, error: undefined };
  const waitsForRun = timing.schedule.type === 'fixedDelay' && position.next === null && trigger.runs.length > 0;
  if (waitsForRun) return cleared;
  return computing(cleared, () => {
    const timetable = scene.timetable();
    const { next } = position;
    const ownTime = next !== null && (trigger.pinned || timing.schedule.type === 'fixedDelay');
    if (ownTime && !timetable.calendar?.at(next).excluded) return cleared;
    const from = ownTime ? next : Math.max(Math.min(next ?? since, since), accountedTo(trigger) + 1);
    return { ...cleared, pinned: undefined, position: timetable.seek(position, from) };
  });
}
