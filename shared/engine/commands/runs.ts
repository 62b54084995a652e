import type { Data } from '../../core/data.ts';
import { quote, SchedulerError } from '../../core/errors.ts';
import { idOf, type Key, notFound, showKey } from '../../core/key.ts';
import type { SchedulerEvent } from '../../model/api/payloads.ts';
import type { Completion } from '../../model/api/requests.ts';
import { isAsync } from '../../model/api/target.ts';
import type { RunView } from '../../model/api/views.ts';
import { isListener, isVisible, type Job, timeoutOf } from '../../model/job/job.ts';
import { cancelled } from '../../model/run/attempt.ts';
import type { OpenRun } from '../../model/run/run.ts';
import { isTimerRun } from '../../model/run/run.ts';
import { carrierId, firstRunId, retryCarrier, runCarrier } from '../../model/trigger/carrier.ts';
import { stop } from '../../model/trigger/reconcile.ts';
import { viewOpenRun, viewOpenRuns } from '../../model/trigger/run-view.ts';
import { isPendingFire, mapRuns, type Trigger } from '../../model/trigger/trigger.ts';
import { outcomeOfReport } from '../../targets/async-report.ts';
import { toMs } from '../../util/duration.ts';
import { inParallel } from '../../util/parallel.ts';
import type { Invocation } from '../context/invocation.ts';
import { requireJob } from '../queries/jobs.ts';
import { triggersWithRunsOf } from '../queries/open-runs.ts';
import { findRun, isOpen, type LocatedRun, readRun } from '../queries/runs.ts';
import { retryTimerRun } from '../timers/retry.ts';
import { carriersOf, storeCarrier } from '../triggers/carriers.ts';
import { updateTrigger } from '../triggers/commit.ts';
import { finalizeEndedRuns, finalizeRecordedRun, storeOutcome } from '../triggers/finalize.ts';
import { loadSnapshot, type TriggerSnapshot } from '../triggers/snapshot.ts';

function conflict(reason: string): SchedulerError {
  return new SchedulerError('CONFLICT', reason);
}

/** Queues a manual run. Repeating an `idempotencyKey` returns the run that it first queued. */
export async function runNow(
  invocation: Invocation,
  key: Key,
  data: Data | undefined,
  idempotencyKey?: string,
): Promise<RunView> {
  const job = await requireJob(invocation, key);
  const id = carrierId(
    idempotencyKey === undefined ? invocation.newId() : `${idOf(key)} ${job.born} ${idempotencyKey}`,
  );
  const carrier = await storeCarrier(invocation, runCarrier(id, job, 'manual', invocation.clock.now()), { data });
  const [run] = carrier.runs;
  return run ? viewOpenRun(carrier, run) : readRun(invocation, firstRunId(id, key, carrier.declaredAt));
}

export async function cancelRun(invocation: Invocation, id: string): Promise<RunView> {
  const found = await findRun(invocation, id);
  if (!found.open || !isOpen(found)) throw conflict(`Run ${quote(id)} has ended, so there is nothing to cancel.`);
  const cancel = (run: OpenRun): OpenRun =>
    run.id === id ? cancelled(run, 'It was cancelled.', invocation.clock.now()) : run;
  await finalizeEndedRuns(
    invocation,
    await updateTrigger(invocation, found.open.trigger.id, (trigger) => mapRuns(trigger, cancel)),
  );
  return readRun(invocation, id);
}

/** Cancels the job's open runs and stops its backfills, but not its pending timers. Returns those runs. */
export async function interrupt(invocation: Invocation, key: Key): Promise<RunView[]> {
  const job = await jobToInterrupt(invocation, key);
  const ids = await triggersWithRunsOf(invocation, key, job, Number.POSITIVE_INFINITY);
  const runs = await inParallel(ids, 50, async (id) => {
    let open: RunView[] = [];
    const cancelAll = (trigger: Trigger): Trigger => {
      open = viewOpenRuns(trigger);
      const halted = trigger.carrier && trigger.position.next !== null ? stop(trigger, 'unscheduled') : trigger;
      return mapRuns(halted, (run) =>
        isPendingFire(trigger, run) ? run : cancelled(run, 'Its job was interrupted.', invocation.clock.now()),
      );
    };
    const snapshot = await updateTrigger(invocation, id, cancelAll);
    await finalizeEndedRuns(invocation, snapshot);
    return (
      snapshot?.trigger.runs
        .filter((run) => !isPendingFire(snapshot.trigger, run) && open.some((each) => each.id === run.id))
        .map((run) => viewOpenRun(snapshot.trigger, run)) ?? []
    );
  });
  return runs.flat();
}

/** A job that is not durable goes with its last trigger, but its backfills and manual runs go on. */
async function jobToInterrupt(invocation: Invocation, key: Key): Promise<Job> {
  const job = await invocation.store.jobs.get(idOf(key));
  const isWorking = job && !job.deleted && (isVisible(job) || (await carriersOf(invocation, key, 1)).length > 0);
  if (!job || !isWorking) throw notFound('Job', key);
  return job;
}

