// Ends a run in three steps, each safe to repeat: record it, do what follows from it, take it out of its trigger.
import { OPEN_GATE, withSavedData } from '../../model/gate.ts';
import { isListener } from '../../model/job.ts';
import { idOf } from '../../model/key.ts';
import { compareTries, type Ending, type OpenRun, type RunRecord } from '../../model/run.ts';
import { viewRecord } from '../../model/run-view.ts';
import { closeRun, recordOf } from '../../model/trigger/close.ts';
import { stop } from '../../model/trigger/review.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import { inParallel } from '../../runtime/concurrency.ts';
import { NOTHING } from '../../store/shelf.ts';
import { pastUnreadable, type Task } from '../engine.ts';
import { wakeUpFor } from './carriers.ts';
import { transition } from './commit.ts';
import { wakeWaiters } from './gatekeeper.ts';
import type { Look } from './look.ts';
import { publish, runEvent } from './publish.ts';

/** After this long, the listeners that a run began with may no longer be the ones there are. */
const FRESH_SETTINGS_MS = 250;

/** Answers with the record that stands, which is another's if they recorded this attempt first. */
export async function finishRun(
  task: Task,
  look: Look,
  run: OpenRun,
  end: Ending,
  beforeClose?: () => Promise<void>,
): Promise<RunRecord> {
  const mine = recordOf(look.trigger, look.extras, run, end);
  const record = await remember(task, mine);
  if (compareTries(record, mine) > 0) return record;
  if (record === mine) task.report({ type: 'ended', record });
  await followUp(task, look, run, record);
  await beforeClose?.();

  let closedHere = false;
  const close = (trigger: Trigger, scene: Look['scene']): Trigger => {
    const next = closeRun(trigger, scene, record);
    closedHere = next !== trigger;
    return next;
  };
  const closed = await transition(task, look.trigger.id, close, look);
  // Any number of passers-by may finish a run whose end is stored. If each woke the waiters, wake-ups would breed.
  if (run.end && !closedHere) return record;
  if (closed?.trigger.blocked) task.outbox.wake(wakeUpFor(closed.trigger, task.clock.now()));
  if (run.fence !== undefined) await wakeWaiters(task, record.job);
  return record;
}

/** Finishes the runs whose end a transition has decided. */
export async function finishEnded(task: Task, look: Look | undefined): Promise<void> {
  for (const run of look?.trigger.runs ?? []) if (look && run.end) await finishRun(task, look, run, run.end);
}

async function remember({ store }: Task, mine: RunRecord): Promise<RunRecord> {
  // Deliveries are at least once, so only those that fail are worth a record.
  if (isListener(mine.job) && mine.state === 'succeeded' && !mine.round) return mine;
  const keepLater = (stored: RunRecord | undefined): RunRecord =>
    stored && compareTries(stored, mine) >= 0 ? stored : mine;
  return (await store.runs.update(mine.id, keepLater, NOTHING)) as RunRecord;
}

async function followUp(task: Task, { scene, trigger }: Look, run: OpenRun, record: RunRecord): Promise<void> {
  const { data, unschedule } = record.requests ?? {};
  if (data && record.state === 'succeeded' && run.basis !== undefined) {
    await task.store.gates.update(idOf(record.job), (gate) => withSavedData(gate ?? OPEN_GATE, run, record, data));
  }
  if (unschedule === 'job' && !run.orphanOf) {
    const { value: job } = await task.store.jobs.readPastDamage(idOf(record.job));
    const others = Object.entries(job?.members ?? {}).filter(([id, { done }]) => id !== trigger.id && !done);
    await inParallel(others, 16, ([id, { rev }]) =>
      pastUnreadable(task, 'unscheduling a job', () =>
        transition(task, id, (each) => (each.rev === rev ? stop(each, 'unscheduled') : each)),
      ),
    );
  }
  const settings = task.clock.now() - scene.asOf > FRESH_SETTINGS_MS ? await task.catalog.settings() : scene.settings;
  // A worker that died may not have told of the start.
  const names = record.state === 'lost' ? ['started', record.state] : [record.state];
  for (const name of names)
    await publish(task, settings, `run.${name}`, () =>
      runEvent(name, viewRecord(record), record.round, record.endedAt),
    );
}
