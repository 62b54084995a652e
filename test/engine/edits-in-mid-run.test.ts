// Edits that reach a job or a trigger while one of its runs is open, retrying, snoozed or in a container.
import { expect, test } from 'vitest';
import { createTestScheduler } from '../../testing/index.ts';
import { after, at, cluster, handler } from '../support/cluster.ts';

const failsOnce = ({ attempt }) => (attempt === 1 ? Promise.reject(new Error('boom')) : 'fine');
const snoozesOnce = ({ attempt, snooze }) => (attempt === 1 ? snooze(60) : 'fine');
const hourly = { name: 't', schedule: { type: 'cron', expression: '0 * * * *' } };
const backfill = async ({ api }, hours) => {
  const range = { from: at(-hours * 3600), to: at(-1) };
  expect((await api('POST', '/v1/triggers/DEFAULT/t/backfill', range)).body.fires).toBe(hours);
};
const runLater = async ({ api }, request) =>
  expect((await api('POST', '/v1/jobs/DEFAULT/j/run-later', request)).status).toBeLessThan(300);
const mostAtOnce = (calls) =>
  Math.max(...calls.map(({ at }) => calls.filter((each) => each.at <= at && at < (each.endedAt ?? Infinity)).length));

test.each(['failsOnce', 'snoozesOnce'])('a run keeps its data when run-later reuses its name (%s)', async (name) => {
  const world = await cluster({ inMemory: true, handlers: { failsOnce, snoozesOnce } });
  const { scheduler, pass, calls } = world;
  await scheduler.jobs.put('j', { target: handler(name), retry: { maxAttempts: 2, backoffSeconds: 60 } });
  await runLater(world, { name: 'charge', afterSeconds: 1, data: { invoice: 1 } });
  await pass(10);
  await runLater(world, { name: 'charge', afterSeconds: 600, data: { invoice: 2 } });
  await pass(900);
  expect(calls.filter(({ attempt }) => attempt === 2).map(({ data }) => data.invoice)).toEqual([1, 2]);
});

test('a container’s run is recorded with the data that it was launched with', async () => {
  const scheduler = createTestScheduler({
    targets: async () => {
      await scheduler.sleep({ minutes: 10 });
      throw new Error('Exit code 3.');
    },
  });
  await scheduler.jobs.put('j', { target: { type: 'ecs', task: 'report' } });
  await scheduler.triggers.put('t', { job: { name: 'j' }, ...after(1, { data: { invoice: 1 } }) });
  await scheduler.advance({ minutes: 1 });
  await scheduler.triggers.delete('t');
  await scheduler.triggers.put('t', { job: { name: 'j' }, ...after(86_400, { data: { invoice: 2 } }) });
  await scheduler.advance({ minutes: 15 });
  const [{ id }] = await scheduler.history('j');
  expect(await scheduler.runs.get(id)).toMatchObject({ state: 'failed', data: { invoice: 1 } });
});

test('a backfill follows its job to a queue with a limit', async () => {
  const world = await cluster({ inMemory: true, queues: [{ name: 'one', concurrency: 1 }] });
  const { scheduler, pass, calls } = world;
  const job = { target: handler('work'), data: { seconds: 20 }, triggers: [{ ...hourly, paused: true }] };
  await scheduler.jobs.put('j', { ...job, overlap: 'wait' });
  await backfill(world, 6);
  await pass(5);
  await scheduler.jobs.put('j', { ...job, queue: 'one' });
  await pass(600);
  expect([calls.length, mostAtOnce(calls.slice(1))]).toEqual([6, 1]);
});

test('a manual run’s retry follows its job to a queue that allows more time', async () => {
  const queues = [{ name: 'short', maxTimeoutSeconds: 30 }];
  const { scheduler, pass } = await cluster({ inMemory: true, queues });
  const job = { target: handler('work'), data: { seconds: 100 }, retry: { maxAttempts: 2, backoffSeconds: 60 } };
  await scheduler.jobs.put('j', { ...job, queue: 'short', timeoutSeconds: 30 });
  const { id } = await scheduler.jobs.run('j');
  await pass(40);
  await scheduler.jobs.put('j', { ...job, timeoutSeconds: 300 });
  await pass(600);
  expect(await scheduler.runs.get(id)).toMatchObject({ state: 'succeeded', attempts: 2, error: null });
});

test('a backfill can be interrupted after its trigger has been deleted', async () => {
  const world = await cluster({ inMemory: true });
  const { scheduler, api, pass, calls } = world;
  const triggers = [{ ...hourly, paused: true }];
  await scheduler.jobs.put('j', { target: handler('work'), data: { seconds: 20 }, overlap: 'wait', triggers });
  await backfill(world, 10);
  await pass(5);
  await scheduler.triggers.delete('t');
  const { status } = await api('POST', '/v1/jobs/DEFAULT/j/interrupt');
  await pass(600);
  expect({ status, calls: calls.length }).toEqual({ status: 200, calls: 1 });
});

test('an async attempt keeps its time-out between heartbeats after its job is deleted', async () => {
  const { scheduler, api, pass } = await cluster({ inMemory: true });
  await scheduler.jobs.put('j', { target: handler('ok', { async: true }), timeoutSeconds: 3600 });
  const { id } = await scheduler.jobs.run('j');
  await pass(10);
  await scheduler.jobs.delete('j');
  expect((await api('POST', `/v1/runs/${id}/heartbeat`, {})).status).toBe(200);
  await pass(300);
  const { status } = await api('POST', `/v1/runs/${id}/complete`, { state: 'succeeded' });
  expect([status, (await scheduler.runs.get(id)).state]).toEqual([200, 'succeeded']);
});

test.each(['skip', 'replace'])('a bulk retry of a backfill’s runs runs them all under %s', async (overlap) => {
  const world = await cluster({ inMemory: true });
  const { scheduler, api, pass, states } = world;
  const job = { data: { seconds: 20 }, overlap, triggers: [{ ...hourly, paused: true }] };
  await scheduler.jobs.put('j', { ...job, target: handler('fail') });
  await backfill(world, 4);
  await pass(60);
  await scheduler.jobs.put('j', { ...job, target: handler('work') });
  expect((await api('POST', '/v1/runs/retry', { filter: { jobName: 'j' } })).body.changed).toBe(4);
  await pass(600);
  expect(await states('j')).toEqual(Array(4).fill('succeeded'));
});
