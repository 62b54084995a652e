// The one way in which a trigger is written.

import { idOf } from '../../core/key.ts';
import { withFinished } from '../../model/job/job.ts';
import type { EvaluationContext } from '../../model/trigger/evaluation-context.ts';
import { reconcile, stop } from '../../model/trigger/reconcile.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import { isFinished } from '../../model/trigger/trigger.ts';
import { settleWaits } from '../../model/trigger/waiting.ts';
import { placeInDueIndex } from '../../model/trigger/wake.ts';
import { backOffAfterConflict } from '../../store/repository.ts';
import type { Invocation } from '../context/invocation.ts';
import { leaveLines } from './leave-lines.ts';
import { eventOf, publish } from './publish.ts';
import type { TriggerSnapshot } from './snapshot.ts';
import { loadSnapshot } from './snapshot.ts';
import { sendWakeUp } from './wake-up.ts';

export interface CommitOptions {
  /** The caller will itself handle anything that is due already, so that needs no wake-up. */
  callerContinues?: boolean;
}

/**
 * Writes `next`, sends the wake-up that it needs, and leaves the lines that it is done with. Returns the new snapshot,
 * or undefined if the trigger has been written since `snapshot` was read.
 */
export async function commitTrigger(
  invocation: Invocation,
  snapshot: TriggerSnapshot,
  next: Trigger,
  { callerContinues = false }: CommitOptions = {},
): Promise<TriggerSnapshot | undefined> {
  // Effects come before the write. If we die between the two, they are repeated; the other order would lose them.
  const prepared = await applyErrorAndFinishEffects(invocation, snapshot, next);
  const now = invocation.clock.now();
  const { trigger, wake } = placeInDueIndex(settleWaits(snapshot.stored.value, prepared), now);
  const stored = await invocation.store.triggers.write(trigger.id, snapshot.stored, trigger);
  if (!stored) return undefined;
  if (wake !== undefined && !(callerContinues && wake <= now))
    sendWakeUp(invocation, stored, snapshot.evaluation.settings, wake);
  await leaveLines(invocation, snapshot.stored.value, trigger, snapshot.evaluation.settings);
  return { ...snapshot, stored, trigger };
}

/**
 * Reads the trigger, applies `change` and commits, again after each conflict. Undefined if there is no such trigger.
 * With `known`, the first try assumes that the trigger is still in that state, which usually saves the read.
 */
export async function updateTrigger(
  invocation: Invocation,
  id: string,
  change: (trigger: Trigger, evaluation: EvaluationContext) => Trigger,
  known?: TriggerSnapshot,
): Promise<TriggerSnapshot | undefined> {
  return invocation.mutex.run(id, async () => {
    for (let conflicts = 0; ; conflicts++) {
      const assumed = conflicts === 0 && known !== undefined;
      const snapshot = assumed ? known : await loadSnapshot(invocation, id, known && idOf(known.trigger.job));
      if (!snapshot) return undefined;
      const changed = change(snapshot.trigger, snapshot.evaluation);
      const next = assumed ? changed : reconcile(changed, snapshot.evaluation);
      if (next === snapshot.trigger && !assumed) return snapshot;
      // Its job and listeners are told of a finish before the write can fail, so that must not rest on an assumption.
      if (assumed && isFinished(next) && !next.carrier && !next.timer) continue;
      const committed = next === snapshot.trigger ? undefined : await commitTrigger(invocation, snapshot, next);
      if (committed) return committed;
      await backOffAfterConflict(invocation, conflicts, 'trigger');
    }
  });
}

/** If this write puts the trigger in error or finishes it, tells its listeners and its job. */
async function applyErrorAndFinishEffects(
  invocation: Invocation,
  snapshot: TriggerSnapshot,
  trigger: Trigger,
): Promise<Trigger> {
  const { id, rev, carrier } = trigger;
  const { store, clock } = invocation;
  const publishEvent = (event: string, occasion: string): Promise<void> =>
    publish(invocation, snapshot.evaluation.settings, event, () =>
      eventOf(event, occasion, clock.now(), { job: trigger.job, trigger: trigger.key }),
    );

  if (trigger.error !== undefined && snapshot.stored.value?.error === undefined) {
    const during = `working out trigger ${JSON.stringify(trigger.key)}`;
    invocation.report({ type: 'problem', during, error: trigger.error });
    await publishEvent('trigger.error', `${id} ${trigger.seq} ${trigger.serial}`);
    // The API cannot reset a carrier, so one in error is ended here.
    if (carrier)
      return applyErrorAndFinishEffects(invocation, snapshot, stop({ ...trigger, stopped: undefined }, 'deleted'));
  }
  if (!isFinished(trigger) || trigger.finishedAt !== undefined) return trigger;
  if (trigger.extras === 'apart')
    await store.extras.update(id, (apart) => (apart && apart.rev <= rev ? { ...apart, spent: true } : apart));
  if (trigger.timer) return { ...trigger, finishedAt: clock.now() };
  if (carrier) return { ...trigger, extras: undefined, finishedAt: clock.now() };
  // An edit that leaves a finished trigger finished is no news to listeners.
  const { value: before } = snapshot.stored;
  const wasFinished = before?.finishedAt !== undefined && before.born === trigger.born;
  const occasion = `${id} ${trigger.born} ${trigger.declaredAt} ${trigger.serial}`;
  await Promise.all([
    store.jobs.update(idOf(trigger.job), (job) => job && withFinished(job, id, rev), snapshot.storedJob),
    trigger.stopped !== 'deleted' && !wasFinished && publishEvent('trigger.completed', occasion),
  ]);
  return { ...trigger, finishedAt: clock.now() };
}
