// Plans what happens to one job and the triggers declared inside it.
import { invalid, located, quote, SchedulerError } from '../../errors.ts';
import { suggestion } from '../../input/nearest.ts';
import { canonicalJson } from '../../model/data.ts';
import {
  callSecondsOf,
  DEFAULT_QUEUE,
  isListener,
  isVisible,
  type Job,
  type JobSpec,
  routeOf,
  SYSTEM_QUEUE,
} from '../../model/job.ts';
import { digest, idOf, type Key, keyOf, sameKey, showKey } from '../../model/key.ts';
import { LIMITS } from '../../model/limits.ts';
import type { JobDeclaration, TriggerDeclaration } from '../../model/requests.ts';
import { checkGranted } from '../../model/target.ts';
import { exists, type Trigger } from '../../model/trigger/trigger.ts';
import type { Config } from '../engine.ts';
import type { Draft } from './draft.ts';
import { checkTriggerCount, type Declared, declareTrigger, differences, editable, removeTrigger } from './triggers.ts';

export function noSuch(kind: string, name: Key | string): SchedulerError {
  return new SchedulerError(
    'NOT_FOUND',
    `${kind} ${typeof name === 'string' ? quote(name) : showKey(name)} does not exist.`,
  );
}

/** Inside a job, a trigger is named after it: `name`, `name-2` and so on. */
export function triggerKeysOf(job: Key, triggers: TriggerDeclaration[] = []): Key[] {
  return triggers.map(({ group = job.group, name }, index) => ({
    group,
    name: name ?? withSuffix(job.name, index === 0 ? '' : `-${index + 1}`),
  }));
}

/** A name that has to be cut gets a digest, so that two which differ only at the end stay apart. */
function withSuffix(name: string, suffix: string): string {
  const characters = [...name];
  if (characters.length + suffix.length <= LIMITS.keyCharacters) return name + suffix;
  const end = `~${digest(name, 8)}${suffix}`;
  return characters.slice(0, LIMITS.keyCharacters - end.length).join('') + end;
}

/** The job's triggers as they are stored, without those that have expired or moved to another job. */
export async function triggersOf(draft: Draft, job: Job): Promise<Trigger[]> {
  const triggers = await Promise.all(Object.keys(job.members).map((id) => draft.trigger(id)));
  return triggers.filter((trigger): trigger is Trigger => trigger !== undefined && sameKey(trigger.job, job.key));
}

/** Deletes the triggers that were declared inside the job and no longer are. True if there were any. */
export async function dropTriggers(draft: Draft, key: Key, declaration: JobDeclaration): Promise<boolean> {
  const current = await draft.job(idOf(key));
  if (!current) return false;
  const kept = new Set(triggerKeysOf(key, declaration.triggers).map(idOf));
  const ids = Object.keys(current.members).filter((id) => current.members[id]?.inline && !kept.has(id));
  if (ids.length === 0) return false;
  const job = editable(current);
  const triggers = await Promise.all(ids.map((id) => draft.trigger(id)));
  for (const [index, trigger] of triggers.entries()) {
    if (trigger && sameKey(trigger.job, key)) await removeTrigger(draft, job, trigger);
    else delete job.members[ids[index] as string];
  }
  draft.putJob(job);
  return true;
}

