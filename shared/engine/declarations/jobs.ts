// Plans what happens to one job and the triggers declared inside it.

import { invalid, located, quote, SchedulerError } from '../../core/errors.ts';
import { etagOf, idOf, type Key, keyOf, sameKey, showKey } from '../../core/key.ts';
import { suggestion } from '../../core/nearest.ts';
import { checkFormBody } from '../../model/api/form.ts';
import type { JobDeclaration, TriggerDeclaration } from '../../model/api/requests.ts';
import { checkGranted } from '../../model/api/target.ts';
import {
  callSecondsOf,
  DEFAULT_QUEUE,
  isListener,
  isVisible,
  type Job,
  type JobSpec,
  type Member,
  routingOf,
  SYSTEM_QUEUE,
} from '../../model/job/job.ts';
import { exists, type Trigger } from '../../model/trigger/trigger.ts';
import { canonicalJson } from '../../util/json.ts';
import type { Config } from '../context/ports.ts';
import { hasPendingTimers } from '../timers/job-changes.ts';
import type { UnitOfWork } from '../transactions/unit-of-work.ts';
import { checkTask } from './tasks.ts';
import { checkThrottlesOfJob } from './throttles.ts';
import { triggerKeysOf } from './trigger-names.ts';
import { checkTriggerCount, copyJob, type Declared, declareTrigger, differences, removeTrigger } from './triggers.ts';

/** The job's triggers as they are stored, without those that have expired or moved to another job. */
export async function triggersOf(unit: UnitOfWork, job: Job): Promise<Trigger[]> {
  const triggers = await Promise.all(Object.keys(job.members).map((id) => unit.trigger(id)));
  return triggers.filter((trigger): trigger is Trigger => trigger !== undefined && sameKey(trigger.job, job.key));
}

/**
 * Deletes the triggers that were declared inside the job and no longer are. True if there were any. Those in `standalone`
 * are now declared beside the job, and keep their state.
 */
export async function dropTriggers(
  unit: UnitOfWork,
  key: Key,
  declaration: JobDeclaration,
  standalone: ReadonlySet<string> = new Set(),
): Promise<boolean> {
  const current = await unit.job(idOf(key));
  if (!current) return false;
  const kept = new Set(triggerKeysOf(key, declaration.triggers).map(idOf));
  const ids = Object.keys(current.members).filter((id) => current.members[id]?.inline && !kept.has(id));
  if (ids.length === 0) return false;
  const job = copyJob(current);
  const triggers = await Promise.all(ids.map((id) => unit.trigger(id)));
  for (const [index, trigger] of triggers.entries()) {
    const id = ids[index] as string;
    if (!trigger || !sameKey(trigger.job, key)) delete job.members[id];
    else if (standalone.has(id)) job.members[id] = { ...(job.members[id] as Member), inline: undefined };
    else await removeTrigger(unit, job, trigger);
  }
  unit.putJob(job);
  return true;
}

/**
 * Plans a job and its inline triggers. Call `withTriggerNames` and `dropTriggers` first, and pass the
 * second's result as `dropped`.
 */
export async function declareJob(
  unit: UnitOfWork,
  key: Key,
  declaration: JobDeclaration,
  dropped: boolean,
): Promise<Declared> {
  const { group: _group, name: _name, triggers = [], ...spec } = declaration;
  const keys = triggerKeysOf(key, triggers);
  const ids = keys.map(idOf);
  const [current] = await Promise.all([unit.job(idOf(key)), ...ids.map((id) => unit.trigger(id))]);
  checkSpec(key, { ...spec, triggers }, unit.invocation.config);
  await checkThrottlesOfJob(unit, spec.throttles);
  checkFormBody(spec.target, current?.spec.target);
  const staysForTimers = current?.hasTimers === true && current.durable;
  const job = nextJob(unit, key, spec, spec.durable ?? (staysForTimers || triggers.length === 0), current);
  if (staysForTimers && !job.durable && (await hasPendingTimers(unit.invocation, current))) {
    const reason =
      'cannot be false while the job has timers, which would go with it. Cancel them first, or leave it out.';
    throw new SchedulerError('CONFLICT', reason, 'durable');
  }

  const warnings: string[] = [];
  const changed = current ? differences(current.spec, spec) : [];
  let triggersChanged = dropped;
  for (const [index, trigger] of triggers.entries()) {
    try {
      checkInlineTrigger(trigger, key, keys[index] as Key, ids.indexOf(ids[index] as string) < index);
      const declared = await declareMember(unit, job, keys[index] as Key, trigger);
      warnings.push(...declared.warnings);
      triggersChanged ||= declared.verdict !== 'unchanged';
    } catch (error) {
      throw located(`triggers[${index}]`, error);
    }
  }
  if (spec.expect?.finishWithinSeconds !== undefined && Object.values(job.members).every(({ gone }) => gone))
    warnings.push(
      `Job ${showKey(key)} has no trigger for finishWithinSeconds to watch. Timers and manual runs are not watched.`,
    );
  if (triggersChanged || canonicalJson(job.members) !== canonicalJson(current?.members ?? {})) changed.push('triggers');
  if (current && changed.length === 0) return { verdict: 'unchanged', warnings };

  checkTriggerCount(job);
  if (!job.durable && Object.values(job.members).every(({ gone }) => gone)) {
    throw invalid(
      'durable',
      'is false and the job has no triggers, so it would go at once. Add one, or leave "durable" out.',
    );
  }
  if (current && canonicalJson(routingOf(current)) !== canonicalJson(routingOf(job))) await reroute(unit, job);
  unit.putJob({ ...job, members: inDeclaredOrder(job.members, ids) });
  const verdict = wasVisible(unit, current) ? 'updated' : 'created';
  await unit.publishEvent(`job.${verdict}`, { job: key });
  return { verdict, warnings, changed: verdict === 'updated' ? changed : undefined };
}

