// The tick's check of the jobs whose expectations have a deadline that has come. It reads no others.

import { sameKey } from '../../core/key.ts';
import { checkDeadlines, firesOwedBy } from '../../model/health/deadlines.ts';
import { hasWorkForWorker, healthOf, RECENT_FIRE_MS } from '../../model/health/health.ts';
import type { Job } from '../../model/job/job.ts';
import { SYSTEM_QUEUE, timeoutOf } from '../../model/job/job.ts';
import { runIdsFrom } from '../../model/run/run.ts';
import type { Settings } from '../../model/scheduler/settings.ts';
import { followSettings } from '../../model/trigger/reconcile.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import { idOfRow, timeKey } from '../../store/due-index.ts';
import { queryAll } from '../../store/listing.ts';
import { DEADLINES } from '../../store/store.ts';
import type { Item } from '../../store/tables.ts';
import { toMs } from '../../util/duration.ts';
import { inParallel } from '../../util/parallel.ts';
import type { Engine } from '../context/engine.ts';
import type { Invocation } from '../context/invocation.ts';
import { tryOrReport } from '../context/invocation.ts';
import { snapshotsOf } from '../queries/jobs.ts';
import { leaveOutUnreadable } from '../queries/page.ts';
import { partitionsOfJob } from '../queries/runs.ts';

const JOBS_AT_ONCE = 25;
/** How many runs of one partition of the history are searched for a success. */
const MAX_RUNS_SEARCHED = 2000;

export async function checkDueExpectations(invocation: Invocation, settings: Settings): Promise<void> {
  const { clock, database } = invocation;
  const query = {
    table: 'jobs',
    index: 'list',
    partition: DEADLINES,
    to: `${timeKey(clock.now())}~`,
    limit: 1000,
  } as const;
  const ids: string[] = [];
  for await (const row of queryAll(database, query)) ids.push(idOfRow(row));
  await inParallel(ids, JOBS_AT_ONCE, async (id) => {
    if (clock.now() < invocation.deadline() - 5000)
      await tryOrReport(invocation, 'checking expectations', () => checkJob(invocation, id, settings));
  });
}

/** If a run changes the health meanwhile, the write fails, and the next tick looks again. */
async function checkJob(invocation: Invocation, id: string, settings: Settings): Promise<void> {
  const { store, clock, outbox } = invocation;
  const now = clock.now();
  // The job is read second, so that it is no older than the change that last wrote its health.
  const read = await store.health.readIgnoringDamage(id);
  const storedJob = await store.jobs.readIgnoringDamage(id);
  const job = storedJob.value;
  if (!job || job.deleted || !job.spec.expect) {
    if (read.value) await store.health.write(id, read, { ...read.value, ended: true });
    return;
  }
  let health = healthOf(read.value, job);
  const { finishWithinSeconds, succeedEverySeconds } = job.spec.expect;
  const isHealthy = health.current.state === 'healthy';
  if (isHealthy && succeedEverySeconds !== undefined && health.succeededAt + toMs(succeedEverySeconds) <= now)
    health = { ...health, succeededAt: await lastSuccessOf(invocation, job, health.succeededAt) };
  const ids =
    isHealthy && finishWithinSeconds !== undefined
      ? Object.keys(job.members).filter((each) => !job.members[each]?.done)
      : [];
  const snapshots = await snapshotsOf(
    invocation,
    job,
    ids,
    { asOf: now, settings, job: storedJob },
    leaveOutUnreadable,
  );
  const fires = await Promise.all(
    snapshots.map(async ({ trigger, evaluation }) => {
      const current = await withoutRecordedRuns(invocation, followSettings(trigger, evaluation));
      return firesOwedBy(current, job, evaluation, health.checkedTo);
    }),
  );
  const next = checkDeadlines(health, job, fires.flat(), now);
  if (next !== read.value && !(await store.health.write(id, read, next))) return;
  if (hasWorkForWorker(next)) outbox.add(SYSTEM_QUEUE, { kind: 'tick', at: clock.now(), health: id });
}

/** In a burst, a run stays in its trigger for a while after its success has been recorded. */
async function withoutRecordedRuns({ store }: Engine, trigger: Trigger): Promise<Trigger> {
  const records = await Promise.all(trigger.runs.map(({ id }) => store.runs.readForList(id)));
  return { ...trigger, runs: trigger.runs.filter((_, index) => records[index]?.value?.state !== 'succeeded') };
}

/** When the job last succeeded, if that was after `noted`. Most successes are not noted in its health, to save a write. */
async function lastSuccessOf({ database, store }: Engine, job: Job, noted: number): Promise<number> {
  // An attempt that was open when the job got its `expect` notes nothing, however long it took.
  const margin = RECENT_FIRE_MS + (noted === job.expectedSince ? toMs(timeoutOf(job)) : 0);
  const query = { table: 'runs', descending: true, from: runIdsFrom(noted - margin), limit: 20 } as const;
  const latestIn = async (partition: string): Promise<number> => {
    let searched = 0;
    for await (const row of queryAll(database, { ...query, partition })) {
      const record = store.runs.decodeForList(row as Item);
      if (record?.state === 'succeeded' && sameKey(record.job, job.key)) return record.endedAt;
      if (++searched >= MAX_RUNS_SEARCHED) break;
    }
    return noted;
  };
  return Math.max(noted, ...(await Promise.all(partitionsOfJob(job.key, job.hasTimers).map(latestIn))));
}
