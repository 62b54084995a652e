// What someone needs when runs have failed: their data, errors and logs, a count, and a way to retry them all.
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { at, cluster, every, handler } from '../support/cluster.ts';

const all = async (iterable) => {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
};

async function withJob(body, job = {}, more = {}) {
  const world = await cluster({ inMemory: true, processes: 1, handlers: { h: body, ...more } });
  await world.scheduler.jobs.put('j', { target: handler('h'), ...job });
  const run = async (data, seconds = 1) => {
    const { id } = await world.scheduler.enqueue('j', data);
    await world.pass(seconds);
    return world.scheduler.runs.get(id);
  };
  return { ...world, run };
}

describe('an error', () => {
  class CardError extends Error {}
  const circular = new Error('loop');
  circular.cause = circular;
  const refused = (port) => Object.assign(new Error(`no answer on ${port}`), { code: 'ECONNREFUSED' });
  const withoutFrames = (text) => text.split('\n').filter((line) => !/^\s+at /.test(line));

  test.for([
    [new Error('plain'), ['plain']],
    [Object.assign(new CardError('declined'), { code: 402 }), ['declined', 'Thrown as CardError: declined (code 402)']],
    [
      new TypeError('fetch failed', { cause: new AggregateError([refused(1), refused(2)]) }),
      [
        'fetch failed',
        'Thrown as TypeError: fetch failed',
        'Caused by: AggregateError',
        'Error 1 of 2: no answer on 1 (code ECONNREFUSED)',
        'Error 2 of 2: no answer on 2 (code ECONNREFUSED)',
      ],
    ],
    [new Error('x'.repeat(9000), { cause: { status: 503 } }), ['x'.repeat(2000), 'Caused by: {"status":503}']],
    [circular, ['loop', 'Caused by: …']],
    ['only text', ['only text']],
  ])('keeps its name, code and causes: %#', async ([error, lines]) => {
    const { run } = await withJob(() => Promise.reject(error));
    expect(withoutFrames((await run()).error)).toEqual(lines);
  });

  test("keeps the user's frames across an await, and none of the scheduler's", async () => {
    async function chargeCard() {
      await new Promise((resolve) => process.nextTick(resolve));
      throw new Error('declined');
    }
    const { run } = await withJob(async function billCustomer() {
      await chargeCard();
    });
    const { error } = await run();
    expect(error).toMatch(/at chargeCard .*\n.*billCustomer/);
    expect(error).not.toMatch(/shared.targets|node:/);
  });
});

test("a run's duration leaves out its back-offs and the time that it sat failed", async () => {
  const retry = { maxAttempts: 7, backoffSeconds: 10, factor: 1 };
  const { scheduler, run, pass } = await withJob(
    async ({ attempt }) => {
      await scheduler.sleep({ seconds: 2 });
      if (attempt < 8) throw new Error('down');
    },
    { retry },
  );
  const failed = await run({}, 3600);
  expect(failed).toMatchObject({ state: 'failed', durationMs: 14_000 });
  await scheduler.runs.retry(failed.id);
  await pass(5);
  expect(await scheduler.runs.get(failed.id)).toMatchObject({ state: 'succeeded', durationMs: 16_000 });
});

test('a run has its data, and one that succeeded keeps it only if it is small', async () => {
  const { scheduler, run } = await withJob(({ data }) => data.fails && Promise.reject(new Error('no')), {
    data: { own: 1 },
  });
  const pad = 'x'.repeat(300);
  expect((await run({ id: 7 })).data).toEqual({ id: 7 });
  expect(await run({ pad, fails: true })).toMatchObject({ data: { pad } });
  const large = await run({ pad });
  expect([large.data, large.dataDropped]).toEqual([undefined, true]);
  await scheduler.standby();
  expect(await run({ id: 8 })).toMatchObject({ state: 'queued', data: { id: 8 } });
  expect((await all(scheduler.runs.list())).map(({ data }) => data?.id)).toEqual([8, undefined, undefined, 7]);
});

