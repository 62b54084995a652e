// Many declarations as one transaction.

import { invalid, located } from '../../core/errors.ts';
import { idOf, type Key, keyOf } from '../../core/key.ts';
import { LIMITS } from '../../core/limits.ts';
import type { ApplyDocument, TriggerDeclaration } from '../../model/api/requests.ts';
import type { AppliedItem, ApplyResult } from '../../model/api/views.ts';
import { isVisible } from '../../model/job/job.ts';
import { KEY_STRIPE_NUMBERS, stripeOf } from '../../model/transaction/intent.ts';
import { exists } from '../../model/trigger/trigger.ts';
import { compileCalendar, namedIn } from '../../schedule/calendar/calendar.ts';
import type { CalendarSpec } from '../../schedule/calendar/schema.ts';
import { calendarWarnings, timingWarnings, zonelessCalendarWarnings } from '../../schedule/warnings.ts';
import { idOfRow } from '../../store/due-index.ts';
import { groupRange, listPartitions, queryMerged } from '../../store/listing.ts';
import { grouped } from '../../util/collections.ts';
import type { Invocation } from '../context/invocation.ts';
import { checkCalendar, declareCalendar } from '../declarations/calendars.ts';
import { declareJob, dropTriggers, removeJob } from '../declarations/jobs.ts';
import { declareListener } from '../declarations/listeners.ts';
import { declareStandalone, removeStandalone } from '../declarations/standalone-triggers.ts';
import { targetWarnings } from '../declarations/target-warnings.ts';
import { declareThrottle } from '../declarations/throttles.ts';
import { triggerKeysOf, withTriggerNames } from '../declarations/trigger-names.ts';
import type { Declared } from '../declarations/triggers.ts';
import { dryRun, transact } from '../transactions/transaction.ts';
import type { UnitOfWork } from '../transactions/unit-of-work.ts';
import { listenerId } from '../triggers/publish.ts';
import { ApplyWarnings } from './apply-warnings.ts';

const UNCHANGED: Declared = { verdict: 'unchanged', warnings: [] };

export interface Deletions {
  jobs: Key[];
  triggers: Key[];
}

