// Many declarations as one change.

import { invalid, located } from '../../errors.ts';
import { KEY_STRIPE_NUMBERS, stripeOf } from '../../model/intent.ts';
import { isVisible } from '../../model/job.ts';
import { idOf, type Key, keyOf } from '../../model/key.ts';
import { LIMITS } from '../../model/limits.ts';
import type { ApplyDocument } from '../../model/requests.ts';
import { exists } from '../../model/trigger/trigger.ts';
import type { ApplyResult, Thing } from '../../model/views.ts';
import { idIn } from '../../store/due-index.ts';
import { groupRange, listPartitions, merged } from '../../store/listing.ts';
import type { Task } from '../engine.ts';
import { listenerId } from '../firing/publish.ts';
import { declareAlone, removeAlone } from './alone.ts';
import { checkCalendar, declareCalendar } from './calendars.ts';
import { change, rehearse } from './change.ts';
import type { Draft } from './draft.ts';
import { declareJob, dropTriggers, removeJob, triggerKeysOf } from './jobs.ts';
import { declareListener } from './listeners.ts';
import type { Declared } from './triggers.ts';

const UNCHANGED: Declared = { verdict: 'unchanged', warnings: [] };

export interface Doomed {
  jobs: Key[];
  triggers: Key[];
}

/** `doomed` are deleted in the same change, if they exist. */
export function apply(
  task: Task,
  document: ApplyDocument,
  doomed: Doomed = { jobs: [], triggers: [] },
): Promise<ApplyResult> {
  checkSize(document);
  const plan = (draft: Draft): Promise<ApplyResult> => planApply(draft, document, doomed);
  if (document.dryRun) return rehearse(task, plan);
  const ids = [...keysOf(document, 'jobs'), ...keysOf(document, 'triggers')].map(idOf);
  return change(task, document.prune?.length || ids.length === 0 ? KEY_STRIPE_NUMBERS : ids.map(stripeOf), plan);
}

/** Before any is read, since reading them all is what would use up the memory. */
function checkSize({ jobs = [], triggers = [] }: ApplyDocument): void {
  const count = jobs.reduce((sum, job) => sum + (job.triggers?.length ?? 0), triggers.length);
  if (count > LIMITS.changesPerApply)
    throw invalid(
      '',
      `${count.toLocaleString('en-US')} triggers is over the limit of 20,000 for one apply. Split it up.`,
    );
}

