// A trigger that is declared or deleted outside its job.
import { invalid, located } from '../../errors.ts';
import { isVisible } from '../../model/job.ts';
import { idOf, type Key, keyOf, sameKey } from '../../model/key.ts';
import type { TriggerDeclaration } from '../../model/requests.ts';
import { exists, type Trigger } from '../../model/trigger/trigger.ts';
import type { Draft } from './draft.ts';
import { noSuch } from './jobs.ts';
import {
  checkTriggerCount,
  type Declared,
  declareTrigger,
  digestOf,
  editable,
  removeTrigger,
  revAfterChanging,
} from './triggers.ts';

export async function declareAlone(draft: Draft, key: Key, declaration: TriggerDeclaration): Promise<Declared> {
  if (!declaration.job) throw invalid('job', 'is required. Name the job to fire, as {"group": …, "name": …}.');
  const jobKey = keyOf(declaration.job);
  const [current, trigger] = await Promise.all([draft.job(idOf(jobKey)), draft.trigger(idOf(key))]);
  // A job that has run its course is gone, except to a deploy that declares its finished trigger again.
  const remembered = exists(trigger) && sameKey(trigger.job, jobKey) && trigger.digest === digestOf(declaration);
  if (!current || !(isVisible(current) || remembered)) throw located('job', noSuch('Job', jobKey));
  const job = editable(current);
  const declared = await declareTrigger(draft, job, key, declaration, false);
  checkTriggerCount(job);
  if (declared.verdict !== 'unchanged') draft.putJob({ ...job, rev: revAfterChanging(draft, job, idOf(key)) });
  return declared;
}

export async function removeAlone(draft: Draft, trigger: Trigger): Promise<void> {
  const owner = await draft.job(idOf(trigger.job));
  const job = owner && editable(owner);
  await removeTrigger(draft, job, trigger);
  if (job) draft.putJob({ ...job, rev: revAfterChanging(draft, owner, trigger.id) });
}
