// From a due time to an open run.

import { messageOf } from '../../core/errors.ts';
import type { Position } from '../../schedule/timetable.ts';
import { toMs } from '../../util/duration.ts';
import { callSecondsOf, isListener, type Job } from '../job/job.ts';
import { ended } from '../run/attempt.ts';
import { remoteOf } from '../run/launch.ts';
import { type OpenRun, runId } from '../run/run.ts';
import type { EvaluationContext } from './evaluation-context.ts';
import { fireDueAt, isHeldByPause, isPendingFire, mapRuns, type Trigger } from './trigger.ts';
import { waitingRunOf, waitsForPlace } from './waiting.ts';

/** Time for a worker to record an outcome after the call's own time is up. */
export const LEASE_MARGIN_MS = 8000;

/** What could start now: a run's next attempt, a queued run or the next fire. */
export type Start = { kind: 'attempt' | 'queued'; run: OpenRun } | { kind: 'fire' };

/** What to start now, if anything. One that waits in a line goes first, then retries, queued runs and the next fire. */
export function nextStart(trigger: Trigger, evaluation: EvaluationContext): Start | undefined {
  if (!evaluation.job || (evaluation.settings.standby && !isListener(trigger.job))) return undefined;
  // In mid-transaction the job and the trigger's data may be of different versions, so even a retry waits.
  if (evaluation.changing) return undefined;
  const due = trigger.runs
    .filter((run) => run.due <= evaluation.now && !isHeldByPause(trigger, run))
    .sort((a, b) => a.due - b.due);
  const retry = due.find((run) => run.phase === 'retrying');
  // A retry holds the gate already, so it cannot be behind a start that waits for the gate.
  if (retry && !waitsForPlace(trigger)) return { kind: 'attempt', run: retry };
  if (trigger.waiting) {
    const run = waitingRunOf(trigger);
    if (run) return { kind: run.phase === 'retrying' ? 'attempt' : 'queued', run };
    return (fireDueAt(trigger) ?? Number.POSITIVE_INFINITY) <= evaluation.asOf ? { kind: 'fire' } : undefined;
  }
  const queued = due.find((run) => run.phase === 'queued');
  if (queued) return { kind: 'queued', run: queued };
  return (fireDueAt(trigger) ?? Number.POSITIVE_INFINITY) <= evaluation.asOf ? { kind: 'fire' } : undefined;
}

/** Turns the next fire into a queued run, and moves the schedule on. */
export function takeFire(trigger: Trigger, evaluation: EvaluationContext): [Trigger, OpenRun] {
  const scheduledAt = trigger.position.next as number;
  const { movedFrom = scheduledAt } = trigger.position;
  const [counted, blank] = newRun(trigger, scheduledAt);
  const fired: Trigger = {
    ...counted,
    position: { ...trigger.position, next: null },
    pinned: undefined,
    previousFireAt: scheduledAt,
    firedEarlyFor: !trigger.pinned && movedFrom > scheduledAt ? movedFrom : undefined,
    missedTo: undefined,
    lastMisfire: undefined,
    backlogged: undefined,
    timer: trigger.timer && { ...trigger.timer, firstSetAt: undefined, lastRun: undefined },
    timesFired: trigger.timesFired + 1,
  };
  const advanced = catchScheduleError(fired, () => ({
    ...fired,
    position: withinBackfillRange(trigger, evaluation.timetable().advance(trigger.position)),
  }));
  const run = { ...blank, previousFireAt: trigger.previousFireAt, nextFireAt: advanced.position.next ?? undefined };
  return [{ ...advanced, runs: [...trigger.runs, run] }, run];
}

/** Moves the run to `running`, under a lease that covers one call of the target. */
export function beginAttempt(
  trigger: Trigger,
  run: OpenRun,
  job: Job,
  now: number,
  by: Pick<OpenRun, 'worker' | 'fence' | 'places'>,
): Trigger {
  const running: OpenRun = {
    ...run,
    phase: 'running',
    due: now + toMs(callSecondsOf(job)) + LEASE_MARGIN_MS,
    attempts: run.attempts + 1,
    startedAt: run.startedAt ?? now,
    firedAt: now,
    worker: by.worker,
    fence: run.fence ?? by.fence,
    places: by.places,
    basis: job.spec.persistData ? job.dataRev : undefined,
    remote: remoteOf(job, now),
    launched: undefined,
  };
  const timer =
    trigger.timer && isPendingFire(trigger, run) ? { ...trigger.timer, firstSetAt: undefined } : trigger.timer;
  // The wake-up that was sent has now been used.
  return { ...mapRuns(trigger, (each) => (each.id === run.id ? running : each)), timer, sent: undefined };
}

/** Ends the run as `skipped`, for the overlap rule `skip`. */
export function skipRun(trigger: Trigger, run: OpenRun, now: number): Trigger {
  const end = { state: 'skipped', endedAt: now, error: 'Another run of the job was still open.' } as const;
  return { ...mapRuns(trigger, (each) => (each.id === run.id ? ended(run, end) : each)), sent: undefined };
}

/** Runs `work`. If that throws, returns the trigger as it was but in the state `error`. */
export function catchScheduleError(trigger: Trigger, work: () => Trigger): Trigger {
  try {
    return work();
  } catch (error) {
    return { ...trigger, error: messageOf(error).slice(0, 500) };
  }
}

/** Ends a backfill's schedule once its next fire is past `carrier.until`. */
function withinBackfillRange({ carrier }: Trigger, position: Position): Position {
  return (position.next ?? 0) > (carrier?.until ?? Number.POSITIVE_INFINITY) ? { next: null } : position;
}

/** A run for this time, not yet in `runs`, and the trigger with its `serial` counted up. */
export function newRun(trigger: Trigger, scheduledAt: number): [Trigger, OpenRun] {
  const { id, job, born, declaredAt, serial } = trigger;
  const run: OpenRun = {
    id: runId(scheduledAt, job, id, `${born} ${declaredAt} ${serial}`, trigger.timer !== undefined),
    scheduledAt,
    attempts: 0,
    phase: 'queued',
    due: scheduledAt,
  };
  return [{ ...trigger, serial: serial + 1 }, run];
}
