import { stripeOf } from '../../model/intent.ts';
import { idOf, type Key, keyOf } from '../../model/key.ts';
import type { TriggerDeclaration } from '../../model/requests.ts';
import type { Edit } from '../../model/trigger/edit.ts';
import { exists } from '../../model/trigger/trigger.ts';
import { checkMisfire } from '../../schedule/misfire.ts';
import { declareAlone, removeAlone } from '../changes/alone.ts';
import { change } from '../changes/change.ts';
import { noSuch } from '../changes/jobs.ts';
import type { Declared } from '../changes/triggers.ts';
import type { Task } from '../engine.ts';
import { checkSameKey } from './jobs.ts';
import { checkPrecondition, type Precondition } from './precondition.ts';

export function putTrigger(
  task: Task,
  key: Key,
  declaration: TriggerDeclaration,
  precondition: Precondition,
): Promise<Declared> {
  checkSameKey(key, declaration);
  const keys = declaration.job ? [key, keyOf(declaration.job)] : [key];
  return change(task, keys.map(idOf).map(stripeOf), async (draft) => {
    const current = await draft.trigger(idOf(key));
    checkPrecondition(precondition, exists(current) ? current.rev : undefined);
    return declareAlone(draft, key, declaration);
  });
}

export function deleteTrigger(task: Task, key: Key, precondition: Precondition): Promise<void> {
  const id = idOf(key);
  return change(task, [stripeOf(id)], async (draft) => {
    const trigger = await draft.trigger(id);
    if (!exists(trigger)) throw noSuch('Trigger', key);
    checkPrecondition(precondition, trigger.rev);
    await removeAlone(draft, trigger);
  });
}

export function editTrigger(task: Task, key: Key, edit: Edit & { kind: 'pause' | 'resume' | 'reset' }): Promise<void> {
  return change(task, [stripeOf(idOf(key))], async (draft) => {
    const trigger = await draft.trigger(idOf(key));
    if (!exists(trigger)) throw noSuch('Trigger', key);
    if (edit.kind === 'resume') checkMisfire(trigger.timing, edit.misfire);
    if (trigger.finishedAt !== undefined) return;
    draft.edit(trigger.id, edit);
    if (edit.kind !== 'reset') await draft.tell(`trigger.${edit.kind}d`, { job: trigger.job, trigger: key });
  });
}
