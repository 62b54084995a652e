import { expect, test } from 'vitest';
import { apply } from '../../shared/engine/commands/apply.ts';
import { putCalendar } from '../../shared/engine/commands/calendars.ts';
import { withInvocation } from '../../shared/engine/context/invocation.ts';
import { after, at, cluster, every, forever, gate, handler, START } from '../support/cluster.ts';

const ok = handler('ok');
const names = (things) => things.map(({ name }) => name);

test('declaring the same trigger at each start-up fires nothing and keeps its count and pause', async () => {
  const { scheduler, pass, times } = await cluster();
  for (let startUp = 0; startUp < 4; startUp++) {
    await scheduler.jobs.put('j', { description: `release ${startUp}`, target: ok, triggers: [every(10)] });
    await pass(3);
  }
  await scheduler.triggers.pause('j');
  const job = await scheduler.jobs.put('j', { target: ok, triggers: [every(10, { priority: 9 })] });
  expect(times()).toEqual([0, 10]);
  expect(job.triggers).toMatchObject([{ timesFired: 2, state: 'paused', nextFireAt: at(20), priority: 9 }]);
});

test('a finished job goes, is remembered so that a deploy does not fire it, and DELETE forgets it', async () => {
  const { scheduler, pass, calls, api } = await cluster();
  const document = { jobs: [{ name: 'j', target: ok, triggers: [after(1)] }] };
  await scheduler.apply(document);
  await pass(2);
  expect((await api('GET', '/v1/jobs/DEFAULT/j')).status).toBe(404);
  expect((await api('GET', '/v1/jobs')).body.items).toEqual([]);
  expect(names((await scheduler.apply(document)).unchanged)).toEqual(['j']);
  await pass(2);
  expect(calls).toHaveLength(1);
  await scheduler.jobs.delete('j');
  await scheduler.apply(document);
  await pass(2);
  expect(new Set(calls.map(({ runId }) => runId)).size).toBe(2);
});

test.for([
  ['on time', 5, 'smart', ['succeeded']],
  ['late', -600, 'smart', ['misfired', 'succeeded']],
  ['too late', -600, 'skip', ['misfired']],
])('a single time that was %s is not fired again by new data', async ([, seconds, misfire, expected]) => {
  const { scheduler, pass, states } = await cluster();
  const declare = (release) =>
    scheduler.jobs.put('j', {
      target: ok,
      triggers: [{ schedule: { type: 'once', at: at(seconds) }, misfire, data: { release } }],
    });
  await declare(1);
  await pass(10);
  expect((await declare(2)).warnings).toEqual([expect.stringContaining('has already finished')]);
  await pass(10);
  expect(await states('j')).toEqual(expected);
  expect(await scheduler.jobs.get('j').catch(({ status }) => status)).toBe(404);
});

test('a new schedule with a past start does not fire a time that the old one fired', async () => {
  const { scheduler, pass, times } = await cluster();
  await scheduler.jobs.put('j', { target: ok, triggers: [every(10, { startAt: at(0) })] });
  await pass(11);
  await scheduler.jobs.put('j', { target: ok, triggers: [every(5, { startAt: at(0) })] });
  await pass(5);
  expect(times()).toEqual([0, 10, 15]);
});

test('past times: a start only anchors, a once misfires, and what has ended is complete with a warning', async () => {
  const { scheduler, pass, calls } = await cluster();
  const create = (name, trigger) => scheduler.jobs.create({ name, target: ok, triggers: [trigger] });
  await create('anchored', every(1000, { startAt: at(-2500) }));
  await create('late', { schedule: { type: 'once', at: at(-3600) } });
  for (const trigger of [
    { schedule: { type: 'once', at: at(-31 * 86_400) } },
    every(5, { startAt: at(-900), endAt: at(-800) }),
  ]) {
    expect(await create(undefined, trigger)).toMatchObject({
      triggers: [{ state: 'complete' }],
      warnings: [expect.stringContaining('nothing left')],
    });
  }
  await pass(500);
  expect(calls.map((call) => [call.job.name, call.scheduledAt])).toEqual([
    ['late', at(0)],
    ['anchored', at(500)],
  ]);
});

test('replacing a job replaces its own triggers and keeps those added alone', async () => {
  const { scheduler, api } = await cluster();
  await scheduler.jobs.put('j', { target: ok, triggers: [every(50), every(60)] });
  await scheduler.triggers.put('extra', { job: { name: 'j' }, ...every(70) });
  expect(names((await scheduler.jobs.put('j', { target: ok, triggers: [every(50)] })).triggers)).toEqual([
    'j',
    'extra',
  ]);
  expect((await api('POST', '/v1/jobs', { name: 'extra', target: ok, triggers: [every(5)] })).status).toBe(409);
  for (const name of ['j', 'extra']) await scheduler.triggers.delete(name);
  expect((await api('GET', '/v1/jobs/DEFAULT/j')).status).toBe(404);
});

