import { invalid, quote, SchedulerError } from '../../errors.ts';
import { cancelled } from '../../model/attempt.ts';
import type { Outcome, SchedulerEvent } from '../../model/call.ts';
import { cutToBytes, type Data, isDeeperThan } from '../../model/data.ts';
import { isListener, timeoutOf } from '../../model/job.ts';
import { idOf, type Key, showKey } from '../../model/key.ts';
import { LIMITS } from '../../model/limits.ts';
import type { Completion } from '../../model/requests.ts';
import type { OpenRun } from '../../model/run.ts';
import { viewOpenRun, viewOpenRuns } from '../../model/run-view.ts';
import { isAsync } from '../../model/target.ts';
import { carrierId, firstRunId, retryCarrier, runCarrier } from '../../model/trigger/carrier.ts';
import { stop } from '../../model/trigger/review.ts';
import { mapRuns, type Trigger } from '../../model/trigger/trigger.ts';
import type { RunView } from '../../model/views.ts';
import { inParallel } from '../../runtime/concurrency.ts';
import { toMs } from '../../schedule/plan.ts';
import type { Task } from '../engine.ts';
import { conclude } from '../firing/attempt.ts';
import { carriersOf, launch } from '../firing/carriers.ts';
import { transition } from '../firing/commit.ts';
import { finishEnded } from '../firing/finish.ts';
import { type Look, lookAt } from '../firing/look.ts';
import { requireJob } from '../queries/jobs.ts';
import { findRun, isOpen, readRun } from '../queries/runs.ts';

function conflict(reason: string): SchedulerError {
  return new SchedulerError('CONFLICT', reason);
}

export async function runNow(task: Task, key: Key, data: Data | undefined, idempotencyKey?: string): Promise<RunView> {
  const job = await requireJob(task, key);
  const id = carrierId(idempotencyKey === undefined ? task.newId() : `${idOf(key)} ${job.born} ${idempotencyKey}`);
  const carrier = await launch(task, runCarrier(id, job, 'manual', task.clock.now()), { data });
  const [run] = carrier.runs;
  return run ? viewOpenRun(carrier, run) : readRun(task, firstRunId(id, key, carrier.declaredAt));
}

export async function cancelRun(task: Task, id: string): Promise<RunView> {
  const found = await findRun(task, id);
  if (!found.open || !isOpen(found)) throw conflict(`Run ${quote(id)} has ended, so there is nothing to cancel.`);
  const cancel = (run: OpenRun): OpenRun =>
    run.id === id ? cancelled(run, 'It was cancelled.', task.clock.now()) : run;
  await finishEnded(task, await transition(task, found.open.trigger.id, (trigger) => mapRuns(trigger, cancel)));
  return readRun(task, id);
}

/** Cancels the job's open runs and stops its backfills. Answers with those runs. */
export async function interrupt(task: Task, key: Key): Promise<RunView[]> {
  const job = await requireJob(task, key);
  const ids = [...Object.keys(job.members), ...(await carriersOf(task, key, Number.POSITIVE_INFINITY))];
  const runs = await inParallel(ids, 50, async (id) => {
    let open: RunView[] = [];
    const cancelAll = (trigger: Trigger): Trigger => {
      open = viewOpenRuns(trigger);
      const halted = trigger.carrier && trigger.position.next !== null ? stop(trigger, 'unscheduled') : trigger;
      return mapRuns(halted, (run) => cancelled(run, 'Its job was interrupted.', task.clock.now()));
    };
    const look = await transition(task, id, cancelAll);
    await finishEnded(task, look);
    return (
      look?.trigger.runs
        .filter((run) => open.some((each) => each.id === run.id))
        .map((run) => viewOpenRun(look.trigger, run)) ?? []
    );
  });
  return runs.flat();
}