describe('logs', () => {
  let printed;
  beforeEach(() => {
    printed = [];
    const spies = ['log', 'warn'].map((method) =>
      vi.spyOn(console, method).mockImplementation((text) => void printed.push(text)),
    );
    return () => {
      for (const spy of spies) spy.mockRestore();
      vi.unstubAllEnvs();
    };
  });

  test('belong to their run, with 100 handlers in one process, and still reach the console', async () => {
    const { scheduler, pass } = await withJob(async ({ data: { n } }) => {
      console.log('begin %d', n);
      await scheduler.sleep({ seconds: 1 + (n % 3) });
      console.warn({ n });
      throw new Error('no');
    });
    const runs = [];
    for (let n = 0; n < 100; n++) runs.push(await scheduler.enqueue('j', { n }));
    await pass(5);
    for (const [n, { id }] of runs.entries()) {
      expect((await scheduler.runs.get(id)).logs).toEqual([
        { at: at(0), level: 'info', message: `begin ${n}`, attempt: 1 },
        { at: at(1 + (n % 3)), level: 'warn', message: `{ n: ${n} }`, attempt: 1 },
      ]);
      expect(printed).toContain(`[${id}] begin ${n}`);
    }
  });

  test.for([
    [undefined, 0, []],
    [undefined, 1, [1, 2]],
    ['all', 0, [1]],
    ['none', 1, []],
  ])(
    'with keepLogs %s and %i failed attempts, those of attempts %j are kept',
    async ([keepLogs, failures, attempts]) => {
      const body = ({ attempt }) => {
        console.log('hello');
        if (attempt <= failures) throw new Error('no');
      };
      const { run } = await withJob(body, { keepLogs, retry: { maxAttempts: 2, backoffSeconds: 0 } });
      expect((await run()).logs.map(({ attempt }) => attempt)).toEqual(attempts);
    },
  );

  test('keep their last 8 KB, also when the attempt times out', async () => {
    const { scheduler, run } = await withJob(
      ({ signal }) => {
        for (let n = 0; n < 5000; n++) console.log(`line ${n}`);
        return scheduler.sleep({ days: 1 }, signal);
      },
      { timeoutSeconds: 2 },
    );
    const { state, logs, logsDropped } = await run({}, 5);
    expect([state, logs.at(-1).message, logsDropped]).toEqual(['timedOut', 'line 4999', true]);
    expect(logs.map(({ message }) => message).join('').length).toBeLessThan(8192);
  });

  test('have secrets blanked, as errors do, and cannot move the cursor', async () => {
    vi.stubEnv('STRIPE_API_KEY', 'sk_live_abcdef');
    vi.stubEnv('DATABASE_URL', 'postgres://app:hunter22@db/app');
    const { run } = await withJob(() => {
      console.log('key sk_live_abcdef \u001b[2J', process.env.DATABASE_URL);
      throw new Error('bad key sk_live_abcdef');
    });
    const { id, logs, error } = await run();
    expect(logs[0].message).toBe('key ****** \u001b[2J postgres://app:******@db/app');
    expect(printed).toEqual([`[${id}] key ******  [2J postgres://app:******@db/app`]);
    expect(error).toMatch(/^bad key \*{6}\n/);
  });

  test('have a variable that is only called a key blanked if its value looks random', async () => {
    vi.stubEnv('MAIL_KEY', 'key-3ax6xnjp29jd6fds4gc').stubEnv('PARTITION_KEY', 'customerIdentifierField');
    const { run } = await withJob(() => {
      throw new Error(`${process.env.MAIL_KEY} ${process.env.PARTITION_KEY}`);
    });
    expect((await run()).error).toMatch(/^\*{6} customerIdentifierField\n/);
  });

  test('cost no write if there are none', async () => {
    const { run, faults } = await withJob(() => Promise.reject(new Error('no')), { keepLogs: 'all' });
    const kinds = new Set();
    faults.before = (method, table, item) =>
      void (method === 'put' && table === 'runs' && kinds.add(item.pk.split('#')[0]));
    await run();
    expect([...kinds]).toEqual(['runs']);
  });
});

describe("a handler's", () => {
  const retry = { maxAttempts: 2, backoffSeconds: 100, maxBackoffSeconds: 100 };

  test.for(['returned', 'thrown'])('fail, %s, ends the run with no retry', async (how) => {
    const { run } = await withJob(({ fail }) => (how === 'thrown' ? Promise.reject(fail('gone')) : fail('gone')), {
      retry,
    });
    expect(await run({}, 500)).toMatchObject({ state: 'failed', attempts: 1, error: 'gone' });
  });

  test('snooze runs it again later, and uses up no attempt', async () => {
    const body = ({ snooze, attempt }) =>
      attempt < 4 ? snooze(attempt === 1 ? 30 : { minutes: 1 }) : Promise.reject(new Error('no'));
    const { run, calls } = await withJob(body, { retry });
    expect(await run({}, 500)).toMatchObject({ state: 'failed', attempts: 5 });
    expect(calls.map(({ at }) => at)).toEqual([0, 30, 90, 150, 250]);
  });

  test.for([{ weeks: 1 }, -1, '5', undefined, {}])('snooze refuses %j', async (duration) => {
    const { run } = await withJob(({ snooze }) => snooze(duration));
    expect((await run()).error).toMatch(/^snooze was given/);
  });
});

