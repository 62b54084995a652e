// Timers and throttles that are set, changed or recovered while their runs wait or end.
import { expect, test } from 'vitest';
import { at, cluster, dieAfterRecording, every, handler } from '../support/cluster.ts';

test('giving a throttle a rate does not deadlock the runs that pass two', async () => {
  const { scheduler, pass, calls } = await cluster({ inMemory: true });
  await scheduler.throttles.put('a', { concurrency: 1 });
  await scheduler.throttles.put('b', { concurrency: 1 });
  await scheduler.jobs.put('long', { target: handler('work'), throttles: ['b'], timeoutSeconds: 120 });
  await scheduler.jobs.put('j', { target: handler('ok'), throttles: ['a', 'b'] });
  await scheduler.enqueue('long', { seconds: 60 });
  await pass(10);
  // It takes its place in `a`, and waits for `b`.
  await scheduler.timers.set('j', 'first', { after: { seconds: 1 } });
  await pass(10);
  // A rate puts `b` before `a`.
  await scheduler.throttles.put('b', { concurrency: 1, rate: { count: 10, perSeconds: 1 } });
  await pass(15);
  await scheduler.timers.set('j', 'overdue', { at: at(5) });
  await pass(3600);
  await scheduler.enqueue('long', { seconds: 1 });
  await pass(600);
  expect(calls.map(({ job, timer }) => timer ?? job.name).sort()).toEqual(['first', 'long', 'long', 'overdue']);
});

test('a timer set during its own async run is not skipped when that run times out', async () => {
  const { scheduler, pass, calls, states } = await cluster({ inMemory: true });
  await scheduler.jobs.put('j', { target: handler('ok', { async: true }), overlap: 'skip', timeoutSeconds: 30 });
  await scheduler.timers.set('j', 'k', { after: { seconds: 1 }, data: { edit: 1 } });
  await pass(5);
  await scheduler.timers.set('j', 'k', { after: { seconds: 1 }, data: { edit: 2 } });
  await pass(300);
  expect(await states('j')).toEqual(['timedOut', 'timedOut']);
  expect(calls.map(({ data }) => data.edit)).toEqual([1, 2]);
});

test('a timer is not skipped for its own run that a dead worker recorded and did not close', async () => {
  const { scheduler, pass, calls, faults, states } = await cluster({ inMemory: true });
  await scheduler.jobs.put('j', { target: handler('ok'), overlap: 'skip', timeoutSeconds: 10 });
  faults.loseMessage = ({ kind }) => kind === 'watch';
  dieAfterRecording(faults);
  await scheduler.timers.set('j', 'k', { after: { seconds: 1 }, data: { edit: 1 } });
  await pass(25);
  await scheduler.timers.set('j', 'k', { after: { seconds: 1 }, data: { edit: 2 } });
  await pass(300);
  expect(await states('j')).toEqual(['succeeded', 'succeeded']);
  expect(calls.map(({ data }) => data.edit)).toEqual([1, 2]);
});

test('maxDelay still counts from the first call while the fire waits for a throttle', async () => {
  const { scheduler, pass, calls } = await cluster({ inMemory: true });
  await scheduler.throttles.put('t', { concurrency: 1 });
  await scheduler.jobs.put('busy', { target: handler('work'), throttles: ['t'] });
  await scheduler.jobs.put('j', { target: handler('ok'), throttles: ['t'] });
  // Other work keeps the line about 25 s long, and the document is edited every 10 s.
  for (let n = 0; n < 3; n++) await scheduler.enqueue('busy', { seconds: 10 });
  for (let n = 0; n < 60; n++) {
    await scheduler.timers.set('j', 'doc', { after: { seconds: 30 }, maxDelay: { seconds: 55 } });
    await scheduler.enqueue('busy', { seconds: 10 });
    await pass(10);
  }
  await pass(120);
  expect(calls.find(({ timer }) => timer === 'doc').at).toBeLessThan(120);
});

test('a fixedDelay timer that has ended is not pending while a run of it is retried by hand', async () => {
  const flaky = ({ attempt, data }) =>
    attempt === 1 && !data.again ? Promise.reject(new Error('no')) : world.scheduler.sleep({ seconds: 10 });
  const world = await cluster({ inMemory: true, handlers: { flaky } });
  const { scheduler, pass, calls } = world;
  await scheduler.jobs.put('j', { target: handler('flaky') });
  await scheduler.timers.set('j', 'k', { schedule: { type: 'fixedDelay', delaySeconds: 60 }, endAt: at(30) });
  await pass(100);
  expect((await scheduler.timers.get('j', 'k')).state).toBe('complete');
  await scheduler.runs.retry(calls[0].runId);
  await pass(2);
  await scheduler.timers.set('j', 'k', { after: { seconds: 30 }, data: { again: true }, ifExists: 'keep' });
  await pass(300);
  expect(calls.filter(({ data }) => data.again)).toHaveLength(1);
});