/** Call `dropTriggers` first, and pass on what it said. */
export async function declareJob(
  draft: Draft,
  key: Key,
  declaration: JobDeclaration,
  dropped: boolean,
): Promise<Declared> {
  const { group: _group, name: _name, triggers = [], ...spec } = declaration;
  const keys = triggerKeysOf(key, triggers);
  const ids = keys.map(idOf);
  const [current] = await Promise.all([draft.job(idOf(key)), ...ids.map((id) => draft.trigger(id))]);
  checkSpec(key, spec, draft.task.config);
  const job = nextJob(draft, key, spec, spec.durable ?? triggers.length === 0, current);

  const warnings: string[] = [];
  const changed = current ? differences(current.spec, spec) : [];
  let triggersChanged = dropped;
  for (const [index, trigger] of triggers.entries()) {
    try {
      checkInside(trigger, key, keys[index] as Key, ids.indexOf(ids[index] as string) < index);
      const declared = await declareTrigger(draft, job, keys[index] as Key, trigger, true);
      warnings.push(...declared.warnings);
      triggersChanged ||= declared.verdict !== 'unchanged';
    } catch (error) {
      throw located(`triggers[${index}]`, error);
    }
  }
  if (triggersChanged || canonicalJson(job.members) !== canonicalJson(current?.members ?? {})) changed.push('triggers');
  if (current && changed.length === 0) return { verdict: 'unchanged', warnings };

  checkTriggerCount(job);
  if (!job.durable && Object.values(job.members).every(({ gone }) => gone)) {
    throw invalid(
      'durable',
      'is false and the job has no triggers, so it would go at once. Add one, or leave "durable" out.',
    );
  }
  if (current && canonicalJson(routeOf(current)) !== canonicalJson(routeOf(job))) await reroute(draft, job);
  draft.putJob(job);
  const verdict = isVisible(current) ? 'updated' : 'created';
  await draft.tell(`job.${verdict}`, { job: key });
  return { verdict, warnings, changed: verdict === 'updated' ? changed : undefined };
}

export async function removeJob(draft: Draft, job: Job): Promise<void> {
  for (const trigger of await triggersOf(draft, job)) await removeTrigger(draft, undefined, trigger, true);
  draft.putJob({ ...job, members: {}, spec: { ...job.spec, data: undefined }, deleted: true });
  if (isVisible(job) && !isListener(job.key)) await draft.tell('job.deleted', { job: job.key });
}

export function nextJob(draft: Draft, key: Key, spec: JobSpec, durable: boolean, current: Job | undefined): Job {
  const { seq, now } = draft;
  const sameData = current && canonicalJson(current.spec.data) === canonicalJson(spec.data);
  return {
    ...{ key, born: current?.born ?? seq, seq, rev: seq, dataRev: sameData ? current.dataRev : seq },
    ...{ spec, durable, members: { ...current?.members }, createdAt: current?.createdAt ?? now, updatedAt: now },
  };
}

export function checkSpec(key: Key, spec: JobSpec, { queues, granted }: Config): void {
  const names = queues.map(({ name }) => name).filter((name) => name !== SYSTEM_QUEUE);
  const { queue = DEFAULT_QUEUE, target } = spec;
  if (!names.includes(queue)) {
    const how = 'Declare another with --queue, or with the construct\'s "queues".';
    throw invalid('queue', `${quote(queue)} is not one of: ${names.join(', ')}.${suggestion(queue, names)} ${how}`);
  }
  const served = isListener(key) ? SYSTEM_QUEUE : queue;
  const limit = queues.find(({ name }) => name === served)?.maxTimeoutSeconds ?? 0;
  if (callSecondsOf({ spec }) > limit) {
    const reason = `${spec.timeoutSeconds ?? 60} is over the limit of ${limit} that the workers of queue ${quote(served)} can serve.`;
    throw invalid('timeoutSeconds', `${reason} Lower it, or for longer work make the target "async".`);
  }
  if (target.type === 'job' && sameKey(keyOf(target), key))
    throw invalid('target', 'is the job itself, which would never end.');
  checkGranted(target, granted);
}

function checkInside(trigger: TriggerDeclaration, job: Key, key: Key, repeated: boolean): void {
  if (repeated) throw invalid('name', `${showKey(key)} names two triggers of this job. Give each its own.`);
  if (trigger.job && !sameKey(keyOf(trigger.job), job))
    throw invalid('job', 'names another job than the one that it is in. Leave it out.');
}

/** The tick sends wake-ups without reading jobs, so each trigger carries where they go. */
async function reroute(draft: Draft, job: Job): Promise<void> {
  for (const trigger of await triggersOf(draft, job)) {
    const untouched = trigger.seq !== draft.seq && exists(trigger) && trigger.finishedAt === undefined;
    if (untouched) draft.edit(trigger.id, { kind: 'route', route: routeOf(job, trigger.route.priority) });
  }
}