test('a job deleted while it runs finishes that attempt, and is neither retried nor fired again', async () => {
  const slowFail = async () => {
    await world.scheduler.sleep({ seconds: 3 });
    throw new Error('no');
  };
  const world = await cluster({ handlers: { slowFail } });
  const { scheduler, pass, calls, states, api } = world;
  await scheduler.jobs.put('j', {
    target: handler('slowFail'),
    retry: { maxAttempts: 5, backoffSeconds: 1 },
    triggers: [every(2)],
  });
  await pass(1);
  await scheduler.jobs.delete('j');
  expect((await api('GET', '/v1/triggers/DEFAULT/j')).status).toBe(404);
  await scheduler.jobs.put('j', { target: ok, triggers: [every(100)] });
  await pass(20);
  expect(calls).toHaveLength(2);
  expect(await states('j')).toEqual(['cancelled', 'succeeded']);
  expect((await scheduler.triggers.get('j')).timesFired).toBe(1);
});

test('racing PUTs all succeed, as if one came after another', async () => {
  const { scheduler, api } = await cluster();
  const trigger = (n) => every(900, { data: { n }, paused: true });
  const put = (n) => api('PUT', '/v1/jobs/DEFAULT/j', { target: ok, data: { n }, triggers: Array(n).fill(trigger(n)) });
  const answers = await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map(put));
  expect(answers.map(({ status }) => status).sort()).toEqual([...Array(7).fill(200), 201]);
  const { data, triggers } = await scheduler.jobs.get('j');
  expect(triggers.map((each) => each.data)).toEqual(Array(data.n).fill(data));
  expect((await api('GET', '/v1/triggers')).body.items).toHaveLength(data.n);
});

test('ETag, If-Match and Idempotency-Key', async () => {
  const { api, pass } = await cluster();
  const post = (body) => api('POST', '/v1/jobs', body, { 'idempotency-key': 'order-1' });
  const job = { target: ok, triggers: [every(1)] };
  const [first, again] = [await post(job), await post(job)];
  expect([first.status, again.status, again.body.name]).toEqual([201, 201, first.body.name]);
  expect((await post({ target: ok })).status).toBe(409);
  const path = first.headers.get('location');
  await pass(2);
  const read = await api('GET', path);
  const put = (description) =>
    api('PUT', path, { ...read.body, description }, { 'if-match': first.headers.get('etag') });
  expect([(await put('a')).status, (await put('b')).status]).toEqual([200, 412]);
  expect((await api('DELETE', path, undefined, { 'if-match': first.headers.get('etag') })).status).toBe(412);
  expect((await api('GET', path)).body.description).toBe('a');
});

test.each([
  [
    'changing a trigger inside it',
    412,
    (scheduler) => scheduler.triggers.put('j', { job: { name: 'j' }, ...every(7) }),
  ],
  [
    'applying that change',
    412,
    (scheduler) => scheduler.apply({ triggers: [{ name: 'j', job: { name: 'j' }, ...every(7) }] }),
  ],
  ['moving that trigger away', 412, (scheduler) => scheduler.triggers.put('j', { job: { name: 'k' }, ...every(60) })],
  ['deleting that trigger', 412, (scheduler) => scheduler.triggers.delete('j')],
  ['declaring it unchanged', 200, (scheduler) => scheduler.triggers.put('j', { job: { name: 'j' }, ...every(60) })],
  ['adding one outside it', 200, (scheduler) => scheduler.triggers.put('t', { job: { name: 'j' }, ...every(7) })],
])('after %s, a job’s old ETag gets %i', async (_what, status, meanwhile) => {
  const { scheduler, api } = await cluster();
  const job = { target: ok, durable: true, triggers: [every(60)] };
  await scheduler.jobs.put('k', { target: ok });
  const { etag } = await scheduler.jobs.put('j', job);
  await meanwhile(scheduler);
  const saved = await api('PUT', '/v1/jobs/DEFAULT/j', { ...job, description: 'new' }, { 'if-match': etag });
  expect(saved.status).toBe(status);
});

test.each([
  ['before', ['to', 'from']],
  ['after', ['from', 'to']],
])('a job whose only trigger moves to a job %s it, and that gets another, is updated', async (_where, order) => {
  const { scheduler, pass } = await cluster();
  const job = (name, trigger) => ({
    name,
    target: ok,
    expect: { failuresInARow: 3 },
    triggers: [{ name: trigger, ...every(60) }],
  });
  await scheduler.apply({ jobs: [job('from', 'moved'), job('to', 'old')] });
  const { health } = await scheduler.jobs.get('from');
  await pass(5);

  const result = await scheduler.apply({ jobs: order.map((name) => job(name, name === 'to' ? 'moved' : 'new')) });
  expect([names(result.created), names(result.updated)]).toEqual([[], order]);
  expect((await scheduler.jobs.get('from')).health).toEqual(health);
});

