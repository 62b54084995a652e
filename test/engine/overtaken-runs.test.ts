// A run is recorded in the history, and only then taken out of its trigger. A retry or a recovery may overtake either step.
import { expect, test } from 'vitest';
import { cluster, dieAfterRecording, every, freezeBeforeRecording, handler } from '../support/cluster.ts';

/** The first fire fails, and its worker dies as soon as it has recorded that. Every later call succeeds. */
async function recordedAndNotClosed() {
  const failsOnce = () => (world.calls.length === 1 ? Promise.reject(new Error('declined')) : 'charged');
  const world = await cluster({ inMemory: true, handlers: { failsOnce } });
  const { scheduler, faults, pass, database } = world;
  await scheduler.listeners.put('l', { events: ['run.failed'], target: handler('hear') });
  dieAfterRecording(faults);
  const triggers = [every(1000, { startAfterSeconds: 1 })];
  await scheduler.jobs.put('j', { target: handler('failsOnce'), keepLogs: 'none', triggers });
  await pass(2);
  const [{ id, state }] = await scheduler.history('j');
  expect(state).toBe('failed');
  const [, left] = [...database.entries()].find(([table, { body }]) => table === 'triggers' && body.includes(id));
  return { ...world, id, left };
}

test('the retry calls the target once, the failure is still told, and the job goes on', async () => {
  const { scheduler, pass, calls, events, states, id } = await recordedAndNotClosed();
  await scheduler.runs.retry(id);
  await pass(1100);
  expect(calls.map(({ runId, attempt }) => [runId === id, attempt])).toEqual([
    [true, 1],
    [true, 2],
    [false, 1],
  ]);
  expect(events.map(({ run }) => run.id)).toEqual([id]);
  expect(await states('j')).toEqual(['succeeded', 'succeeded']);
});

test('a run that is still in its trigger after its retry has ended is closed, and not repeated', async () => {
  const { scheduler, pass, calls, states, database, id, left } = await recordedAndNotClosed();
  await scheduler.runs.retry(id);
  await pass(1);
  // As a release that did not close the run first would have left it.
  const { token } = database.peek({ table: 'triggers', pk: left.pk, sk: left.sk });
  expect(await database.put('triggers', left, token)).toBe(true);

  await pass(1100);
  expect(calls.map(({ runId }) => runId === id)).toEqual([true, true, false]);
  expect(await states('j')).toEqual(['succeeded', 'succeeded']);
  expect((await scheduler.jobs.get('j')).running).toEqual([]);
});

/** The first attempt asks to end its trigger, and its worker freezes before it records that. Later ones take 30 s. */
async function frozenBeforeRecording(job) {
  const stops = ({ attempt }) => (attempt === 1 ? { unschedule: 'trigger' } : world.scheduler.sleep({ seconds: 30 }));
  const world = await cluster({ inMemory: true, handlers: { stops } });
  const thaw = freezeBeforeRecording(world.faults);
  const triggers = [every(1000, { startAfterSeconds: 1 })];
  await world.scheduler.jobs.put('j', { target: handler('stops'), triggers, ...job });
  await world.pass(80);
  return { ...world, thaw };
}

test('a frozen worker’s answer changes nothing once its run has been lost and retried', async () => {
  const { scheduler, pass, states, thaw } = await frozenBeforeRecording({ recover: false });
  expect(await states('j')).toEqual(['lost']);
  await scheduler.runs.retryMany({ filter: { job: 'j' } });
  await pass(31);
  thaw();
  await pass(1);
  expect(await states('j')).toEqual(['succeeded']);
  expect((await scheduler.jobs.get('j')).triggers).toMatchObject([{ state: 'normal' }]);
});

test('nor does it while another worker is recovering the run', async () => {
  const { scheduler, pass, calls, states, thaw } = await frozenBeforeRecording();
  expect(calls.map(({ recovering }) => recovering)).toEqual([false, true]);
  thaw();
  await pass(60);
  expect(await states('j')).toEqual(['succeeded']);
  expect((await scheduler.jobs.get('j')).triggers).toMatchObject([{ state: 'normal' }]);
});
