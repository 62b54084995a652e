// Redeploys, pauses and changes of `expect` that meet a job in mid-life.
import { expect, test } from 'vitest';
import { applyInParts } from '../../cli/apply/in-parts.ts';
import { PART_SIZE } from '../../cli/apply/parts.ts';
import { after, at, cluster, every, handler, secondsOf } from '../support/cluster.ts';

const [HOUR, DAY] = [3600, 86_400];
const cron = (expression, more = {}) => ({ schedule: { type: 'cron', expression, timeZone: 'UTC' }, ...more });
const once = (seconds, more = {}) => ({ schedule: { type: 'once', at: at(seconds) }, ...more });

/** `deploy` applies a file with the job `j`, and `alarms` lists when and why it turned unhealthy. */
async function deploying(options = {}) {
  const world = await cluster({ inMemory: true, processes: 1, ...options });
  await world.scheduler.listeners.put('l', { events: ['job.unhealthy'], target: handler('hear') });
  const deploy = (job, more = {}) =>
    world.scheduler.apply({ jobs: [{ name: 'j', target: handler('ok'), durable: true, ...job }], ...more });
  const alarms = () => world.events.map((event) => [secondsOf(event.at), event.health.reason]);
  return { ...world, deploy, alarms };
}

test('a once with catchUpFrom does not fire again when its file is applied after it has expired', async () => {
  const { deploy, pass, calls, scheduler } = await deploying();
  // `imported` is as the import from Quartz writes a one-off trigger.
  const triggers = [once(60, { name: 'imported', catchUpFrom: at(60) }), once(61, { name: 'plain' })];
  await deploy({ triggers });
  await pass(120);
  await scheduler.outage({ days: 40 });
  await deploy({ triggers });
  await pass(120);
  expect(calls.map(({ trigger }) => trigger.name)).toEqual(['imported', 'plain']);
});

test.each([
  ['a finished delay', after(60)],
  ['a daily interval', every(DAY)],
])('%s that moves from its job to the file’s triggers does not fire again', async (_, trigger) => {
  const { deploy, pass, times } = await deploying();
  await deploy({ triggers: [{ ...trigger, name: 't' }] });
  await pass(600);
  await deploy({}, { triggers: [{ ...trigger, name: 't', job: { name: 'j' } }] });
  await pass(120);
  expect(times()).toHaveLength(1);
});

test('an apply in parts refuses a trigger whose job it would prune, as one request does', async () => {
  const { deploy, scheduler } = await deploying();
  await deploy({});
  const file = {
    prune: ['DEFAULT'],
    jobs: ['a', 'b', 'c'].map((name) => ({ name, target: handler('ok') })),
    triggers: [cron('0 9 * * *', { name: 't', job: { name: 'j' } })],
  };
  await expect(scheduler.apply(file)).rejects.toMatchObject({ field: 'triggers[0].job' });
  const reporter = { progress() {}, stopped() {} };
  const applying = applyInParts(scheduler, file, reporter, { ...PART_SIZE, entries: 2 });
  await expect(applying).rejects.toMatchObject({ field: 'triggers[0].job' });
});

test('catchUpFrom owes the fires from a startAt, and is refused without one', async () => {
  const { deploy, pass, times } = await deploying();
  await pass(60);
  const trigger = cron('0 * * * *', { catchUpFrom: at(-2 * HOUR), misfire: 'fireAll' });
  await expect(deploy({ triggers: [trigger] })).rejects.toThrow(/catchUpFrom: needs a startAt/);
  await deploy({ triggers: [{ ...trigger, startAt: at(-2 * HOUR) }] });
  await pass(120);
  expect(times()).toEqual([-2 * HOUR, -HOUR, 0]);
});

test('a new schedule does not pause a trigger that was declared paused and has been resumed', async () => {
  const { deploy, pass, scheduler, times } = await deploying();
  await deploy({ triggers: [cron('10 * * * *', { paused: true })] });
  await scheduler.jobs.resume('j');
  await deploy({ triggers: [cron('20 * * * *', { paused: true })] });
  await pass(1500);
  expect(times()).toEqual([1200]);
});

