// The expectations that time alone can break. They go by the fires that triggers really owe, so calendars, pauses and
// clock changes raise no false alarm.

import { iso } from '../../schedule/time/text.ts';
import { duration, MINUTE, toMs } from '../../util/duration.ts';
import type { Job } from '../job/job.ts';
import { isVisible } from '../job/job.ts';
import type { Settings } from '../scheduler/settings.ts';
import { groupEntry } from '../scheduler/settings.ts';
import type { EvaluationContext } from '../trigger/evaluation-context.ts';
import { viewOpenRun } from '../trigger/run-view.ts';
import type { Trigger } from '../trigger/trigger.ts';
import { withJitter } from '../trigger/trigger.ts';
import { earliest } from '../trigger/wake.ts';
import type { Health, OwedFire } from './health.ts';
import { hasWorkForWorker, turnedUnhealthy } from './health.ts';

/** A job that must be looked at again this soon keeps its old time, since reading it each minute costs less than a write. */
const NOT_WORTH_MOVING_MS = 10 * MINUTE;

type Due = Pick<OwedFire, 'scheduledAt' | 'deadline' | 'fate'>;

/** When the trigger's fire for `time` must have succeeded. A fire that fell in a pause counts from the resume. */
export function deadlineOf(trigger: Trigger, time: number, job: Job, settings: Settings): number {
  const groups = [groupEntry(settings, 'job', job.key.group), groupEntry(settings, 'trigger', trigger.key.group)];
  const resumes = [job.pause, trigger.lastPause, ...groups].flatMap((pause) =>
    pause && pause.pausedAt <= time ? (pause.resumedAt ?? 0) : [],
  );
  return (
    Math.max(withJitter(trigger, time), trigger.declaredAt, ...resumes) +
    toMs(job.spec.expect?.finishWithinSeconds ?? 0)
  );
}

/**
 * The trigger's open runs, and its first fires that have not started. It must be reconciled, and have no run whose
 * success has been recorded.
 */
export function firesOwedBy(trigger: Trigger, job: Job, evaluation: EvaluationContext, checkedTo: number): Due[] {
  const { settings } = evaluation;
  const due = (scheduledAt: number, fate: string): Due => ({
    scheduledAt,
    fate,
    deadline: deadlineOf(trigger, scheduledAt, job, settings),
  });
  const open = trigger.runs.filter(({ phase, orphanOf }) => phase !== 'ending' && !orphanOf);
  const times = trigger.pause ? [] : [trigger.position.next, firstUnchecked(trigger, job, evaluation, checkedTo)];
  return [
    ...open.map((run) => due(run.scheduledAt, `it is still ${viewOpenRun(trigger, run).state}`)),
    ...times.flatMap((time) => (time === null ? [] : due(time, 'it has not started'))),
  ];
}

/** A trigger that is held up keeps its next fire long after that deadline has been checked, while later ones come due. */
function firstUnchecked(
  trigger: Trigger,
  job: Job,
  { timetable }: EvaluationContext,
  checkedTo: number,
): number | null {
  const { position, error, timing } = trigger;
  const from = checkedTo - toMs(job.spec.expect?.finishWithinSeconds ?? 0) + 1;
  const isHeldUp = position.next !== null && position.next < from && error === undefined;
  return isHeldUp && timing.schedule.type !== 'fixedDelay' ? timetable().seek(position, from).next : null;
}

/** `fires` are those that the job's triggers owe. Returns `health` itself if there is nothing to store. */
export function checkDeadlines(health: Health, job: Job, fires: Due[], now: number): Health {
  const { finishWithinSeconds: within, succeedEverySeconds } = job.spec.expect ?? {};
  // A job that has finished for good owes no further success.
  const every = isVisible(job) ? succeedEverySeconds : undefined;
  if (health.current.state === 'unhealthy') return withCheckAt(health, undefined, now);

  const owed =
    within === undefined ? [] : [...health.owed, ...fires].filter(({ deadline }) => deadline > health.checkedTo);
  const [first] = owed.sort((a, b) => a.deadline - b.deadline);
  if (first && within !== undefined && first.deadline <= now)
    return turnedUnhealthy(
      health,
      `The fire of ${iso(first.scheduledAt)} did not succeed within ${duration(toMs(within))}: ${first.fate.replace(/\.$/, '')}.`,
      now,
    );
  const successDueAt = every === undefined ? undefined : health.succeededAt + toMs(every);
  if (successDueAt !== undefined && successDueAt <= now)
    return turnedUnhealthy(
      health,
      `No run has succeeded for ${duration(now - health.succeededAt)}, since ${iso(health.succeededAt)}.`,
      now,
    );
  // An edit or a resume can bring a fire at any moment, but its deadline is never sooner than this.
  const soonestNew = within === undefined || !isVisible(job) ? undefined : now + toMs(within);
  return withCheckAt(health, earliest([first?.deadline, successDueAt, soonestNew]), now);
}

function withCheckAt(health: Health, checkAt: number | undefined, now: number): Health {
  const keepsOld = hasWorkForWorker(health) || (checkAt !== undefined && checkAt <= now + NOT_WORTH_MOVING_MS);
  return keepsOld || checkAt === health.checkAt ? health : { ...health, checkAt };
}