test('a calendar that a one-off timer’s next fire needs is not deleted during its run', async () => {
  const polls = async () => {
    await world.scheduler.sleep({ seconds: 10 });
    return world.calls.length === 1 ? { nextFireAt: at(100) } : 'done';
  };
  const world = await cluster({ inMemory: true, handlers: { polls } });
  const { scheduler, pass, calls, api, faults } = world;
  faults.tolerated = true;
  await scheduler.calendars.put('c', { type: 'holiday', dates: ['2027-12-25'] });
  await scheduler.jobs.put('j', { target: handler('polls') });
  await scheduler.timers.set('j', 'k', { after: { seconds: 1 }, calendar: 'c' });
  await pass(5);
  await api('DELETE', '/v1/calendars/c');
  await pass(300);
  expect(await scheduler.timers.get('j', 'k')).not.toHaveProperty('error');
  expect(calls).toHaveLength(2);
});

test('waiting runs go on without a dropped throttle, though the store fails in that change', async () => {
  const { scheduler, api, pass, calls, faults } = await cluster({ inMemory: true });
  await scheduler.throttles.put('t', { rate: { count: 1, perSeconds: 3600 } });
  await scheduler.jobs.put('j', { target: handler('ok'), throttles: ['t'] });
  for (const key of ['a', 'b', 'c']) await scheduler.timers.set('j', key, { after: { seconds: 1 } });
  await pass(10);
  // The store fails from the job's write on, so a tick has to finish the transaction.
  faults.tolerated = true;
  faults.after = (method, table, item) => {
    if (method === 'put' && table === 'jobs' && item.pk.startsWith('job#'))
      faults.before = () => Promise.reject(new Error('The store is down.'));
  };
  await api('PUT', '/v1/jobs/DEFAULT/j', { target: handler('ok') });
  expect(faults.before).toBeDefined();
  Object.assign(faults, { before: undefined, after: undefined });
  await pass(200);
  // The client sends its request again.
  await scheduler.jobs.put('j', { target: handler('ok') });
  await pass(1800);
  expect(calls).toHaveLength(3);
});

test.each([
  [13, 10.5],
  [2, 200],
])(
  'a throttled timer with maxDelay and misfire: skip that is set %d times, %d s apart, still runs',
  async (count, gap) => {
    const { scheduler, pass, states } = await cluster({ inMemory: true, processes: 1 });
    await scheduler.throttles.put('t', { concurrency: 1 });
    await scheduler.jobs.put('busy', { target: handler('work'), throttles: ['t'], timeoutSeconds: 400 });
    await scheduler.jobs.put('j', { target: handler('ok'), throttles: ['t'] });
    await scheduler.enqueue('busy', { seconds: 300 });
    const edit = () =>
      scheduler.timers.set('j', 'doc', { after: { seconds: 30 }, maxDelay: { seconds: 60 }, misfire: 'skip' });
    for (let n = 0; n < count; n++) {
      await edit();
      await pass(gap);
    }
    await pass(600);
    expect(await states('j')).toContain('succeeded');
  },
);

test('a frequent trigger whose fire is skipped gives up the place that was taken for it', async () => {
  const { scheduler, pass, faults } = await cluster({ inMemory: true, queues: [{ name: 'few', concurrency: 4 }] });
  await scheduler.throttles.put('t', { concurrency: 1 });
  // The fire is given its places, and the message that passes it to its queue is lost.
  faults.loseMessage = (message) => JSON.stringify(message).includes('"place"');
  const triggers = [every(5, { startAfterSeconds: 5 })];
  const job = { target: handler('ok'), overlap: 'skip', durable: true, queue: 'few', throttles: ['t'], triggers };
  await scheduler.jobs.put('j', job);
  await pass(12);
  faults.loseMessage = undefined;
  // It is due earlier than the trigger, so it takes the gate, and then waits for the trigger's place.
  await scheduler.timers.set('j', 'k', { at: at(1) });
  await pass(600);
  expect((await scheduler.timers.get('j', 'k')).lastRun.state).toBe('succeeded');
});