test('apply is all or nothing, with dryRun, replace, prune and bulk delete', async () => {
  const { scheduler, api } = await cluster();
  const job = (name, more) => ({ group: 'g', name, target: ok, triggers: [every(900, { calendar: 'c' })], ...more });
  const calendars = [
    { name: 'c', type: 'weekly', days: ['SUN'], base: 'd' },
    { name: 'd', type: 'monthly', days: [1] },
  ];
  const bad = await api('POST', '/v1/apply', {
    calendars,
    jobs: [job('a'), job('b', { triggers: [{ schedule: { type: 'cron', expression: '0 0 30 2 *' } }] })],
  });
  expect(bad.body).toMatchObject({
    status: 400,
    field: 'jobs[1].triggers[0].schedule.expression',
    detail: expect.stringContaining('paused'),
  });
  expect((await scheduler.apply({ calendars, jobs: [job('a')], dryRun: true })).created).toHaveLength(3);
  expect(await scheduler.export()).toEqual({ jobs: [] });

  await scheduler.apply({ calendars, jobs: [job('a'), job('b'), job('c'), job('other', { group: 'h' })] });
  const changed = [job('a', { description: 'new' }), job('b'), job('d')];
  expect(names((await scheduler.apply({ jobs: changed, replace: false, dryRun: true })).unchanged)).toEqual(['a', 'b']);
  const result = await scheduler.apply({ jobs: changed, prune: ['g'] });
  expect(result).toMatchObject({
    created: [{ name: 'd' }],
    updated: [{ name: 'a', changed: ['description'] }],
    unchanged: [{ name: 'b' }],
    deleted: [{ name: 'c' }],
  });
  await scheduler.triggers.put('alone', {
    job: { group: 'g', name: 'a' },
    ...every(800, { data: { long: 'x'.repeat(999) } }),
  });
  expect(await scheduler.apply(await scheduler.export())).toMatchObject({
    created: [],
    updated: [],
    unchanged: { length: 7 },
  });
  expect(
    names((await scheduler.deleteMany({ jobs: [{ group: 'g', name: 'a' }, 'missing'], triggers: ['alone'] })).deleted),
  ).toEqual(['alone', 'a']);
});

test.for([
  ['holds its stripes', 'stripe#', 2, 0],
  ['stores its intent', 'chunk#', 2, 0],
  ['writes the jobs', 'job#', 3, 6],
  ['writes the triggers', 'trigger#', 4, 6],
])('an API that dies while it %s leaves all of an apply or none', async ([, kind, nth, expected]) => {
  const data = { pad: 'x'.repeat(50_000) };
  const jobs = [1, 2, 3, 4, 5, 6].map((n) => ({ name: `j${n}`, target: ok, data, triggers: [every(900)] }));
  const { scheduler, pass, faults, host, calls } = await cluster({ inMemory: true, processes: 1 });
  let writes = 0;
  faults.before = (method, _table, item) => {
    if (method === 'put' && item.pk.startsWith(kind)) writes++;
    return writes >= nth ? forever() : undefined;
  };
  faults.loseMessage = () => true;
  void withInvocation(host.engines.pop(), (invocation) => apply(invocation, { jobs }));
  host.addProcess();
  await host.clock.runUntil(START + 11_000);
  faults.before = undefined;
  faults.loseMessage = undefined;
  await pass(61);
  expect((await scheduler.export()).jobs).toHaveLength(expected);
  expect((await scheduler.apply({ jobs })).unchanged).toHaveLength(expected);
  await pass(900);
  expect(new Set(calls.map((call) => call.job.name)).size).toBe(6);
});