test('a new schedule with an unchanged paused: false keeps the pause of pauseAfterFailures', async () => {
  const { deploy, pass, times } = await deploying();
  const job = { target: handler('fail'), expect: { pauseAfterFailures: 2 } };
  await deploy({ ...job, triggers: [every(60, { paused: false })] });
  await pass(200);
  expect(times()).toEqual([0, 60]);
  await deploy({ ...job, triggers: [every(100, { paused: false })] });
  await pass(500);
  expect(times()).toEqual([0, 60]);
});

test.each(['resumed by itself', 'renamed by a deploy'])(
  'pauseAfterFailures pauses again a trigger that was %s',
  async (how) => {
    const { deploy, pass, scheduler, times } = await deploying();
    const job = { target: handler('fail'), expect: { pauseAfterFailures: 2 } };
    await deploy({ ...job, triggers: [cron('* * * * *', { name: 't', misfire: 'skip' })] });
    await pass(90);
    expect(times()).toEqual([0, 60]);
    if (how === 'resumed by itself') await scheduler.triggers.resume('t');
    else await deploy({ ...job, triggers: [cron('* * * * *', { name: 'u', misfire: 'skip' })] });
    await pass(600);
    expect(times()).toEqual([0, 60, 120]);
  },
);

test('a new schedule for a paused job raises no alarm', async () => {
  const { deploy, pass, scheduler, alarms } = await deploying();
  const job = { expect: { finishWithinSeconds: 300 } };
  await deploy({ ...job, triggers: [cron('10 * * * *')] });
  await scheduler.jobs.pause('j');
  await pass(900);
  await deploy({ ...job, triggers: [cron('50 * * * *')] });
  await pass(600);
  expect(alarms()).toEqual([]);
});

test('a fire that fell in a trigger’s own pause counts from the resume', async () => {
  const { deploy, pass, scheduler, alarms, states } = await deploying();
  await deploy({
    target: handler('work'),
    data: { seconds: 100 },
    timeoutSeconds: 200,
    expect: { finishWithinSeconds: 300 },
    triggers: [cron('10 * * * *', { misfire: 'fireAll' })],
  });
  await scheduler.triggers.pause('j');
  await pass(1210);
  await scheduler.triggers.resume('j');
  await pass(400);
  expect(await states('j')).toEqual(['succeeded']);
  expect(alarms()).toEqual([]);
});

test('finishWithinSeconds notices fires that wait behind a run that was stuck before it was added', async () => {
  const { deploy, pass, alarms, calls } = await deploying();
  const job = { target: handler('ok', { async: true }), timeoutSeconds: DAY, overlap: 'wait', triggers: [every(600)] };
  await deploy(job);
  await pass(1000);
  await deploy({ ...job, expect: { finishWithinSeconds: 300 } });
  await pass(HOUR);
  expect(calls).toHaveLength(1);
  expect(alarms()).toHaveLength(1);
});

test('finishWithinSeconds alarms again if fires still do not start after a success', async () => {
  const { deploy, pass, scheduler, alarms, times } = await deploying();
  await deploy({
    target: handler('ok', { async: true }),
    timeoutSeconds: DAY,
    overlap: 'wait',
    expect: { finishWithinSeconds: 300 },
    triggers: [every(600, { misfire: 'fireAll' })],
  });
  await pass(1600);
  expect(alarms()).toHaveLength(1);
  const [stuck] = (await scheduler.jobs.get('j')).running;
  await scheduler.runs.complete(stuck.id, { state: 'succeeded' });
  // The next run hangs too, and six more fires come due behind it.
  await pass(HOUR);
  expect(times()).toEqual([0, 600]);
  expect(alarms()).toHaveLength(2);
});

