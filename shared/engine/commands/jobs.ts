import { invalid, quote, SchedulerError } from '../../core/errors.ts';
import { DEFAULT_GROUP, digest, idOf, type Key, notFound, showKey } from '../../core/key.ts';
import type { JobDeclaration } from '../../model/api/requests.ts';
import type { Job, JobPause } from '../../model/job/job.ts';
import { isVisible } from '../../model/job/job.ts';
import { stripeOf } from '../../model/transaction/intent.ts';
import type { Edit } from '../../model/trigger/edit.ts';
import { timersPausedSince } from '../../model/trigger/timer-pause.ts';
import { exists } from '../../model/trigger/trigger.ts';
import type { Invocation } from '../context/invocation.ts';
import { declareJob, dropTriggers, removeJob, triggersOf } from '../declarations/jobs.ts';
import { triggerKeysOf, withTriggerNames } from '../declarations/trigger-names.ts';
import type { Declared } from '../declarations/triggers.ts';
import { transact } from '../transactions/transaction.ts';
import type { UnitOfWork } from '../transactions/unit-of-work.ts';
import { checkPrecondition, type Precondition } from './precondition.ts';
import { findOrPlanReceipt, receiptIdOf } from './receipts.ts';

/** Creates a job, with a generated name if it has none. Throws `CONFLICT` if the job exists. */
export async function createJob(
  invocation: Invocation,
  declaration: JobDeclaration,
  idempotencyKey?: string,
): Promise<Declared & { key: Key }> {
  const receiptId = idempotencyKey === undefined ? undefined : receiptIdOf(idempotencyKey);
  const { group = DEFAULT_GROUP, name = receiptId ?? digest(invocation.newId() + invocation.newId(), 20) } =
    declaration;
  const key = { group, name };
  const stripes = [...stripesOf(key, declaration), ...(receiptId ? [stripeOf(receiptId)] : [])];
  return transact(invocation, stripes, async (unit) => {
    const receipt = idempotencyKey && (await findOrPlanReceipt(unit, idempotencyKey, declaration, key));
    if (receipt) return { key: receipt.job, verdict: 'unchanged', warnings: [] };
    if (isVisible(await readAhead(unit, key, declaration))) {
      throw new SchedulerError(
        'CONFLICT',
        `Job ${showKey(key)} exists already. Choose another name, or replace it with a PUT or a job file.`,
      );
    }
    return { key, ...(await replaceJob(unit, key, declaration)) };
  });
}

export function putJob(
  invocation: Invocation,
  key: Key,
  declaration: JobDeclaration,
  precondition: Precondition,
): Promise<Declared> {
  checkSameKey(key, declaration);
  return transact(invocation, stripesOf(key, declaration), async (unit) => {
    const current = await readAhead(unit, key, declaration);
    checkPrecondition(precondition, isVisible(current) ? current.rev : undefined);
    return replaceJob(unit, key, declaration);
  });
}

/** Also deletes a job that has finished and is hidden, so that declaring it again fires it again. */
export function deleteJob(invocation: Invocation, key: Key, precondition: Precondition): Promise<void> {
  return transact(invocation, [stripeOf(idOf(key))], async (unit) => {
    const job = await unit.job(idOf(key));
    if (!job) throw notFound('Job', key);
    checkPrecondition(precondition, job.rev);
    await removeJob(unit, job);
  });
}

/** Pauses or resumes each of the job's unfinished triggers, and all its timers. */
export function pauseOrResumeJob(
  invocation: Invocation,
  key: Key,
  edit: Edit & { kind: 'pause' | 'resume' },
): Promise<void> {
  return transact(invocation, [stripeOf(idOf(key))], async (unit) => {
    const job = await unit.job(idOf(key));
    if (!isVisible(job)) throw notFound('Job', key);
    for (const trigger of await triggersOf(unit, job)) {
      if (!exists(trigger) || trigger.finishedAt !== undefined) continue;
      unit.edit(trigger.id, edit);
      await unit.publishEvent(`trigger.${edit.kind}d`, { job: key, trigger: trigger.key });
    }
    unit.putJob({ ...job, pause: nextPause(unit, job, edit) });
    await unit.publishEvent(`job.${edit.kind}d`, { job: key });
  });
}

function nextPause({ seq, now, settings }: UnitOfWork, job: Job, edit: Edit & { kind: 'pause' | 'resume' }): JobPause {
  const pause = { seq, settingsSeq: settings.seq, pausedAt: timersPausedSince(job, settings) ?? now };
  return edit.kind === 'pause' ? pause : { ...pause, resumedAt: now, misfire: edit.misfire };
}

/** A body may repeat the key that is in the path, but not contradict it. */
export function checkSameKey(path: Partial<Key>, body: Partial<Key>): void {
  for (const part of ['group', 'name'] as const) {
    if (body[part] === undefined || body[part] === path[part]) continue;
    throw invalid(
      part,
      `${quote(body[part])} differs from ${quote(path[part])} in the path. Leave it out, or make them the same.`,
    );
  }
}

async function replaceJob(unit: UnitOfWork, key: Key, declaration: JobDeclaration): Promise<Declared> {
  const named = await withTriggerNames(unit, key, declaration);
  return declareJob(unit, key, named, await dropTriggers(unit, key, named));
}

function stripesOf(key: Key, { triggers }: JobDeclaration): number[] {
  return [key, ...triggerKeysOf(key, triggers)].map((each) => stripeOf(idOf(each)));
}

/** Reads the job and its triggers in one round trip. */
async function readAhead(unit: UnitOfWork, key: Key, { triggers }: JobDeclaration): ReturnType<UnitOfWork['job']> {
  const [job] = await Promise.all([
    unit.job(idOf(key)),
    ...triggerKeysOf(key, triggers).map((each) => unit.trigger(idOf(each))),
  ]);
  return job;
}
