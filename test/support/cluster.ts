// Several processes racing over one real DynamoDB emulator, on a clock that the test moves.
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { serveEmulators } from '../../local/emulators/serve.ts';
import { LOCAL_ACCESS } from '../../local/host.ts';
import { provisionTables } from '../../local/provision.ts';
import { dynamoClient } from '../../shared/adapters/aws/connect.ts';
import { DynamoDatabase } from '../../shared/adapters/dynamo-database.ts';
import { MemoryDatabase } from '../../shared/adapters/memory-database.ts';
import { DEFAULTS } from '../../shared/engine/context/defaults.ts';
import { queueSpecs } from '../../shared/queue/queue.ts';
import { Handlers } from '../../shared/targets/handler-target.ts';
import { systemClock } from '../../shared/util/clock.ts';
import { TestScheduler } from '../../testing/index.ts';
import { VirtualClock } from '../../testing/virtual-clock.ts';
import { VirtualHost } from '../../testing/virtual-host.ts';

/** A Monday. */
export const START = Date.parse('2027-01-04T00:00:00Z');
export const at = (seconds) => new Date(START + seconds * 1000).toISOString();
export const secondsOf = (time) => (Date.parse(time) - START) / 1000;
export const handler = (name, more = {}) => ({ type: 'handler', name, ...more });
export const every = (intervalSeconds, more = {}) => ({ schedule: { type: 'simple', intervalSeconds }, ...more });
export const after = (afterSeconds, more = {}) => ({ schedule: { type: 'once', afterSeconds }, ...more });

let emulators;
let client;
let tables = 0;
let problems = [];

beforeAll(async () => {
  emulators = await serveEmulators(undefined);
  client = dynamoClient({ ...structuredClone(LOCAL_ACCESS), endpoint: emulators.dynamoUrl }, 30_000);
});
afterAll(async () => {
  client.destroy();
  await emulators.close();
});
afterEach(() => {
  const unexpected = problems;
  problems = [];
  expect(unexpected).toEqual([]);
});

/**
 * Four processes, with every message delivered twice. `inMemory` is for tests that cover days.
 * Besides `handlers` there are `ok`, `fail`, `work` (which takes `data.seconds`) and `answer` (which returns `data.answer`).
 */
export async function cluster({
  handlers = {},
  processes = 4,
  inMemory = false,
  queues = [],
  config = {},
  ...more
} = {}) {
  const clock = new VirtualClock(START);
  const real = inMemory
    ? new MemoryDatabase()
    : new DynamoDatabase(client, await provisionTables(client, `t${tables++}`), systemClock);
  /** `faults.before` may throw, or wait for ever, in place of a call to the store. */
  const faults = { before: undefined, after: undefined, loseMessage: undefined, tolerated: false };
  const through =
    (method) =>
    async (...args) => {
      await faults.before?.(method, ...args);
      const release = clock.hold();
      const result = await real[method](...args).finally(release);
      await faults.after?.(method, ...args);
      return result;
    };
  const calls = [];
  const events = [];
  const noting = (body) => async (context) => {
    const call = { ...context, at: (clock.now() - START) / 1000, endedAt: undefined };
    calls.push(call);
    try {
      return await body(context);
    } finally {
      call.endedAt = (clock.now() - START) / 1000;
    }
  };
  const { hooks, ...own } = handlers;
  const bodies = {
    ok: () => 'fine',
    fail: () => Promise.reject(new Error('boom')),
    answer: ({ data }) => data.answer,
    work: ({ data, signal }) => scheduler.sleep({ seconds: data.seconds }, signal),
    ...own,
  };
  const noted = Object.fromEntries(Object.entries(bodies).map(([name, body]) => [name, noting(body)]));
  const module = new Handlers({ ...noted, hooks, hear: (event) => void events.push(event) });
  const reported = [];
  const host = new VirtualHost({
    config: { ...DEFAULTS, shards: 2, queues: queueSpecs(queues), ...config },
    clock,
    database: { get: through('get'), put: through('put'), query: through('query'), delete: through('delete') },
    patienceMs: 20_000,
    handlers: () => module,
    readSecret: async ({ secret }) => `value-of-${secret}`,
    report: (report) => report.type === 'problem' && (faults.tolerated ? reported : problems).push(report),
    ...more,
  });
  while (host.engines.length < processes) host.addProcess();
  const deliver = host.deliver.bind(host);
  host.deliver = (envelopes) => {
    const kept = envelopes.filter(({ body }) => !faults.loseMessage?.(JSON.parse(body)));
    deliver(processes > 1 ? kept.flatMap((envelope) => [envelope, envelope]) : kept);
  };
  const scheduler = new TestScheduler(host);

  /** A raw request, for statuses and headers. */
  const api = async (method, path, body, headers = {}) => {
    const text = typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body);
    const response = await host.fetch(new URL(path, 'http://localhost'), { method, headers, body: text });
    const answer = await response.text();
    return { status: response.status, headers: response.headers, body: answer ? JSON.parse(answer) : undefined };
  };
  const pass = (seconds) => scheduler.advance({ seconds });
  const states = async (job) => (await scheduler.history(job)).map(({ state }) => state);
  const times = () => calls.map(({ scheduledAt }) => secondsOf(scheduledAt));
  return { scheduler, host, api, pass, calls, events, times, states, faults, reported, database: real };
}

/** For `faults`: the process dies here, and never hears the answer. */
export const forever = () => new Promise(() => {});

/** For `faults`: a call waits for `passed`, until the test calls `open`. */
export function gate() {
  let open;
  const passed = new Promise((resolve) => {
    open = resolve;
  });
  return { open, passed };
}

/** The next worker to record a run dies as soon as it has. */
export function dieAfterRecording(faults) {
  faults.after = (method, table) => {
    if (method !== 'put' || table !== 'runs') return undefined;
    faults.after = undefined;
    return forever();
  };
}

/** The next worker to record a run freezes just before, until the test calls what this returns. */
export function freezeBeforeRecording(faults) {
  const { open, passed } = gate();
  faults.before = (method, table) => {
    if (method !== 'put' || table !== 'runs') return undefined;
    faults.before = undefined;
    return passed;
  };
  return open;
}