/** Plans the delete of a job and all its triggers. */
export async function removeJob(unit: UnitOfWork, job: Job): Promise<void> {
  for (const trigger of await triggersOf(unit, job)) await removeTrigger(unit, undefined, trigger, true);
  unit.putJob({ ...job, members: {}, spec: { ...job.spec, data: undefined }, deleted: true });
  if (isVisible(job) && !isListener(job.key)) await unit.publishEvent('job.deleted', { job: job.key });
}

/** The job to store for a declaration. It keeps the identity and the triggers of `current`. */
export function nextJob(unit: UnitOfWork, key: Key, spec: JobSpec, durable: boolean, current: Job | undefined): Job {
  const { seq, now } = unit;
  const sameData = current && canonicalJson(current.spec.data) === canonicalJson(spec.data);
  return {
    key,
    born: current?.born ?? seq,
    seq,
    rev: seq,
    dataRev: sameData ? current.dataRev : seq,
    spec,
    durable,
    members: { ...current?.members },
    hasTimers: current?.hasTimers,
    pause: wasVisible(unit, current) ? current.pause : undefined,
    expectedSince: spec.expect && ((wasVisible(unit, current) ? current.expectedSince : undefined) ?? now),
    createdAt: current?.createdAt ?? now,
    updatedAt: now,
  };
}

/** Goes by the stored job, since this request may have taken its last trigger before it gives it another. */
function wasVisible(unit: UnitOfWork, current: Job | undefined): current is Job {
  return current !== undefined && isVisible(unit.readJobs.get(idOf(current.key))?.value);
}

/** Throws if this deployment cannot run the job, because of its queue, its timeout or its target. */
export function checkSpec(
  key: Key,
  spec: JobSpec & Pick<JobDeclaration, 'triggers'>,
  { queues, granted, tasks }: Config,
): void {
  const names = queues.map(({ name }) => name).filter((name) => name !== SYSTEM_QUEUE);
  const { queue = DEFAULT_QUEUE, target } = spec;
  if (!names.includes(queue)) {
    const how = 'Declare another with --queue, or with the construct\'s "queues".';
    throw invalid('queue', `${quote(queue)} is not one of: ${names.join(', ')}.${suggestion(queue, names)} ${how}`);
  }
  const servingQueue = isListener(key) ? SYSTEM_QUEUE : queue;
  const limit = queues.find(({ name }) => name === servingQueue)?.maxTimeoutSeconds ?? 0;
  if (callSecondsOf({ spec }) > limit) {
    const reason = `${spec.timeoutSeconds ?? 60} is over the limit of ${limit} that the workers of queue ${quote(servingQueue)} can serve.`;
    throw invalid('timeoutSeconds', `${reason} Lower it, or for longer work make the target "async".`);
  }
  if (spec.expect && Object.values(spec.expect).every((value) => value === undefined))
    throw invalid(
      'expect',
      'is empty. Give it failuresInARow, finishWithinSeconds, succeedEverySeconds or pauseAfterFailures.',
    );
  if (target.type === 'job' && sameKey(keyOf(target), key))
    throw invalid('target', 'is the job itself, which would never end.');
  checkGranted(target, granted);
  if (target.type === 'ecs') checkTask(key, target, spec, tasks);
}

/** A job that was read and sent back also lists the triggers that were added separately, which it must not take over. */
async function declareMember(unit: UnitOfWork, job: Job, key: Key, declaration: TriggerDeclaration): Promise<Declared> {
  const { standaloneEtag } = declaration;
  if (standaloneEtag === undefined) return declareTrigger(unit, job, key, declaration, { inline: true });
  const stored = await unit.trigger(idOf(key));
  if (exists(stored) && etagOf(stored.rev) === standaloneEtag)
    return declareTrigger(unit, job, key, declaration, { inline: false });
  const warning = `Trigger ${showKey(key)} has been changed or deleted since the job was read, and was left as it is.`;
  return { verdict: 'unchanged', warnings: [warning] };
}

/** The order of `members` is how triggers are shown, and how `withTriggerNames` knows each one's neighbours. */
function inDeclaredOrder(members: Job['members'], ids: string[]): Job['members'] {
  const declared = ids.filter((id) => id in members).map((id) => [id, members[id]]);
  return { ...Object.fromEntries(declared), ...members };
}

function checkInlineTrigger(trigger: TriggerDeclaration, job: Key, key: Key, repeated: boolean): void {
  if (repeated) throw invalid('name', `${showKey(key)} names two triggers of this job. Give each its own.`);
  if (trigger.job && !sameKey(keyOf(trigger.job), job))
    throw invalid('job', 'names another job than the one that it is in. Leave it out.');
}

/** Updates each trigger's copy of the job's routing, which the tick uses to send wake-ups without reading the job. */
async function reroute(unit: UnitOfWork, job: Job): Promise<void> {
  for (const trigger of await triggersOf(unit, job)) {
    const untouched = trigger.seq !== unit.seq && exists(trigger) && trigger.finishedAt === undefined;
    if (untouched) unit.edit(trigger.id, { kind: 'route', route: routingOf(job, trigger.route.priority) });
  }
}