/** Applies a document atomically. Whatever in `deletions` exists is deleted in the same transaction. */
export function apply(
  invocation: Invocation,
  document: ApplyDocument,
  deletions: Deletions = { jobs: [], triggers: [] },
): Promise<ApplyResult> {
  /** Runs before anything is read, because reading too many triggers would exhaust the memory. */
  checkSize(document);
  const plan = (unit: UnitOfWork): Promise<ApplyResult> => planApply(unit, document, deletions);
  if (document.dryRun) return dryRun(invocation, plan);
  const ids = [...keysOf(document, 'jobs'), ...keysOf(document, 'triggers')].map(idOf);
  return transact(
    invocation,
    document.prune?.length || ids.length === 0 ? KEY_STRIPE_NUMBERS : ids.map(stripeOf),
    plan,
  );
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

async function planApply(unit: UnitOfWork, document: ApplyDocument, deletions: Deletions): Promise<ApplyResult> {
  const { jobs = [], triggers = [], calendars = [], listeners = [], throttles = [], replace = true } = document;
  const [jobKeys, triggerKeys] = [keysOf(document, 'jobs'), keysOf(document, 'triggers')];
  const [calendarKeys, listenerKeys] = [keysOf(document, 'calendars'), keysOf(document, 'listeners')];
  const result: ApplyResult = { created: [], updated: [], unchanged: [], deleted: [] };
  const warnings: string[] = [];
  const misleading = new ApplyWarnings();
  const forEachIn = async <Item>(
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
  const addToResult = (thing: AppliedItem, { verdict, changed, warnings: more }: Declared): void => {
    result[verdict].push({ ...thing, changed });
    warnings.push(...more);
    if (verdict === 'created') misleading.addIfTooLong(thing.kind, thing);
  };

  // Read in batches now, so that planning need not wait for each in turn.
  const inlineKeys = jobs.flatMap((job, index) => triggerKeysOf(jobKeys[index] as Key, job.triggers));
  const [existing] = await Promise.all([
    Promise.all(jobKeys.map((key) => unit.job(idOf(key)))),
    Promise.all([...inlineKeys, ...triggerKeys].map((key) => unit.trigger(idOf(key)))),
  ]);
  const leftAlone = (index: number): boolean => !replace && existing[index] !== undefined;

  await forEachIn('listeners', listeners, async (listener, index) => {
    const { name } = listenerKeys[index] as Key;
    const keepExisting = !replace && (await unit.job(listenerId(name)));
    addToResult({ kind: 'listener', name }, keepExisting ? UNCHANGED : await declareListener(unit, name, listener));
    if (!keepExisting) misleading.add('listener', name, targetWarnings(listener.target, unit.invocation));
  });
  const throttleKeys = keysOf(document, 'throttles');
  await forEachIn('throttles', throttles, async ({ name: _name, ...spec }, index) => {
    const { name } = throttleKeys[index] as Key;
    const keepExisting = !replace && (await unit.throttle(name));
    addToResult({ kind: 'throttle', name }, keepExisting ? UNCHANGED : await declareThrottle(unit, name, spec));
  });
  const declaredCalendars: [string, CalendarSpec][] = [];
  await forEachIn('calendars', calendars, async ({ name: _name, warnings: _warnings, ...spec }, index) => {
    const { name } = calendarKeys[index] as Key;
    const keepExisting = !replace && (await unit.calendar(name));
    addToResult({ kind: 'calendar', name }, keepExisting ? UNCHANGED : await declareCalendar(unit, name, spec));
    if (!keepExisting) declaredCalendars.push([name, spec]);
  });
  await forEachIn(
    'calendars',
    calendarKeys,
    async ({ name }) => (await unit.calendar(name))?.seq === unit.seq && checkCalendar(unit, name),
  );
  for (const [name, spec] of declaredCalendars) misleading.add('calendar', name, calendarWarnings(spec));

  // Deletes are planned first, so that a trigger may move from one job to another.
  const pruned = await undeclaredJobs(unit, document.prune ?? [], jobKeys);
  result.deleted = await removeAll(unit, { ...deletions, jobs: [...deletions.jobs, ...pruned] });
  const named = await Promise.all(jobs.map((job, index) => withTriggerNames(unit, jobKeys[index] as Key, job)));
  const dropped: boolean[] = [];
  const standalone = grouped([...triggers.entries()], ([, { job }]) => (job ? idOf(keyOf(job)) : ''));
  await forEachIn('jobs', named, async (job, index) => {
    const key = jobKeys[index] as Key;
    const beside = new Set(standalone.get(idOf(key))?.map(([place]) => idOf(triggerKeys[place] as Key)));
    dropped.push(!leftAlone(index) && (await dropTriggers(unit, key, job, beside)));
  });
  await forEachIn('jobs', named, async (job, index) => {
    const key = jobKeys[index] as Key;
    addToResult(
      { kind: 'job', ...key },
      leftAlone(index) ? UNCHANGED : await declareJob(unit, key, job, dropped[index] as boolean),
    );
    if (leftAlone(index)) return;
    misleading.add('job', key, targetWarnings(job.target, unit.invocation));
    const keys = triggerKeysOf(key, job.triggers);
    for (const trigger of keys) misleading.addIfTooLong('trigger', trigger);
    for (const [place, trigger] of (job.triggers ?? []).entries())
      misleading.add('trigger', keys[place] as Key, await triggerWarnings(unit, trigger));
  });
  const inlineIds = new Set(
    named.flatMap((job, index) => triggerKeysOf(jobKeys[index] as Key, job.triggers)).map(idOf),
  );
  await forEachIn('triggers', triggers, async (trigger, index) => {
    const key = triggerKeys[index] as Key;
    if (inlineIds.has(idOf(key))) throw invalid('name', 'is also declared inside a job. Keep one of the two.');
    const keepExisting = !replace && exists(await unit.trigger(idOf(key)));
    addToResult({ kind: 'trigger', ...key }, keepExisting ? UNCHANGED : await declareStandalone(unit, key, trigger));
    if (!keepExisting) misleading.add('trigger', key, await triggerWarnings(unit, trigger));
  });
  warnings.push(...misleading.list());
  return warnings.length > 0 ? { ...result, warnings } : result;
}

/** A stored calendar's own warnings are left out, since they are given when it is declared. */
async function triggerWarnings(unit: UnitOfWork, trigger: TriggerDeclaration): Promise<string[]> {
  const { calendar, schedule } = trigger;
  const name = namedIn(calendar);
  if (name === undefined || schedule.timeZone === undefined) return timingWarnings(trigger);
  const { chain = [] } = compileCalendar(name, (await unit.calendarWithBases(name)).lookup);
  return [...new Set([...timingWarnings(trigger), ...zonelessCalendarWarnings(chain, schedule.timeZone)])];
}

function keysOf(document: ApplyDocument, field: 'jobs' | 'triggers' | 'calendars' | 'listeners' | 'throttles'): Key[] {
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
async function undeclaredJobs(unit: UnitOfWork, groups: string[], declared: Key[]): Promise<Key[]> {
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
    for await (const row of queryMerged(unit.invocation.database, list))
      if (!kept.has(idOfRow(row))) ids.push(idOfRow(row));
  }
  return (await Promise.all(ids.map((id) => unit.job(id)))).filter(isVisible).map(({ key }) => key);
}

async function removeAll(unit: UnitOfWork, { jobs, triggers }: Deletions): Promise<AppliedItem[]> {
  // Read in batches first. A job's first trigger usually has its name.
  await Promise.all([...jobs, ...triggers].flatMap((key) => [unit.job(idOf(key)), unit.trigger(idOf(key))]));
  const deleted: AppliedItem[] = [];
  for (const key of triggers) {
    const trigger = await unit.trigger(idOf(key));
    if (!exists(trigger)) continue;
    await removeStandalone(unit, trigger);
    deleted.push({ kind: 'trigger', ...key });
  }
  for (const key of jobs) {
    const job = await unit.job(idOf(key));
    if (!job) continue;
    await removeJob(unit, job);
    deleted.push({ kind: 'job', ...key });
  }
  return deleted;
}
