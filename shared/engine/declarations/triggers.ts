// Plans what happens to one trigger.

import { SchedulerError } from '../../core/errors.ts';
import { digest, idOf, type Key, sameKey, showKey } from '../../core/key.ts';
import { LIMITS } from '../../core/limits.ts';
import type { TriggerDeclaration } from '../../model/api/requests.ts';
import { type Job, type Member, routingOf } from '../../model/job/job.ts';
import { withNewBounds } from '../../model/trigger/redeclare.ts';
import { type Extras, exists, isFinished, type Trigger } from '../../model/trigger/trigger.ts';
import { namedIn } from '../../schedule/calendar/calendar.ts';
import { planOf } from '../../schedule/plan.ts';
import { Timetable } from '../../schedule/timetable.ts';
import { canonicalJson } from '../../util/json.ts';
import type { UnitOfWork } from '../transactions/unit-of-work.ts';
import { packExtras } from '../triggers/extras.ts';
import { firstPosition } from './first-position.ts';
import type { Continuation, Restart } from './trigger-changes.ts';
import { continuationOf, warningsOfNewSchedule } from './trigger-changes.ts';

export type DeclarationResult = 'created' | 'updated' | 'unchanged';

export interface Declared {
  /** What the declaration did. */
  verdict: DeclarationResult;
  /** What was accepted but may not be what the user meant. */
  warnings: string[];
  /** For an update, the fields that differ. */
  changed?: string[];
}

type Body = Omit<TriggerDeclaration, 'group' | 'name' | 'job' | 'standaloneEtag' | 'catchUpFrom'>;

/** A trigger's declaration without its key and its job. */
export function bodyOf({
  group: _group,
  name: _name,
  job: _job,
  standaloneEtag: _etag,
  catchUpFrom: _catchUpFrom,
  ...body
}: TriggerDeclaration): Body {
  return body;
}

/** The value of `Trigger.digest` for a declaration. */
export function digestOf(declaration: TriggerDeclaration): string {
  return digest(canonicalJson(bodyOf(declaration)), 12);
}

/** Rebuilds a stored trigger's declaration, without its key and its job. */
export function declarationOf(trigger: Trigger, { description, data, calendar, priority, paused }: Extras): Body {
  return { description, ...trigger.timing, calendar: calendar ?? trigger.calendar, priority, data, paused };
}

/** The names of the top-level fields whose values differ. */
export function differences(before: object, after: object): string[] {
  const [a, b] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  return [...new Set([...a.keys(), ...b.keys()])].filter(
    (name) => canonicalJson(a.get(name)) !== canonicalJson(b.get(name)),
  );
}

/** Plans the trigger, and notes it in `job.members`. The caller then puts the job. */
export async function declareTrigger(
  unit: UnitOfWork,
  job: Job,
  key: Key,
  declaration: TriggerDeclaration,
  { inline, restart }: { inline: boolean; restart?: Restart },
): Promise<Declared> {
  const id = idOf(key);
  const found = await unit.trigger(id);
  const current = exists(found) ? found : undefined;
  const sameJob = current !== undefined && sameKey(current.job, job.key);
  if (found && !sameKey(found.job, job.key)) await takeFromItsJob(unit, found, inline);
  const member = job.members[id];
  const flags: Pick<Member, 'inline'> = inline || (sameJob && member?.inline) ? { inline: true } : {};

  // A finished trigger may have been trimmed from `job.members`. It still counts, unless it dates from an earlier job
  // with the same key.
  const isMember =
    sameJob && (member?.rev === current.rev || (current.finishedAt !== undefined && current.rev >= job.born));
  if (isMember && restart !== 'always' && current.digest === digestOf(declaration)) {
    if (member) job.members[id] = { ...member, ...flags };
    return { verdict: 'unchanged', warnings: warningsIfFinished(current) };
  }

  const { description, data, calendar, priority, paused, ...timing } = bodyOf(declaration);
  const extras: Extras = {
    description,
    data,
    calendar: typeof calendar === 'object' ? calendar : undefined,
    priority,
    paused,
  };
  const { position, fitted, timetable } = await firstPosition(unit, timing, calendar, declaration.catchUpFrom);
  const trigger: Trigger = {
    id,
    key,
    job: job.key,
    seq: unit.seq,
    rev: unit.seq,
    born: unit.seq,
    digest: digestOf(declaration),
    route: routingOf(job, priority),
    timing,
    declaredAt: unit.now,
    calendar: namedIn(calendar),
    extras: packExtras(extras),
    position,
    timesFired: 0,
    serial: 0,
    runs: [],
    seen: unit.settings.seq,
    fitted,
  };
  const before = isMember ? declarationOf(current, await extrasOf(unit, current)) : undefined;
  const changed = before && differences(before, bodyOf(declaration));
  // One that never had anything to fire has no rhythm or count to keep.
  const canGoOn = isMember && changed && member?.done !== 'void';
  const how: Continuation = canGoOn ? continuationOf(current, timing, changed, restart) : { keep: false };
  // Unless the trigger starts a new life, a `paused` that has not changed must not undo a pause or resume made since.
  const setsPause = !canGoOn || (!how.keep && current.finishedAt !== undefined) || changed.includes('paused');
  const pause = setsPause ? (paused ?? (before?.paused ? false : undefined)) : undefined;
  const formerData = found && !how.keep ? await dataOfFormerWork(unit, found) : undefined;
  unit.edit(
    id,
    { kind: 'declare', trigger, ...how, paused: pause, formerData },
    trigger.extras === 'apart' ? extras : undefined,
  );

  const empty = !how.keep && position.next === null;
  const hasWorkLeft = found && (found.runs.length > 0 || (found.position.next ?? Number.POSITIVE_INFINITY) <= unit.now);
  job.members[id] = { rev: unit.seq, ...flags, ...(empty && !hasWorkLeft && { done: 'void' }) };
  await unit.publishEvent(current ? 'trigger.updated' : 'trigger.created', { job: job.key, trigger: key });

  const warnings: string[] = [];
  if (canGoOn && !how.keep) warnings.push(...warningsOfNewSchedule(current, timetable, position, unit.now));
  if (canGoOn && how.keep && !isRevived(current, trigger, how, timetable))
    warnings.push(...warningsIfFinished(current));
  if (empty) warnings.push(`Trigger ${showKey(key)} has nothing left to fire, so it is stored as complete.`);
  return { verdict: current ? 'updated' : 'created', warnings, changed };
}

