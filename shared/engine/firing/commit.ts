// The one way in which a trigger is written.
import { withFinished } from '../../model/job.ts';
import { idOf } from '../../model/key.ts';
import { review, stop } from '../../model/trigger/review.ts';
import type { Scene } from '../../model/trigger/scene.ts';
import { isFinished, type Trigger } from '../../model/trigger/trigger.ts';
import { place } from '../../model/trigger/wake.ts';
import { afterRace } from '../../store/shelf.ts';
import type { Task } from '../engine.ts';
import { wakeUpFor } from './carriers.ts';
import { type Look, lookAt } from './look.ts';
import { eventOf, publish } from './publish.ts';

/**
 * Writes `next` if the trigger has not changed since `look`, and sends the wake-up that it now needs.
 * With `staying`, the caller will itself see to anything that is due already.
 */
export async function commit(task: Task, look: Look, next: Trigger, staying = false): Promise<Look | undefined> {
  // What must follow from a write is done before it. If we die between, it is done again, and never left undone.
  const announced = await announce(task, look, next);
  const now = task.clock.now();
  const { trigger, wake } = place(announced, now);
  const stored = await task.store.triggers.write(trigger.id, look.stored, trigger);
  if (!stored) return undefined;
  if (wake !== undefined && !(staying && wake <= now)) task.outbox.wake(wakeUpFor(trigger, wake));
  return { ...look, stored, trigger };
}

/** Applies a transition to the trigger as it stands, however often others come between. */
export async function transition(
  task: Task,
  id: string,
  change: (trigger: Trigger, scene: Scene) => Trigger,
  guess?: Look,
): Promise<Look | undefined> {
  return task.turns.take(id, async () => {
    for (let race = 0; ; race++) {
      const guessing = race === 0 && guess !== undefined;
      const look = guessing ? guess : await lookAt(task, id, guess && idOf(guess.trigger.job));
      if (!look) return undefined;
      const changed = change(look.trigger, look.scene);
      const next = guessing ? changed : review(changed, look.scene);
      if (next === look.trigger && !guessing) return look;
      const committed = next === look.trigger ? undefined : await commit(task, look, next);
      if (committed) return committed;
      await afterRace(task, race, 'trigger');
    }
  });
}

async function announce(task: Task, look: Look, trigger: Trigger): Promise<Trigger> {
  const { id, rev, carrier } = trigger;
  const { store, clock } = task;
  const tell = (event: string, occasion: string): Promise<void> =>
    publish(task, look.scene.settings, event, () =>
      eventOf(event, occasion, clock.now(), { job: trigger.job, trigger: trigger.key }),
    );

  if (trigger.error !== undefined && look.stored.value?.error === undefined) {
    task.report({
      type: 'problem',
      during: `working out trigger ${JSON.stringify(trigger.key)}`,
      error: trigger.error,
    });
    await tell('trigger.error', `${id} ${trigger.seq} ${trigger.serial}`);
    // No one can reset a carrier.
    if (carrier) return announce(task, look, stop({ ...trigger, stopped: undefined }, 'deleted'));
  }
  if (!isFinished(trigger) || trigger.finishedAt !== undefined) return trigger;
  if (trigger.extras === 'apart')
    await store.extras.update(id, (apart) => (apart && apart.rev <= rev ? { ...apart, spent: true } : apart));
  if (carrier) return { ...trigger, extras: undefined, finishedAt: clock.now() };
  await Promise.all([
    store.jobs.update(idOf(trigger.job), (job) => job && withFinished(job, id, rev), look.storedJob),
    trigger.stopped !== 'deleted' && tell('trigger.completed', `${id} ${trigger.born} ${trigger.declaredAt}`),
  ]);
  return { ...trigger, finishedAt: clock.now() };
}
