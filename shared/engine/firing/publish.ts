import type { SchedulerEvent } from '../../model/call.ts';
import { hears, wants } from '../../model/events.ts';
import { isListener, LISTENER_GROUP } from '../../model/job.ts';
import { digest, idOf } from '../../model/key.ts';
import type { Settings } from '../../model/settings.ts';
import { carrierId, runCarrier } from '../../model/trigger/carrier.ts';
import type { RunView } from '../../model/views.ts';
import { iso } from '../../schedule/time/text.ts';
import type { Task } from '../engine.ts';
import { launch } from './carriers.ts';

/** The same `occasion` gives the same id, so an event that is published again is not delivered again. */
export function eventOf(event: string, occasion: string, at: number, about: Partial<SchedulerEvent>): SchedulerEvent {
  return { id: digest(`${event} ${occasion}`, 26), event, at: iso(at), ...about };
}

export function listenerId(name: string): string {
  return idOf({ group: LISTENER_GROUP, name });
}

/** Stores a delivery for each listener that wants the event. From there on it is a run like any other. */
export async function publish(task: Task, settings: Settings, name: string, make: () => SchedulerEvent): Promise<void> {
  const listeners = await task.catalog.listeners(settings);
  if (!listeners.some((listener) => hears(listener, name))) return;
  const event = make();
  if (event.job && isListener(event.job)) return;
  const deliver = async (listener: string): Promise<void> => {
    const { value: job } = await task.store.jobs.readPastDamage(listenerId(listener));
    if (!job || job.deleted) return;
    await launch(task, runCarrier(carrierId(`${event.id} ${listener}`), job, 'listener', task.clock.now()), { event });
  };
  await Promise.all(listeners.filter((listener) => wants(listener, event)).map((each) => deliver(each.name)));
}

export function runEvent(name: string, run: RunView, round: number | undefined, at: number): SchedulerEvent {
  return eventOf(`run.${name}`, `${run.id} ${round ?? 0}`, at, { job: run.job, trigger: run.trigger, run });
}
