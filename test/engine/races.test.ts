// Edits, recoveries and other runs that overtake a worker while it finalizes a run.
import { expect, test } from 'vitest';
import {
  after,
  at,
  cluster,
  dieAfterRecording,
  every,
  forever,
  freezeBeforeRecording,
  handler,
  secondsOf,
} from '../support/cluster.ts';

const statusOf = async ({ api }, job) => (await api('GET', `/v1/jobs/DEFAULT/${job}`)).status;
const slowly = (world, seconds, answer) => world.scheduler.sleep({ seconds }).then(() => answer);

test.each(['scheduled', 'manual'])(
  'a %s run of a deleted job does not unschedule the job made after it',
  async (how) => {
    const stops = () => slowly(world, 10, { unschedule: 'job' });
    const world = await cluster({ inMemory: true, handlers: { stops } });
    const { scheduler, pass, calls } = world;
    const triggers = how === 'manual' ? [] : [after(1, { name: 'old' })];
    await scheduler.jobs.put('j', { target: handler('stops'), durable: true, triggers });
    if (how === 'manual') await scheduler.jobs.run('j');
    await pass(3);
    await scheduler.jobs.delete('j');
    const fresh = every(60, { name: 'new', startAfterSeconds: 60 });
    await scheduler.jobs.put('j', { target: handler('ok'), durable: true, triggers: [fresh] });
    await pass(200);
    expect((await scheduler.history('j'))[0].warnings).toEqual([expect.stringContaining('its job was deleted')]);
    expect((await scheduler.jobs.get('j')).triggers).toMatchObject([{ state: 'normal' }]);
    expect(calls.filter(({ trigger }) => trigger.name === 'new')).toHaveLength(3);
  },
);

test.each([true, false])('a trigger added after an unschedule goes on (worker dies: %s)', async (dies) => {
  const stops = ({ trigger }) => (trigger.name === 'a' ? { unschedule: 'job' } : 'fine');
  const { scheduler, pass, calls, faults } = await cluster({ inMemory: true, handlers: { stops } });
  const job = { target: handler('stops'), durable: true, timeoutSeconds: 60 };
  const triggers = [every(1000, { name: 'a', startAfterSeconds: 1 }), after(5000, { name: 'b' })];
  await scheduler.jobs.put('j', { ...job, triggers });
  // It dies once it has stopped `b`, before it closes its run.
  faults.after = (method, table, item) => {
    if (!dies || method !== 'put' || table !== 'triggers' || !item.body.includes('unscheduled')) return undefined;
    faults.after = undefined;
    return forever();
  };
  await pass(10);
  expect(await scheduler.triggers.get('b')).toMatchObject({ state: 'complete' });
  await scheduler.triggers.put('c', { job: { name: 'j' }, ...every(100, { startAfterSeconds: 100 }) });
  await pass(350);
  expect(calls.filter(({ trigger }) => trigger.name === 'c')).toHaveLength(3);
});

test('a frozen worker’s late answer is ignored while the next attempt runs', async () => {
  const stops = ({ attempt, trigger }) => {
    if (trigger.name === 'b') return 'fine';
    return attempt === 1 ? { unschedule: 'job' } : slowly(world, 30).then(() => Promise.reject(new Error('no')));
  };
  const world = await cluster({ inMemory: true, handlers: { stops } });
  const { scheduler, pass, faults, calls, events, states } = world;
  await scheduler.listeners.put('l', { events: ['run.succeeded', 'run.failed'], target: handler('hear') });
  const thaw = freezeBeforeRecording(faults);
  const triggers = [every(1000, { name: 'a', startAfterSeconds: 1 }), after(5000, { name: 'b' })];
  await scheduler.jobs.put('j', { target: handler('stops'), triggers });
  await pass(80);
  expect(calls.map(({ attempt }) => attempt)).toEqual([1, 2]);
  thaw();
  await pass(60);
  expect(await states('j')).toEqual(['failed']);
  expect(events.map(({ event }) => event)).toEqual(['run.failed']);
  expect((await scheduler.triggers.get('b')).state).toBe('normal');
});

test('a job stays while a run is open, though an earlier run has unscheduled its trigger', async () => {
  const stops = () => (world.calls.length === 1 ? slowly(world, 15, { unschedule: 'trigger' }) : slowly(world, 50));
  const world = await cluster({ inMemory: true, handlers: { stops } });
  const { scheduler, pass, events } = world;
  await scheduler.listeners.put('l', { events: ['trigger.completed'], target: handler('hear') });
  await scheduler.jobs.put('j', {
    target: handler('stops'),
    overlap: 'allow',
    triggers: [every(10, { startAfterSeconds: 1 })],
  });
  await pass(5);
  expect(await statusOf(world, 'j')).toBe(200);
  await pass(15);
  expect(world.calls.map(({ endedAt }) => endedAt)).toEqual([16, undefined]);
  expect(await statusOf(world, 'j')).toBe(200);
  await pass(100);
  expect(events.map((event) => secondsOf(event.at))).toEqual([61]);
});