/** A name that is used again after a one-off or a delete stands for other work. An edit of a repeating trigger does not. */
async function dataOfFormerWork(unit: UnitOfWork, old: Trigger): Promise<Extras['data']> {
  const isOtherWork = old.timing.schedule.type === 'once' || !exists(old);
  return isOtherWork && old.finishedAt === undefined ? ((await extrasOf(unit, old)).data ?? {}) : undefined;
}

/** Whether a new `endAt` or calendar gives a finished trigger another fire. */
function isRevived(current: Trigger, fresh: Trigger, { newBounds }: Continuation, { calendar }: Timetable): boolean {
  if (!newBounds || current.finishedAt === undefined) return false;
  const timetable = (): Timetable => new Timetable(planOf(fresh.timing, current.declaredAt), calendar);
  return withNewBounds({ ...current, timing: fresh.timing }, { timetable }, fresh.declaredAt).position.next !== null;
}

function warningsIfFinished({ key, finishedAt }: Trigger): string[] {
  if (finishedAt === undefined) return [];
  return [`Trigger ${showKey(key)} has already finished, and does not fire again. Delete it first to start it anew.`];
}

/** Throws if the job has too many unfinished triggers. */
export function checkTriggerCount(job: Job): void {
  if (Object.values(job.members).filter(({ done, gone }) => !done && !gone).length <= LIMITS.triggersPerJob) return;
  const reason = `Job ${showKey(job.key)} would be over the limit of 1,000 triggers. Spread them over several jobs.`;
  throw new SchedulerError('INVALID', reason);
}

/** Plans the delete, and notes it in `job.members`. Open runs go on. */
export async function removeTrigger(
  unit: UnitOfWork,
  job: Job | undefined,
  trigger: Trigger,
  withJob = false,
): Promise<void> {
  unit.edit(trigger.id, { kind: 'delete', withJob });
  const member = job?.members[trigger.id];
  if (job && member?.done) delete job.members[trigger.id];
  else if (job && member) job.members[trigger.id] = { rev: unit.seq, gone: true };
  if (exists(trigger)) await unit.publishEvent('trigger.deleted', { job: trigger.job, trigger: trigger.key });
}

/** A copy of the job whose `members` may be changed in place. */
export function copyJob(job: Job): Job {
  return { ...job, members: { ...job.members } };
}

/**
 * The job's `rev` after a change to this trigger. An inline one is part of the job's declaration, so it moves the ETag.
 */
export function revAfterChanging(unit: UnitOfWork, job: Job, triggerId: string): number {
  return job.members[triggerId]?.inline ? unit.seq : job.rev;
}

/** Removes the trigger from the job that has it now. An inline declaration may not take one that is still active. */
async function takeFromItsJob(unit: UnitOfWork, trigger: Trigger, inline: boolean): Promise<void> {
  if (inline && exists(trigger) && !isFinished(trigger)) {
    const reason = `Trigger ${showKey(trigger.key)} belongs to job ${showKey(trigger.job)}. Give this one another name.`;
    throw new SchedulerError('CONFLICT', reason);
  }
  const owner = await unit.job(idOf(trigger.job));
  if (!owner?.members[trigger.id]) return;
  const job = copyJob(owner);
  delete job.members[trigger.id];
  unit.putJob({ ...job, rev: revAfterChanging(unit, owner, trigger.id) });
}

/** A stored trigger's extras, wherever they are kept. */
export async function extrasOf(unit: UnitOfWork, { id, extras }: Trigger): Promise<Extras> {
  return (
    (extras === 'apart' ? (await unit.invocation.store.extras.readIgnoringDamage(id)).value?.extras : extras) ?? {}
  );
}