test.each([
  [300, HOUR, 0],
  [HOUR, 300, 1],
])('a failed fire’s deadline follows a change of finishWithinSeconds from %i to %i', async (from, to, count) => {
  const { deploy, pass, alarms } = await deploying();
  const job = { target: handler('fail'), triggers: [every(DAY, { startAfterSeconds: 10 })] };
  await deploy({ ...job, expect: { finishWithinSeconds: from } });
  await pass(60);
  await deploy({ ...job, expect: { finishWithinSeconds: to } });
  await pass(900);
  expect(alarms()).toHaveLength(count);
});

test('a run that fails after expect was added in its course raises an alarm', async () => {
  const slowFailure = () => world.scheduler.sleep({ seconds: 200 }).then(() => Promise.reject(new Error('boom')));
  const world = await deploying({ handlers: { slowFailure } });
  const job = { target: handler('slowFailure'), timeoutSeconds: 300, triggers: [every(DAY)] };
  await world.deploy(job);
  await world.pass(30);
  await world.deploy({ ...job, expect: { finishWithinSeconds: 600, failuresInARow: 1 } });
  await world.pass(1200);
  expect(await world.states('j')).toEqual(['failed']);
  expect(world.alarms()).toHaveLength(1);
});

test('a run that fails after pauseAfterFailures was taken out does not pause the job', async () => {
  const slowFailure = () => world.scheduler.sleep({ seconds: 200 }).then(() => Promise.reject(new Error('boom')));
  const world = await deploying({ handlers: { slowFailure } });
  const job = { target: handler('slowFailure'), timeoutSeconds: 300, triggers: [every(600)] };
  await world.deploy({ ...job, expect: { pauseAfterFailures: 1 } });
  await world.pass(30);
  await world.deploy({ ...job, expect: { failuresInARow: 5 } });
  await world.pass(700);
  expect(world.times()).toEqual([0, 600]);
});

test('the success of a long run counts for an expect that was added during it', async () => {
  const { scheduler, pass, states } = await cluster({ inMemory: true, processes: 1 });
  const job = { target: handler('work'), timeoutSeconds: 800 };
  await scheduler.jobs.put('j', job);
  await scheduler.enqueue('j', { seconds: 700 });
  await pass(120);
  await scheduler.jobs.put('j', { ...job, expect: { succeedEverySeconds: 900 } });
  // The run succeeds at 700 s, so the next success is owed at 1,600 s.
  await pass(1080);
  expect(await states('j')).toEqual(['succeeded']);
  expect((await scheduler.jobs.get('j')).health.reason).toBeUndefined();
});

test('finishWithinSeconds that is put back raises no alarm for a fire from before it was dropped', async () => {
  const flaky = () => (world.calls.length === 1 ? Promise.reject(new Error('no')) : 'fine');
  const world = await cluster({ inMemory: true, processes: 1, handlers: { flaky } });
  const { scheduler, pass } = world;
  const put = (more) =>
    scheduler.jobs.put('j', {
      target: handler('flaky'),
      triggers: [every(600)],
      expect: { failuresInARow: 5, ...more },
    });
  await put({ finishWithinSeconds: 300 });
  await pass(60);
  await put({});
  await pass(7200);
  await put({ finishWithinSeconds: 300 });
  await pass(120);
  expect((await scheduler.jobs.get('j')).health.reason).toBeUndefined();
});

test.each(['jobs', 'triggers'])('a second pause (of %s) raises no alarm for the fires of the first', async (kind) => {
  const { scheduler, pass, events } = await cluster({ inMemory: true, processes: 1 });
  await scheduler.listeners.put('l', { events: ['job.unhealthy'], target: handler('hear') });
  await scheduler.jobs.put('j', {
    target: handler('work'),
    data: { seconds: 50 },
    overlap: 'wait',
    expect: { finishWithinSeconds: 900 },
    triggers: [every(600, { misfire: 'fireAll' })],
  });
  await pass(100);
  await scheduler[kind].pause('j');
  await pass(3600);
  // Six fires are owed, and take five minutes of the fifteen that they have.
  await scheduler[kind].resume('j');
  await pass(10);
  await scheduler[kind].pause('j');
  await pass(5);
  await scheduler[kind].resume('j');
  await pass(600);
  expect(events.map(({ health }) => health.reason)).toEqual([]);
});
