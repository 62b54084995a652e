import { messageOf } from '../../errors.ts';
import type { Job } from '../../model/job.ts';
import { idOf, type Key } from '../../model/key.ts';
import { followSettings } from '../../model/trigger/review.ts';
import { exists, stateOf, type Trigger, type TriggerState } from '../../model/trigger/trigger.ts';
import type { Page, TriggerView } from '../../model/views.ts';
import { describeSchedule } from '../../schedule/describe.ts';
import { END_OF_TIME } from '../../schedule/time/civil.ts';
import { iso, isoOrNull } from '../../schedule/time/text.ts';
import { idIn } from '../../store/due-index.ts';
import { fromCursor, groupRange, listPartitions, merged } from '../../store/listing.ts';
import type { Stored } from '../../store/shelf.ts';
import type { Row } from '../../store/tables.ts';
import { noSuch } from '../changes/jobs.ts';
import type { Engine } from '../engine.ts';
import { type Beside, type Look, lookAround, lookAt } from '../firing/look.ts';
import { leaveOutUnreadable, type Paging, pageOf } from './page.ts';

export interface Versioned<View> {
  view: View;
  /** For `ETag`. It changes with the declaration, and not as the thing fires. */
  rev: number;
}

export async function requireTrigger(engine: Engine, key: Key, evenDeleted = false): Promise<Look> {
  const look = await lookAt(engine, idOf(key));
  if (!look || !(evenDeleted || exists(look.trigger))) throw noSuch('Trigger', key);
  return look;
}

/** With `justChanged`, a delete that came a moment later does not make the change look as if it had failed. */
export async function readTrigger(engine: Engine, key: Key, justChanged = false): Promise<Versioned<TriggerView>> {
  const look = await requireTrigger(engine, key, justChanged);
  return { view: viewTrigger(look), rev: look.trigger.rev };
}

export async function listTriggers(
  engine: Engine,
  filter: Paging & { group?: string; state?: TriggerState },
): Promise<Page<TriggerView>> {
  const { group, state, limit = 100, cursor } = filter;
  const beside = await besideNow(engine);
  const list = {
    table: 'triggers',
    index: 'list',
    partitions: listPartitions('trigger'),
    ...groupRange(group),
  } as const;
  const rows = merged(engine.database, { ...list, past: fromCursor(cursor), limit: state ? 500 : limit + 2 });
  const load = async (row: Row): Promise<TriggerView | undefined> => {
    const look = await lookIfThere(engine, idIn(row), beside).catch(leaveOutUnreadable);
    const view = look && exists(look.trigger) ? viewTrigger(look) : undefined;
    return state === undefined || view?.state === state ? view : undefined;
  };
  return pageOf({ rows, load }, limit);
}

export async function besideNow({ clock, catalog }: Engine, job?: Stored<Job>): Promise<Beside> {
  return { asOf: clock.now(), settings: await catalog.settings(), job };
}

export async function lookIfThere(engine: Engine, id: string, beside: Beside): Promise<Look | undefined> {
  const stored: Stored<Trigger> = await engine.store.triggers.read(id);
  return stored.value && lookAround(engine, stored, stored.value, beside);
}

export function viewTrigger({ trigger: stored, extras, scene }: Look): TriggerView {
  const trigger = followSettings(stored, scene);
  const { key, job, timing, position } = trigger;
  const view: TriggerView = {
    ...key,
    job,
    description: extras.description,
    schedule: timing.schedule,
    scheduleDescription: '',
    startAt: iso(trigger.declaredAt),
    calendar: extras.calendar ?? trigger.calendar,
    ifExcluded: timing.ifExcluded ?? 'skip',
    misfire: timing.misfire ?? 'smart',
    priority: trigger.route.priority,
    data: extras.data ?? {},
    jitterSeconds: timing.jitterSeconds,
    state: stateOf(trigger),
    error: trigger.error,
    nextFireAt: isoOrNull(position.next),
    previousFireAt: isoOrNull(trigger.previousFireAt),
    finalFireAt: null,
    timesFired: trigger.timesFired,
  };
  try {
    const { description, dialect, warnings } = describeSchedule(timing.schedule);
    const timetable = scene.timetable();
    const { startAt, endAt } = timetable.plan;
    return {
      ...view,
      ...{ scheduleDescription: description, dialect, warnings: warnings.length > 0 ? warnings : undefined },
      startAt: iso(startAt),
      endAt: endAt < END_OF_TIME ? iso(endAt) : undefined,
      finalFireAt: view.state === 'complete' ? view.previousFireAt : isoOrNull(timetable.final(position)),
    };
  } catch (error) {
    // A finished trigger's calendar may have been deleted since.
    return view.state === 'complete' ? view : { ...view, state: 'error', error: messageOf(error) };
  }
}