describe('after a bad night', () => {
  async function badNight(count = 12) {
    const world = await withJob(({ data: { error } }) => !world.mended && Promise.reject(new Error(error)));
    const errors = [
      ...Array.from({ length: count }, (_, n) => `Invoice in_${n}x for customer ${n} failed at ${at(n)}: HTTP 503`),
      'Invoice in_99x for customer 99 failed at 2027-01-01T00:00:00Z: HTTP 402',
    ];
    await world.scheduler.jobs.put('healthy', { target: handler('ok'), triggers: [every(1, { endAt: at(5) })] });
    for (const error of errors) await world.scheduler.enqueue('j', { error });
    await world.pass(10);
    return world;
  }

  test('the summary counts errors that differ only in ids and times as one, and a row finds its runs', async () => {
    const { scheduler, pass } = await badNight();
    const { failures, truncated } = await scheduler.runs.summary();
    expect([truncated, ...failures.map(({ job, error, count }) => [job.name, error, count])]).toEqual([
      false,
      ['j', 'Invoice … for customer … failed at …: HTTP 503', 12],
      ['j', 'Invoice in_99x for customer 99 failed at 2027-01-01T00:00:00Z: HTTP 402', 1],
    ]);
    for (const { error, count } of failures) expect(await all(scheduler.runs.list({ error }))).toHaveLength(count);
    const { timeline } = await scheduler.runs.summary({ since: at(-3600), until: at(47 * 3600) });
    expect(timeline).toHaveLength(48);
    expect(timeline.filter(({ count }) => count > 0)).toEqual([{ at: new Date(at(0)).toISOString(), count: 13 }]);
    await pass(86_400);
    expect((await scheduler.runs.summary()).failures).toEqual([]);
    expect((await scheduler.runs.summary({ until: at(60) })).failures).toHaveLength(2);
  });

  test('a list takes until, and error in any letter case', async () => {
    const { scheduler } = await badNight();
    expect(await all(scheduler.runs.list({ job: 'healthy', since: at(1), until: at(3), pageSize: 2 }))).toHaveLength(3);
    expect(await all(scheduler.runs.list({ error: 'http 402' }))).toHaveLength(1);
    await expect(all(scheduler.runs.list({ since: at(3), until: at(1) }))).rejects.toThrow(/until.*before since/);
  });

  test('one pass retries each run once, over several pages, though they fail again', async () => {
    const { scheduler, pass, calls } = await badNight(520);
    const filter = { job: 'j', error: '503' };
    expect(await scheduler.runs.retryMany({ filter, dryRun: true })).toEqual({ matched: 520, changed: 0 });
    const progress = [];
    const result = await scheduler.runs.retryMany({ filter, onProgress: ({ changed }) => progress.push(changed) });
    await pass(5);
    expect([result, progress]).toEqual([{ matched: 520, changed: 520 }, [500, 520]]);
    expect(calls.filter(({ attempt }) => attempt > 1).map(({ attempt }) => attempt)).toEqual(Array(520).fill(2));
  });

  test('a retry leaves cancelled runs unless it is asked for them, and a cancel takes only open ones', async () => {
    const { scheduler } = await badNight(1);
    await scheduler.standby();
    const { id } = await scheduler.enqueue('j');
    expect(await scheduler.runs.cancelMany({ filter: { job: 'j' } })).toEqual({ matched: 1, changed: 1 });
    expect(await scheduler.runs.retryMany({ filter: { job: 'j' }, dryRun: true })).toMatchObject({ matched: 2 });
    expect(await scheduler.runs.retryMany({ ids: [id, id, 'unknown'] })).toEqual({ matched: 1, changed: 1 });
    expect(await scheduler.runs.cancelMany({ ids: [id] })).toEqual({ matched: 1, changed: 1 });
  });

  test.for([
    [{ filter: {} }, /filter: is empty/],
    [{}, /exactly one/],
    [{ filter: { job: 'j', eror: '503' } }, /eror/],
    [{ filter: { state: 'succeeded' } }, /cannot be retried/],
  ])('%j is refused', async ([request, message]) => {
    const { scheduler } = await withJob(() => {});
    await expect(scheduler.runs.retryMany(request)).rejects.toThrow(message);
  });
});

test('amounts do not split a row of the summary, which can be typed with three dots', async () => {
  const { scheduler, run } = await withJob(({ data }) => Promise.reject(new Error(`Declined for ${data.amount}.`)));
  for (const amount of ['$950.30', '$1,125.74', '$7']) await run({ amount });
  expect((await scheduler.runs.summary()).failures).toMatchObject([{ error: 'Declined for $….', count: 3 }]);
  expect(await all(scheduler.runs.list({ error: 'Declined for $....' }))).toHaveLength(3);
});