async function planApply(draft: Draft, document: ApplyDocument, doomed: Doomed): Promise<ApplyResult> {
  const { jobs = [], triggers = [], calendars = [], listeners = [], replace = true } = document;
  const [jobKeys, triggerKeys] = [keysOf(document, 'jobs'), keysOf(document, 'triggers')];
  const [calendarKeys, listenerKeys] = [keysOf(document, 'calendars'), keysOf(document, 'listeners')];
  const result: ApplyResult = { created: [], updated: [], unchanged: [], deleted: [] };
  const warnings: string[] = [];
  const each = async <Item>(
    field: string,
    items: Item[],
    work: (item: Item, index: number) => Promise<unknown>,
  ): Promise<void> => {
    for (const [index, item] of items.entries()) {
      try {
        await work(item, index);
      } catch (error) {
        throw located(`${field}[${index}]`, error);
      }
    }
  };
  const note = (thing: Thing, { verdict, changed, warnings: more }: Declared): void => {
    result[verdict].push({ ...thing, changed });
    warnings.push(...more);
  };

  // Read in batches now, so that planning need not wait for each in turn.
  const inside = jobs.flatMap((job, index) => triggerKeysOf(jobKeys[index] as Key, job.triggers));
  const [existing] = await Promise.all([
    Promise.all(jobKeys.map((key) => draft.job(idOf(key)))),
    Promise.all([...inside, ...triggerKeys].map((key) => draft.trigger(idOf(key)))),
  ]);
  const leftAlone = (index: number): boolean => !replace && existing[index] !== undefined;

  await each('listeners', listeners, async (listener, index) => {
    const { name } = listenerKeys[index] as Key;
    const stays = !replace && (await draft.job(listenerId(name)));
    note({ kind: 'listener', name }, stays ? UNCHANGED : await declareListener(draft, name, listener));
  });
  await each('calendars', calendars, async ({ name: _name, ...spec }, index) => {
    const { name } = calendarKeys[index] as Key;
    const stays = !replace && (await draft.calendar(name));
    note({ kind: 'calendar', name }, stays ? UNCHANGED : await declareCalendar(draft, name, spec));
  });
  await each(
    'calendars',
    calendarKeys,
    async ({ name }) => (await draft.calendar(name))?.seq === draft.seq && checkCalendar(draft, name),
  );

  // What goes is taken away first, so that a trigger may move from one job to another.
  const pruned = await strays(draft, document.prune ?? [], jobKeys);
  result.deleted = await removeAll(draft, { ...doomed, jobs: [...doomed.jobs, ...pruned] });
  const dropped: boolean[] = [];
  await each('jobs', jobs, async (job, index) =>
    dropped.push(!leftAlone(index) && (await dropTriggers(draft, jobKeys[index] as Key, job))),
  );
  await each('jobs', jobs, async (job, index) => {
    const key = jobKeys[index] as Key;
    note(
      { kind: 'job', ...key },
      leftAlone(index) ? UNCHANGED : await declareJob(draft, key, job, dropped[index] as boolean),
    );
  });
  const insideIds = new Set(inside.map(idOf));
  await each('triggers', triggers, async (trigger, index) => {
    const key = triggerKeys[index] as Key;
    if (insideIds.has(idOf(key))) throw invalid('name', 'is also declared inside a job. Keep one of the two.');
    const stays = !replace && exists(await draft.trigger(idOf(key)));
    note({ kind: 'trigger', ...key }, stays ? UNCHANGED : await declareAlone(draft, key, trigger));
  });
  return warnings.length > 0 ? { ...result, warnings } : result;
}

function keysOf(document: ApplyDocument, field: 'jobs' | 'triggers' | 'calendars' | 'listeners'): Key[] {
  const seen = new Map<string, number>();
  return (document[field] ?? []).map(({ group, name }: { group?: string; name?: string }, index) => {
    if (name === undefined)
      throw invalid(`${field}[${index}].name`, 'is required, so that applying again finds the same one.');
    const key = keyOf({ group, name });
    const first = seen.get(idOf(key));
    if (first !== undefined)
      throw invalid(`${field}[${index}].name`, `${JSON.stringify(name)} is also ${field}[${first}]. Keep one.`);
    seen.set(idOf(key), index);
    return key;
  });
}

/** The jobs of these groups that are not declared. */
async function strays(draft: Draft, groups: string[], declared: Key[]): Promise<Key[]> {
  const kept = new Set(declared.map(idOf));
  const ids: string[] = [];
  for (const group of new Set(groups)) {
    const list = {
      table: 'jobs',
      index: 'list',
      partitions: listPartitions('job'),
      limit: 1000,
      ...groupRange(group),
    } as const;
    for await (const row of merged(draft.task.database, list)) if (!kept.has(idIn(row))) ids.push(idIn(row));
  }
  return (await Promise.all(ids.map((id) => draft.job(id)))).filter(isVisible).map(({ key }) => key);
}

async function removeAll(draft: Draft, { jobs, triggers }: Doomed): Promise<Thing[]> {
  // Read in batches first. A job's first trigger usually has its name.
  await Promise.all([...jobs, ...triggers].flatMap((key) => [draft.job(idOf(key)), draft.trigger(idOf(key))]));
  const deleted: Thing[] = [];
  for (const key of triggers) {
    const trigger = await draft.trigger(idOf(key));
    if (!exists(trigger)) continue;
    await removeAlone(draft, trigger);
    deleted.push({ kind: 'trigger', ...key });
  }
  for (const key of jobs) {
    const job = await draft.job(idOf(key));
    if (!job) continue;
    await removeJob(draft, job);
    deleted.push({ kind: 'job', ...key });
  }
  return deleted;
}
