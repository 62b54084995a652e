// One attempt of a run, from the write that opened it to the write that says what came of it.
import { afterAttempt } from '../../model/attempt.ts';
import type { Outcome } from '../../model/call.ts';
import type { Data } from '../../model/data.ts';
import type { Job } from '../../model/job.ts';
import { idOf } from '../../model/key.ts';
import { compareTries, type OpenRun } from '../../model/run.ts';
import { viewOpenRun } from '../../model/run-view.ts';
import { review } from '../../model/trigger/review.ts';
import { mapRuns, withJitter } from '../../model/trigger/trigger.ts';
import { sleep } from '../../runtime/clock.ts';
import { type Engine, type Task, tolerate } from '../engine.ts';
import { callTarget, contextOf, secondsAllowed } from './call.ts';
import { transition } from './commit.ts';
import { finishEnded, finishRun } from './finish.ts';
import type { Look } from './look.ts';
import { publish, runEvent } from './publish.ts';

/** A call ends this long before its lease does, so that it never meets its own recovery. */
const LEASE_RESERVE_MS = 5000;
/** Until it is recorded, a run that has ended would be repeated after a crash. */
const MAX_RECORDING_DELAY_MS = 1000;
const MAX_STORE_TRIES = 8;

export async function attempt(task: Task, look: Look, run: OpenRun, job: Job, freeSlot: () => void): Promise<void> {
  const { clock } = task;
  const tellStart = (): Promise<void> =>
    publish(task, look.scene.settings, 'run.started', () =>
      runEvent('started', viewOpenRun(look.trigger, run), run.round, clock.now()),
    );
  const told = tolerate(task, 'telling listeners of a start', tellStart);
  const data = job.spec.persistData ? await persistently(task, () => dataOf(task, job)) : job.spec.data;

  const until = Math.min(clock.now() + secondsAllowed(task, look.trigger, job) * 1000, run.due - LEASE_RESERVE_MS);
  // This process was frozen for so long that the run may have been recovered by another.
  if (until <= clock.now()) return;
  const dueAt = withJitter(look.trigger, run.scheduledAt);
  const latenessMs =
    run.attempts === 1 && look.trigger.carrier?.origin !== 'backfill' ? clock.now() - dueAt : undefined;
  task.report({ type: 'started', job: job.key, runId: run.id, attempt: run.attempts, latenessMs });
  const outcome = await callTarget(task, look, run, job, contextOf(look, run, data), until);
  const endedAt = clock.now();
  freeSlot();

  // Not if another run is waiting for this one to close, or if a crash meanwhile would leave it lost.
  const mayWait = run.fence === undefined && !look.trigger.route.solo;
  if (mayWait) await task.rush.calm(Math.min(MAX_RECORDING_DELAY_MS, (run.due - endedAt) / 3));
  if (!(await told)) await persistently(task, tellStart);
  const beforeClose = mayWait
    ? (): Promise<void> => task.rush.calm(closeBy(look, run, outcome, endedAt) - clock.now())
    : undefined;
  await persistently(task, () => conclude(task, look, run, outcome, endedAt, beforeClose));
}

/** Once a run is recorded, taking it out of its trigger is only tidying, unless the schedule waits for that. */
function closeBy({ trigger }: Look, run: OpenRun, outcome: Outcome, endedAt: number): number {
  if (trigger.timing.schedule.type === 'fixedDelay' || ('requests' in outcome && outcome.requests)) return endedAt;
  return endedAt + ((Math.min(run.due, run.nextFireAt ?? run.due) - endedAt) * 2) / 3;
}

/** Stores what came of an attempt, if the run has not moved on without it. */
export async function conclude(
  task: Task,
  look: Look,
  run: OpenRun,
  outcome: Outcome,
  endedAt: number,
  beforeClose?: () => Promise<void>,
): Promise<void> {
  const job = run.orphanOf ? undefined : look.scene.job;
  const next = afterAttempt(run, job, outcome, endedAt);
  // A worker that was told to stop because it had lost the run has nothing to say about it.
  const heard = outcome.kind !== 'cancelled' || (await isStillMine(task, look, run));
  if (next.end) return void (heard && (await finishRun(task, look, run, next.end, beforeClose)));

  const isThisAttempt = (each: OpenRun): boolean =>
    each.id === run.id && compareTries(each, run) === 0 && (each.phase === 'running' || each.phase === run.phase);
  // A hand-off counts from when it is stored, which is after any heartbeat that has come already.
  const since = (now: number): number => (outcome.kind === 'accepted' ? now : endedAt);
  const after = await transition(task, look.trigger.id, (trigger, scene) =>
    review(
      mapRuns(trigger, (each) => (isThisAttempt(each) ? afterAttempt(each, job, outcome, since(scene.now)) : each)),
      scene,
    ),
  );
  if (next.phase === 'retrying') {
    const error = next.log?.at(-1)?.error;
    task.report({
      type: 'retrying',
      job: look.trigger.job,
      runId: run.id,
      attempt: run.attempts,
      error,
      nextAttemptAt: next.due,
    });
  }
  await finishEnded(task, after);
}

/** The job's data as its runs see it. */
export async function dataOf({ store }: Engine, job: Job): Promise<Data | undefined> {
  const saved = job.spec.persistData ? (await store.gates.readPastDamage(idOf(job.key))).value?.saved : undefined;
  return saved?.basis === job.dataRev ? saved.data : job.spec.data;
}

async function isStillMine({ store }: Task, look: Look, run: OpenRun): Promise<boolean> {
  const trigger = await store.triggers.get(look.trigger.id);
  return trigger?.runs.some((each) => each.id === run.id && each.worker === run.worker) ?? false;
}

/** Rides out a brief failure of the store, since giving up here would mean running the job again. */
async function persistently<Result>(task: Task, work: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === MAX_STORE_TRIES) throw error;
      await sleep(task.clock, 50 * 2 ** tries);
    }
  }
}
