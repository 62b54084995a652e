import { DEFAULT_QUEUE, isVisible, type Job, overlapOf, retryOf, timeoutOf } from '../../model/job.ts';
import { idOf, type Key, sameKey } from '../../model/key.ts';
import { maskTarget } from '../../model/mask.ts';
import { viewOpenRuns } from '../../model/run-view.ts';
import { exists } from '../../model/trigger/trigger.ts';
import type { JobView, Page } from '../../model/views.ts';
import { iso } from '../../schedule/time/text.ts';
import { idIn } from '../../store/due-index.ts';
import { fromCursor, groupRange, keyIn, listPartitions, merged } from '../../store/listing.ts';
import type { Row } from '../../store/tables.ts';
import { noSuch } from '../changes/jobs.ts';
import type { Engine } from '../engine.ts';
import { dataOf } from '../firing/attempt.ts';
import { carriersOf } from '../firing/carriers.ts';
import type { Beside, Look } from '../firing/look.ts';
import { leaveOutUnreadable, type Paging, pageOf } from './page.ts';
import { recentRuns } from './runs.ts';
import { besideNow, lookIfThere, type Versioned, viewTrigger } from './triggers.ts';

const TRIGGERS_IN_A_LIST = 20;
const MAX_OPEN_RUNS_SHOWN = 1000;

export async function requireJob({ store }: Engine, key: Key): Promise<Job> {
  const job = await store.jobs.get(idOf(key));
  if (!isVisible(job)) throw noSuch('Job', key);
  return job;
}

/** With `justDeclared`, a job that has already run its course is shown all the same. */
export async function readJob(engine: Engine, key: Key, justDeclared = false): Promise<Versioned<JobView>> {
  const [stored, beside, carriers] = await Promise.all([
    engine.store.jobs.read(idOf(key)),
    besideNow(engine),
    carriersOf(engine, key, MAX_OPEN_RUNS_SHOWN),
  ]);
  const job = stored.value;
  if (!job || !(justDeclared || isVisible(job))) throw noSuch('Job', key);
  return {
    view: await viewJob(engine, job, [...Object.keys(job.members), ...carriers], { ...beside, job: stored }),
    rev: job.rev,
  };
}

export async function listJobs(
  engine: Engine,
  filter: Paging & { group?: string; search?: string; recent?: number },
): Promise<Page<JobView>> {
  const { group, search, recent, limit = 100, cursor } = filter;
  const beside = await besideNow(engine);
  const list = { table: 'jobs', index: 'list', partitions: listPartitions('job'), ...groupRange(group) } as const;
  const rows = merged(engine.database, { ...list, past: fromCursor(cursor), limit: search ? 1000 : limit + 2 });
  const matches = (key: Key | undefined): boolean =>
    !search || !key || `${key.group}/${key.name}`.toLowerCase().includes(search.toLowerCase());
  const load = async (row: Row): Promise<JobView | undefined> => {
    const stored = await engine.store.jobs.read(idIn(row));
    const job = stored.value;
    if (!isVisible(job) || !matches(job.key)) return undefined;
    const ids = Object.keys(job.members);
    const [view, recentStates] = await Promise.all([
      viewJob(engine, job, ids.slice(0, TRIGGERS_IN_A_LIST), { ...beside, job: stored }),
      recent ? recentRuns(engine, job.key, recent) : undefined,
    ]);
    const moreTriggers = ids.length > TRIGGERS_IN_A_LIST ? ids.length - TRIGGERS_IN_A_LIST : undefined;
    return { ...view, target: maskTarget(view.target), moreTriggers, recent: recentStates };
  };
  const wanted = (row: Row): boolean => matches(keyIn(row.ls as string));
  return pageOf({ rows, wanted, load: (row) => load(row).catch(leaveOutUnreadable) }, limit);
}

/** Without `onUnreadable`, a trigger that cannot be read is an error. */
export async function looksOf(
  engine: Engine,
  job: Job,
  ids: string[],
  beside: Beside,
  onUnreadable?: (error: unknown) => undefined,
): Promise<Look[]> {
  const looks = await Promise.all(ids.map((id) => lookIfThere(engine, id, beside).catch(onUnreadable)));
  return looks.filter((look): look is Look => look !== undefined && sameKey(look.trigger.job, job.key));
}

async function viewJob(engine: Engine, job: Job, ids: string[], beside: Beside): Promise<JobView> {
  const { key, spec, durable } = job;
  const [looks, data] = await Promise.all([looksOf(engine, job, ids, beside, leaveOutUnreadable), dataOf(engine, job)]);
  return {
    ...key,
    ...{ description: spec.description, target: spec.target, data: data ?? {}, durable, overlap: overlapOf(job) },
    ...{ persistData: spec.persistData ?? false, recover: spec.recover ?? true, timeoutSeconds: timeoutOf(job) },
    retry: retryOf(job),
    queue: spec.queue ?? DEFAULT_QUEUE,
    triggers: looks.filter(({ trigger }) => exists(trigger) && !trigger.carrier).map(viewTrigger),
    running: looks.flatMap(({ trigger }) => viewOpenRuns(trigger)).slice(0, MAX_OPEN_RUNS_SHOWN),
    createdAt: iso(job.createdAt),
    updatedAt: iso(job.updatedAt),
  };
}
