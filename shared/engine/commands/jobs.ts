import { invalid, quote, SchedulerError } from '../../errors.ts';
import { canonicalJson } from '../../model/data.ts';
import { stripeOf } from '../../model/intent.ts';
import { isVisible } from '../../model/job.ts';
import { DEFAULT_GROUP, digest, idOf, type Key, showKey } from '../../model/key.ts';
import type { JobDeclaration } from '../../model/requests.ts';
import type { Edit } from '../../model/trigger/edit.ts';
import { exists } from '../../model/trigger/trigger.ts';
import { change } from '../changes/change.ts';
import type { Draft } from '../changes/draft.ts';
import { declareJob, dropTriggers, noSuch, removeJob, triggerKeysOf, triggersOf } from '../changes/jobs.ts';
import type { Declared } from '../changes/triggers.ts';
import type { Task } from '../engine.ts';
import { checkPrecondition, type Precondition } from './precondition.ts';

export async function createJob(
  task: Task,
  declaration: JobDeclaration,
  idempotencyKey?: string,
): Promise<Declared & { key: Key }> {
  const receiptId = idempotencyKey === undefined ? undefined : digest(`\0receipt\0${idempotencyKey}`, 20);
  const { group = DEFAULT_GROUP, name = receiptId ?? digest(task.newId() + task.newId(), 20) } = declaration;
  const key = { group, name };
  const stripes = [...stripesOf(key, declaration), ...(receiptId ? [stripeOf(receiptId)] : [])];
  return change(task, stripes, async (draft) => {
    if (receiptId) {
      const receipt = await task.store.receipts.get(receiptId);
      const asked = digest(canonicalJson(declaration), 20);
      if (receipt?.digest === asked) return { key: receipt.job, verdict: 'unchanged', warnings: [] };
      if (receipt)
        throw new SchedulerError(
          'CONFLICT',
          `Idempotency-Key ${quote(idempotencyKey)} was used for another request. Use a new one.`,
        );
      draft.add({ kind: 'receipt', id: receiptId, receipt: { seq: draft.seq, digest: asked, job: key } });
    }
    if (isVisible(await readAhead(draft, key, declaration))) {
      throw new SchedulerError(
        'CONFLICT',
        `Job ${showKey(key)} exists already. Use PUT to replace it, or another name.`,
      );
    }
    return { key, ...(await declareJob(draft, key, declaration, await dropTriggers(draft, key, declaration))) };
  });
}

export function putJob(
  task: Task,
  key: Key,
  declaration: JobDeclaration,
  precondition: Precondition,
): Promise<Declared> {
  checkSameKey(key, declaration);
  return change(task, stripesOf(key, declaration), async (draft) => {
    const current = await readAhead(draft, key, declaration);
    checkPrecondition(precondition, isVisible(current) ? current.rev : undefined);
    return declareJob(draft, key, declaration, await dropTriggers(draft, key, declaration));
  });
}

/** Also forgets a job that has run its course, so that declaring it again fires it again. */
export function deleteJob(task: Task, key: Key, precondition: Precondition): Promise<void> {
  return change(task, [stripeOf(idOf(key))], async (draft) => {
    const job = await draft.job(idOf(key));
    if (!job) throw noSuch('Job', key);
    checkPrecondition(precondition, job.rev);
    await removeJob(draft, job);
  });
}

export function pauseOrResumeJob(task: Task, key: Key, edit: Edit & { kind: 'pause' | 'resume' }): Promise<void> {
  return change(task, [stripeOf(idOf(key))], async (draft) => {
    const job = await draft.job(idOf(key));
    if (!isVisible(job)) throw noSuch('Job', key);
    for (const trigger of await triggersOf(draft, job)) {
      if (!exists(trigger) || trigger.finishedAt !== undefined) continue;
      draft.edit(trigger.id, edit);
      await draft.tell(`trigger.${edit.kind}d`, { job: key, trigger: trigger.key });
    }
    await draft.tell(`job.${edit.kind}d`, { job: key });
  });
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

function stripesOf(key: Key, { triggers }: JobDeclaration): number[] {
  return [key, ...triggerKeysOf(key, triggers)].map((each) => stripeOf(idOf(each)));
}

/** Reads the job and its triggers in one round trip. */
async function readAhead(draft: Draft, key: Key, { triggers }: JobDeclaration): ReturnType<Draft['job']> {
  const [job] = await Promise.all([
    draft.job(idOf(key)),
    ...triggerKeysOf(key, triggers).map((each) => draft.trigger(idOf(each))),
  ]);
  return job;
}