test('changing a calendar, or its base, moves triggers that are already claimed, in both directions', async () => {
  const { scheduler, pass, times, api } = await cluster();
  const exclude = (from, to) => scheduler.calendars.put('base', { type: 'daily', from, to });
  await exclude('00:00:10', '00:00:25');
  await scheduler.calendars.put('c', { type: 'holiday', dates: [], base: 'base' });
  await scheduler.jobs.create({ name: 'j', target: ok, triggers: [every(10, { calendar: 'c' })] });
  await pass(11);
  expect((await scheduler.triggers.get('j')).nextFireAt).toBe(at(30));
  await exclude('00:00:40', '00:00:45');
  await pass(18);
  await exclude('00:00:30', '00:00:35');
  await pass(15);
  expect(times()).toEqual([0, 20, 40]);

  const refusal = async (...request) => (await api(...request)).body;
  expect(await refusal('DELETE', '/v1/calendars/c')).toMatchObject({
    status: 409,
    detail: expect.stringContaining('DEFAULT/j'),
  });
  expect((await refusal('DELETE', '/v1/calendars/base')).status).toBe(409);
  expect((await refusal('PUT', '/v1/calendars/base', { type: 'weekly', days: [], base: 'c' })).detail).toMatch(/loop/);
  expect((await refusal('PUT', '/v1/calendars/base', { type: 'cron', expression: '* * * * *' })).detail).toMatch(
    /excludes every time/,
  );
  await scheduler.jobs.delete('j');
  for (const name of ['c', 'base']) expect((await api('DELETE', `/v1/calendars/${name}`)).status).toBe(204);
});

test('a calendar change that lands after a misfire does not bring the missed times back', async () => {
  const { scheduler, host, pass, faults } = await cluster({ processes: 1, config: { misfireThresholdMs: 2000 } });
  const holidays = (date) => ({ type: 'holiday', dates: [date] });
  await scheduler.calendars.put('c', holidays('2030-01-01'));
  const triggers = [every(3, { calendar: 'c', misfire: 'skip' })];
  await scheduler.jobs.put('j', { target: handler('work'), data: { seconds: 7 }, overlap: 'wait', triggers });
  await pass(5.5);
  const slow = gate();
  faults.before = (method, _table, item) =>
    method === 'put' && item.pk.startsWith('calendar#') ? slow.passed : undefined;
  host.addProcess();
  void withInvocation(host.engines.pop(), (invocation) => putCalendar(invocation, 'c', holidays('2030-01-02'), {}));
  await pass(2);
  slow.open();
  await pass(1);
  expect((await scheduler.calendars.get('c')).dates).toEqual(['2030-01-02']);
  expect(await scheduler.history('j')).toMatchObject([{ state: 'succeeded' }, { missed: { from: at(3), to: at(6) } }]);
});

test('a calendar change holds, though a worker with the old one fires after a worker with the new one', async () => {
  const { scheduler, host, pass, faults, times } = await cluster({ inMemory: true, processes: 1 });
  await scheduler.calendars.put('c', { type: 'daily', from: '00:00:05', to: '00:00:30' });
  await scheduler.jobs.put('j', { target: ok, triggers: [every(2, { calendar: 'c' })] });
  await pass(0.25);
  const slow = gate();
  faults.before = (method, _table, item) =>
    method === 'put' && item.pk.startsWith('settings#') ? slow.passed : undefined;
  host.addProcess();
  void withInvocation(host.engines.pop(), (invocation) =>
    putCalendar(invocation, 'c', { type: 'holiday', dates: [] }, {}),
  );
  await pass(0.25);
  const warm = host.engines.pop();
  host.addProcess();
  await pass(2);
  host.engines[0] = warm;
  await pass(2);
  slow.open();
  await pass(4);
  expect(times()).toEqual([0, 2, 4, 6, 8]);
});

test('a new schedule with a past start does not fire the times that the old one missed', async () => {
  const { scheduler, pass, times } = await cluster();
  await scheduler.jobs.put('j', { target: ok, triggers: [every(10, { startAt: at(0), misfire: 'skip' })] });
  await pass(1);
  await scheduler.triggers.pause('j');
  await pass(21);
  await scheduler.triggers.resume('j');
  await scheduler.jobs.put('j', { target: ok, triggers: [every(5, { startAt: at(0) })] });
  await pass(4);
  expect(times()).toEqual([0, 25]);
});

test('a trigger whose calendar leaves it no time is in error until that is put right', async () => {
  const { scheduler, pass, times, faults, events } = await cluster({ inMemory: true });
  faults.tolerated = true;
  await scheduler.listeners.put('l', { events: ['trigger.error'], target: handler('hear') });
  await scheduler.calendars.put('c', { type: 'weekly', days: ['SUN'] });
  await scheduler.jobs.create({
    name: 'j',
    target: ok,
    triggers: [{ schedule: { type: 'cron', expression: '0 1 * * MON' }, calendar: 'c' }],
  });
  await scheduler.calendars.put('c', { type: 'weekly', days: ['MON'] });
  expect(await scheduler.triggers.reset('j')).toMatchObject({
    state: 'error',
    error: expect.stringContaining('excludes every time'),
  });
  await scheduler.calendars.put('c', { type: 'weekly', days: ['TUE'] });
  await pass(3600);
  expect(times()).toEqual([3600]);
  expect(events).toMatchObject([{ event: 'trigger.error', trigger: { name: 'j' } }]);
});