/** Reopens a run that ended without success, under the same id. */
export async function retryRun(invocation: Invocation, id: string): Promise<RunView> {
  const found = await findAndFinalize(invocation, id);
  const { record } = found;
  if (!record || isOpen(found)) throw conflict(`Run ${quote(id)} has not ended. Wait for it, or cancel it first.`);
  if (record.state === 'succeeded') throw conflict(`Run ${quote(id)} succeeded. To run its job again, use run now.`);
  if (record.state === 'misfired')
    throw conflict(`Run ${quote(id)} stands for missed fires. To run them, backfill its trigger.`);
  const job = await invocation.store.jobs.get(idOf(record.job));
  if (!job || job.deleted) throw conflict(`Job ${showKey(record.job)} has been deleted. Create it again first.`);
  if (isTimerRun(id)) return (await retryTimerRun(invocation, record)) ?? readRun(invocation, id);
  const extras = isListener(job.key)
    ? { event: record.data as unknown as SchedulerEvent }
    : { data: record.data, cause: record.cause };
  const carrier = await storeCarrier(invocation, retryCarrier(record, job, invocation.clock.now()), extras);
  return carrier.runs[0] ? viewOpenRun(carrier, carrier.runs[0]) : readRun(invocation, id);
}

/** A retry replaces the run's record, so the effects of that record must have been applied first. */
async function findAndFinalize(invocation: Invocation, id: string): Promise<LocatedRun> {
  const found = await findRun(invocation, id);
  if (!found.open || !found.record || isOpen(found)) return found;
  await finalizeRecordedRun(invocation, found.open.trigger.id, found.record);
  // A recovery may have begun another attempt meanwhile.
  return findRun(invocation, id);
}

/** Gives an `async` target's run another `timeoutSeconds` from now. */
export async function heartbeat(invocation: Invocation, id: string, attempt?: number): Promise<RunView> {
  const { snapshot } = await requireAsyncAttempt(invocation, id, attempt, false);
  // A deleted job's item keeps its time-out.
  const { value: job } = snapshot.storedJob;
  const due = invocation.clock.now() + toMs(job ? timeoutOf(job) : 60);
  // A run that is still `running` keeps its `due`, but is written anyway. The worker's write of the hand-off then
  // conflicts, and its retry counts the timeout from after this heartbeat.
  const extend = (each: OpenRun): OpenRun =>
    each.id === id ? { ...each, ...(each.phase === 'away' && { due }) } : each;
  const after = await updateTrigger(invocation, snapshot.trigger.id, (trigger) => mapRuns(trigger, extend), snapshot);
  const extended = after?.trigger.runs.find((each) => each.id === id);
  if (extended?.phase === 'away' || extended?.phase === 'running') return viewOpenRun(snapshot.trigger, extended);
  throw conflict(`The attempt of run ${quote(id)} has ended. Stop working on it.`);
}

/** Stores the outcome that an `async` target reports. `json` is the text that `completion` was parsed from. */
export async function completeRun(
  invocation: Invocation,
  id: string,
  completion: Completion,
  json = JSON.stringify(completion),
): Promise<RunView> {
  const { attempt, state } = completion;
  const { snapshot, run } = await requireAsyncAttempt(invocation, id, attempt, state === 'succeeded');
  const persistData = run.basis !== undefined;
  await storeOutcome(invocation, snapshot, run, outcomeOfReport(completion, json, persistData), invocation.clock.now());
  return readRun(invocation, id);
}

/**
 * Loads a run that its `async` target may report on, or throws `CONFLICT`. With `acceptLate`, an attempt that has timed
 * out counts too, so long as the next has not begun.
 */
async function requireAsyncAttempt(
  invocation: Invocation,
  id: string,
  attempt: number | undefined,
  acceptLate: boolean,
): Promise<{ snapshot: TriggerSnapshot; run: OpenRun }> {
  const { open } = await findRun(invocation, id);
  const snapshot = open && (await loadSnapshot(invocation, open.trigger.id, idOf(open.trigger.job)));
  const run = snapshot?.trigger.runs.find((each) => each.id === id);
  if (!snapshot || !run || run.phase === 'ending') {
    throw conflict(`Run ${quote(id)} has ended as ${(await readRun(invocation, id)).state}. Stop working on it.`);
  }
  if (run.remote) throw conflict(`Run ${quote(id)} ends when its task or execution does, so it takes no report.`);
  if (attempt !== undefined && attempt !== run.attempts)
    throw conflict(`Run ${quote(id)} is at attempt ${run.attempts}, not ${attempt}. Stop working on it.`);
  const hasAsyncTarget = snapshot.evaluation.job !== undefined && isAsync(snapshot.evaluation.job.spec.target);
  const isLatestAttempt = run.phase === 'running' || (acceptLate && run.phase === 'retrying');
  if (run.phase === 'away' || (hasAsyncTarget && isLatestAttempt)) return { snapshot, run };
  throw conflict(
    hasAsyncTarget
      ? `Run ${quote(id)} is ${run.phase}, not running.`
      : `Run ${quote(id)} has no "async" target, so its worker reports for it.`,
  );
}