test('a trigger that is given a new schedule during its last run is not told as completed', async () => {
  const { scheduler, pass, events } = await cluster({ inMemory: true });
  await scheduler.listeners.put('l', { events: ['trigger.completed'], target: handler('hear') });
  const job = { target: handler('work'), data: { seconds: 10 } };
  await scheduler.jobs.put('j', { ...job, triggers: [after(1, { name: 't' })] });
  await pass(3);
  await scheduler.jobs.put('j', { ...job, triggers: [every(1000, { name: 't', startAfterSeconds: 500 })] });
  await pass(30);
  expect((await scheduler.triggers.get('t')).state).toBe('normal');
  expect(events.map(({ event }) => event)).toEqual([]);
});

test('a job stays when a calendar gives its trigger more fires during the last run', async () => {
  const world = await cluster({ inMemory: true });
  const { scheduler, pass, calls } = world;
  await scheduler.calendars.put('c', { type: 'holiday', dates: ['2027-01-05', '2027-01-06'] });
  const triggers = [every(86_400, { name: 't', startAt: at(1), endAt: at(200_000), calendar: 'c' })];
  await scheduler.jobs.put('j', { target: handler('work'), data: { seconds: 150 }, timeoutSeconds: 200, triggers });
  await pass(3);
  await scheduler.calendars.put('c', { type: 'holiday', dates: ['2027-02-01'] });
  expect(await statusOf(world, 'j')).toBe(200);
  await pass(200);
  const status = await statusOf(world, 'j');
  await pass(90_000);
  expect({ status, calls: calls.length }).toEqual({ status: 200, calls: 2 });
});

test.each(['nextFireAt', 'recurring'])(
  'maxDelay counts from the first call since the timer fired (%s)',
  async (how) => {
    const polls = () => (how === 'nextFireAt' && world.calls.length === 1 ? { nextFireAt: at(5000) } : 'fine');
    const world = await cluster({ inMemory: true, handlers: { polls } });
    const { scheduler, pass, calls } = world;
    await scheduler.jobs.put('j', { target: handler('polls'), durable: true });
    const set = async (body) => {
      const { status, body: answer } = await world.api('PUT', '/v1/jobs/DEFAULT/j/timers/k', body);
      expect(status, JSON.stringify(answer)).toBeLessThan(300);
    };
    await set(how === 'recurring' ? every(5000, { startAt: at(1) }) : { afterSeconds: 1 });
    await pass(1000);
    await set({ afterSeconds: 60, maxDelaySeconds: 300 });
    await pass(100);
    expect(calls.map((call) => [call.at, secondsOf(call.scheduledAt)])).toEqual([
      [1, 1],
      [1060, 1060],
    ]);
  },
);

test('a timer that is cancelled during its run is not set again by that run’s nextFireAt', async () => {
  const polls = () => slowly(world, 10).then(() => ({ nextFireAt: at(world.calls.length * 100) }));
  const world = await cluster({ inMemory: true, handlers: { polls } });
  const { scheduler, pass, calls, api } = world;
  await scheduler.jobs.put('j', { target: handler('polls'), durable: true });
  await api('PUT', '/v1/jobs/DEFAULT/j/timers/k', { afterSeconds: 1 });
  await pass(3);
  expect(await scheduler.timers.cancel('j', 'k')).toBe(false);
  await pass(350);
  expect(calls.map((call) => call.at)).toEqual([1]);
});

test.each(['fixedDelay', 'timer', 'remade'])('a retry by hand of a run that is not closed (%s)', async (how) => {
  const failsOnce = () => (world.calls.length === 1 ? Promise.reject(new Error('declined')) : 'charged');
  const world = await cluster({ inMemory: true, handlers: { failsOnce } });
  const { scheduler, pass, calls, faults, api, states } = world;
  const job = { target: handler('failsOnce'), keepLogs: 'none', durable: true };
  const schedule = { type: 'fixedDelay', delaySeconds: 200 };
  dieAfterRecording(faults);
  await scheduler.jobs.put('j', { ...job, triggers: how === 'timer' ? [] : [{ schedule, startAt: at(1) }] });
  if (how === 'timer') await api('PUT', '/v1/jobs/DEFAULT/j/timers/k', { schedule, startAt: at(1) });
  await pass(2);
  if (how === 'remade') {
    await scheduler.jobs.delete('j');
    await scheduler.jobs.put('j', { ...job, triggers: [{ schedule, startAt: at(201) }] });
  }
  await scheduler.runs.retry(calls[0].runId);
  await pass(300);
  expect(calls.map((call) => [call.at, call.attempt])).toEqual([
    [1, 1],
    [2, 2],
    [201, 1],
  ]);
  expect(await states('j')).toEqual(['succeeded', 'succeeded']);
});

test('a chained job runs once though its starter dies before recording', async () => {
  const { scheduler, pass, calls, faults } = await cluster({ inMemory: true });
  await scheduler.jobs.put('next', { target: handler('ok') });
  faults.before = (method, table, item) => {
    if (method !== 'put' || table !== 'runs' || !item.body.includes('"first"') || item.body.includes('"cause"'))
      return undefined;
    faults.before = undefined;
    return forever();
  };
  await scheduler.jobs.put('first', { target: { type: 'job', name: 'next' }, durable: true, triggers: [after(1)] });
  await pass(200);
  expect(await scheduler.history('first')).toMatchObject([{ state: 'succeeded', attempts: 2 }]);
  expect(calls).toHaveLength(1);
});