export async function retryRun(task: Task, id: string): Promise<RunView> {
  const found = await findRun(task, id);
  const { record } = found;
  if (!record || isOpen(found)) throw conflict(`Run ${quote(id)} has not ended. Wait for it, or cancel it first.`);
  if (record.state === 'succeeded') throw conflict(`Run ${quote(id)} succeeded. To run its job again, use run now.`);
  if (record.state === 'misfired')
    throw conflict(`Run ${quote(id)} stands for missed fires. To run them, backfill its trigger.`);
  const job = await task.store.jobs.get(idOf(record.job));
  if (!job || job.deleted) throw conflict(`Job ${showKey(record.job)} has been deleted. Create it again first.`);
  const extras = isListener(job.key)
    ? { event: record.data as unknown as SchedulerEvent }
    : { data: record.data, cause: record.cause };
  const carrier = await launch(task, retryCarrier(record, job, task.clock.now()), extras);
  return carrier.runs[0] ? viewOpenRun(carrier, carrier.runs[0]) : readRun(task, id);
}

export async function heartbeat(task: Task, id: string, attempt?: number): Promise<RunView> {
  const { look } = await requireAway(task, id, attempt, false);
  const due = task.clock.now() + toMs(look.scene.job ? timeoutOf(look.scene.job) : 60);
  // Before the hand-off is stored there is nothing to extend, but a write makes the worker count from after this.
  const extend = (each: OpenRun): OpenRun =>
    each.id === id ? { ...each, ...(each.phase === 'away' && { due }) } : each;
  const after = await transition(task, look.trigger.id, (trigger) => mapRuns(trigger, extend), look);
  const extended = after?.trigger.runs.find((each) => each.id === id);
  if (extended?.phase === 'away' || extended?.phase === 'running') return viewOpenRun(look.trigger, extended);
  throw conflict(`The attempt of run ${quote(id)} has ended. Stop working on it.`);
}

export async function completeRun(
  task: Task,
  id: string,
  { attempt, state, result, error, data }: Completion,
): Promise<RunView> {
  if (isDeeperThan(result, LIMITS.dataDepth))
    throw invalid('result', `is nested over the limit of ${LIMITS.dataDepth} levels.`);
  const { look, run } = await requireAway(task, id, attempt, state === 'succeeded');
  const cut = (text: string): string => cutToBytes(text, LIMITS.resultBytes);
  const text = result === undefined ? undefined : cut(typeof result === 'string' ? result : JSON.stringify(result));
  const outcome: Outcome =
    state === 'succeeded'
      ? { kind: state, result: text, requests: data && { data } }
      : { kind: state, result: text, error: cut(error ?? 'Its target reported a failure.') };
  await conclude(task, look, run, outcome, task.clock.now());
  return readRun(task, id);
}

/** With `late`, an attempt that has timed out counts too, so long as the next has not begun. */
async function requireAway(
  task: Task,
  id: string,
  attempt: number | undefined,
  late: boolean,
): Promise<{ look: Look; run: OpenRun }> {
  const { open } = await findRun(task, id);
  const look = open && (await lookAt(task, open.trigger.id, idOf(open.trigger.job)));
  const run = look?.trigger.runs.find((each) => each.id === id);
  if (!look || !run || run.phase === 'ending') {
    throw conflict(`Run ${quote(id)} has ended as ${(await readRun(task, id)).state}. Stop working on it.`);
  }
  if (attempt !== undefined && attempt !== run.attempts)
    throw conflict(`Run ${quote(id)} is at attempt ${run.attempts}, not ${attempt}. Stop working on it.`);
  const mayReport = look.scene.job !== undefined && isAsync(look.scene.job.spec.target);
  if (run.phase === 'away' || (mayReport && (run.phase === 'running' || (late && run.phase === 'retrying'))))
    return { look, run };
  throw conflict(
    mayReport
      ? `Run ${quote(id)} is ${run.phase}, not running.`
      : `Run ${quote(id)} has no "async" target, so its worker reports for it.`,
  );
}
