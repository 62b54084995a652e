// Which timers use a stored calendar. Too many may for a transaction to move them, so the tick does that.

import { idOf } from '../../core/key.ts';
import { mayFireAgain } from '../../model/timer/timer.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import { NO_ITEM } from '../../store/repository.ts';
import { calendarId } from '../../store/store.ts';
import type { Item, Row } from '../../store/tables.ts';
import { rowId, TIMER_SHARDS, timerShardOf } from '../../store/timer-keys.ts';
import type { Engine } from '../context/engine.ts';

const PAGE_SIZE = 500;

function usesPartition(calendar: string, shard: number): string {
  return `${calendarId(calendar)}-${shard}`;
}

/** Call it before the timer is written, so that no timer uses a calendar without a row that says so. */
export async function noteTimerUse({ store, clock }: Engine, { id, calendar }: Trigger): Promise<void> {
  if (calendar === undefined) return;
  await store.timerUses.update(
    rowId(usesPartition(calendar, timerShardOf(id)), id),
    () => ({ at: clock.now() }),
    NO_ITEM,
  );
}

export interface UsersPage {
  shard: number;
  /** The id of the last timer that the page covers. */
  last: string;
  /** Those that still use the calendar, and may fire again. */
  timers: Trigger[];
  /** The rows of the others. */
  unused: Item[];
}

/** Reads the timers that have used the calendar, a page at a time. With `from`, it goes on after an earlier page. */
export async function* timerUsersOf(
  { store, database }: Engine,
  calendar: string,
  from = { shard: 0, after: '' },
): AsyncGenerator<UsersPage> {
  for (const shard of TIMER_SHARDS.slice(from.shard)) {
    const { table, pk } = store.timerUses.address(rowId(usesPartition(calendar, shard), ''));
    let after: Row | undefined = shard === from.shard && from.after ? { pk, sk: from.after } : undefined;
    do {
      const { rows, next } = await database.query({ table, partition: pk, limit: PAGE_SIZE, after });
      const timers = await Promise.all(rows.map(async ({ sk }) => (await store.triggers.readForList(sk)).value));
      const usesIt = (timer: Trigger | undefined): timer is Trigger =>
        timer?.calendar === calendar && mayFireAgain(timer);
      const unused = rows.filter((_, index) => !usesIt(timers[index])) as Item[];
      yield { shard, last: rows.at(-1)?.sk ?? after?.sk ?? '', timers: timers.filter(usesIt), unused };
      after = next;
    } while (after);
  }
}

/** One timer that needs the calendar, if any does. Timers of deleted jobs are still stored, and do not count. */
export async function findTimerUsing(engine: Engine, calendar: string): Promise<Trigger | undefined> {
  for await (const { timers } of timerUsersOf(engine, calendar)) {
    const jobs = await Promise.all(timers.map(({ job }) => engine.store.jobs.readForList(idOf(job))));
    const isLive = ({ timer }: Trigger, index: number): boolean => {
      const job = jobs[index]?.value;
      return job !== undefined && !job.deleted && job.born === timer?.jobBorn;
    };
    const found = timers.find(isLive);
    if (found) return found;
  }
  return undefined;
}
