// Once a minute: finish what others left half done, then sweep the due index.

import { type GroupPause, isPaused, type Settings } from '../model/settings.ts';
import { inParallel } from '../runtime/concurrency.ts';
import { range } from '../schedule/time/civil.ts';
import { groupTag, idIn } from '../store/due-index.ts';
import { rowsOf } from '../store/listing.ts';
import { ONLY } from '../store/store.ts';
import { finishAbandoned } from './changes/change.ts';
import { changeSettings, started } from './changes/scheduler.ts';
import { pastUnreadable, type Task, tolerate } from './engine.ts';
import { reviewOrSetAside } from './firing/damage.ts';
import { sweep } from './sweep.ts';

/** No worker lives this long, so by then none can still be acting on the pause. */
const RESUME_SETTLES_MS = 20 * 60_000;

export function shardsOf(task: Pick<Task, 'config'>, settings: Settings): number[] {
  return range(0, Math.max(task.config.shards, settings.shards) - 1);
}

export async function tick(task: Task): Promise<void> {
  const at = task.clock.now();
  const settings = await task.catalog.settings();
  const upkeep = async (): Promise<void> => {
    await tolerate(task, 'finishing an abandoned change', () => finishAbandoned(task));
    await tolerate(task, 'updating the settings', () => keepSettings(task, settings));
    await tolerate(task, 'resuming a group', () => releaseResumed(task, settings));
  };
  let backlog = 0;
  const sweepOne = async (shard: number): Promise<void> => {
    const overdue = await sweep(task, shard, true);
    backlog += overdue;
  };
  const sweeps = Promise.all(
    shardsOf(task, settings).map((shard) => tolerate(task, `sweeping shard ${shard}`, () => sweepOne(shard))),
  );
  const [swept] = await Promise.all([sweeps, upkeep()]);
  // A tick that could not do its work stays silent, which is what the alarm listens for.
  if (!swept.every(Boolean)) return;
  await task.store.pulse.update(ONLY, (last) => (last && last.at > at ? last : { at, backlog }));
  task.report({ type: 'ticked' });
}

async function keepSettings(task: Task, seen: Settings): Promise<void> {
  const isTimeToStart = ({ standby }: Settings): boolean =>
    (standby?.until ?? Number.POSITIVE_INFINITY) <= task.clock.now();
  if (!isTimeToStart(seen) && seen.shards >= task.config.shards) return;
  await changeSettings(task, (settings, draft) => {
    const shards = Math.max(settings.shards, task.config.shards);
    return { ...(isTimeToStart(settings) ? started(settings, draft) : settings), shards };
  });
}

/** Paused triggers are out of the due index, so those of a resumed group have to be fetched back. */
async function releaseResumed(task: Task, settings: Settings): Promise<void> {
  const resumed = settings.groups.filter((entry) => !isPaused(entry));
  if (resumed.length === 0) return;
  const began = task.clock.now();
  const tags = new Set(resumed.map(({ kind, group }) => groupTag(kind, group)));
  const settled = resumed.filter((entry) => began - entry.resumedAt > RESUME_SETTLES_MS);
  const released = await inParallel(shardsOf(task, settings), 8, async (shard) => {
    const ids: string[] = [];
    for await (const row of rowsOf(task.database, {
      table: 'triggers',
      index: 'due',
      partition: `paused#${shard}`,
      limit: 1000,
    })) {
      if (row.tag?.split(' ').some((tag) => tags.has(tag))) ids.push(idIn(row));
    }
    return inParallel(ids, 25, (id) => pastUnreadable(task, 'resuming a group', () => reviewOrSetAside(task, id)));
  });
  // One that was passed over is tried again at each tick, for as long as the entry stays.
  if (settled.length === 0 || released.flat().includes(false)) return;
  const isSettled = (entry: GroupPause): boolean =>
    !isPaused(entry) && settled.some((each) => each.resumedRev === entry.resumedRev);
  await changeSettings(task, (current) => ({
    ...current,
    groups: current.groups.filter((entry) => !isSettled(entry)),
  }));
}
