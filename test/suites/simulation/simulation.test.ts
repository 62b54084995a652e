import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { chunked } from '../../../shared/util/collections.ts';
import { simulate } from '../../../simulation/simulate.ts';
import { launch, ROOT } from '../../support/processes.ts';
import { CACHE } from '../tools.ts';

/** Runs the simulation. Each three of `edits` are a file, a piece of it, and what replaces that piece. */
async function simulateWith(args, edits = []) {
  const unused = new Set(chunked(edits, 3));
  const mutate = (edit, path) => {
    const [, from, to] = edit;
    unused.delete(edit);
    const source = readFileSync(path, 'utf8');
    expect(source).toContain(from);
    return { contents: source.replace(from, to), loader: 'ts' };
  };
  const plugins = [...unused].map((edit) => ({
    name: 'mutation',
    setup: (bundler) => bundler.onLoad({ filter: new RegExp(`/${edit[0]}$`) }, ({ path }) => mutate(edit, path)),
  }));
  const outfile = join(CACHE, 'simulation-under-test.js');
  await build({
    entryPoints: [join(ROOT, 'simulation/main.ts')],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    plugins,
  });
  expect([...unused]).toEqual([]);
  return launch(process.execPath, [outfile, ...args]).ended;
}

test('a seed replays exactly', async () => {
  // This seed, since it has timers and throttles too.
  const [first, again, other] = [await simulate(4), await simulate(4), await simulate(3)];
  expect(again).toEqual(first);
  expect(other.trace).not.toBe(first.trace);
});

// More would take CI past 30 minutes. `npm run simulate` runs any number.
test('50 seeds break no promise', async () => {
  expect((await simulateWith(['--seeds', '50'])).stdout).toMatch(/^50 seeds, .* 0 seeds with violations/);
});

test.for([
  ['a repeated set that reaches a job made again', 30122],
  ['a place that is left in a line whose first waiter comes at the very end', 40091],
])('the model allows %s', async ([, seed]) => {
  expect((await simulate(seed)).violations).toEqual([]);
});

/** Not every seed needs every safeguard, so a search starts at one that did, which saves minutes. */
const FIRST_SEEDS = {
  'the condition on a write': 2,
  'the worker’s token': 14,
  'reading the outcome before a recovery': 8,
  'waiting for a change to finish': 22,
  'the rule for a backlog': 15,
  'growing a misfired run': 11,
  'the receipt of run-later': 7,
  'remembering a timer’s calls': 2,
  'the generation of a timer’s job': 2,
  'the generation of a request’s job': 2,
  'the copies of a timer’s job': 2,
  'waiting for a run of the same key': 4,
  'the order of requests': 2,
  'the pause of a timer’s job': 2,
  'a run’s own copy of its timer’s data': 4,
  'a throttle’s rate': 4,
  'a queue’s limit': 19,
  'a throttle’s concurrency': 4,
  'the tick’s serving of lines': 2,
  'freeing a dead worker’s place': 2,
};

test.for([
  [
    'the condition on a write',
    'memory-database.ts',
    'old?.token !== expected &&',
    "table !== 'triggers' && old?.token !== expected &&",
  ],
  ['the worker’s token', 'open-run.ts', 'sent.opening && held', 'false'],
  ['the check of a lease', 'reconcile.ts', "run.phase === 'away') && run.due <= now", "run.phase === 'away')"],
  ['the gate’s fence', 'triggers/gate.ts', 'each.fence === gate.fence', 'false'],
  ['reading the outcome before a recovery', 'reconcile.ts', 'if (record &&', 'if (false &&'],
  ['the flags of paused groups', 'pause.ts', 'isPaused(entry) && binds(entry))', 'false)'],
  ['waiting for a change to finish', 'fire.ts', 'if (evaluation.changing) return undefined;', ''],
  [
    'keeping the index no later than the need',
    'wake.ts',
    'const wakeAt = sleeps ? need :',
    'const wakeAt = true ? need + 9e6 :',
  ],
  [
    'keeping the rhythm through an edit',
    'trigger-changes.ts',
    'if (!hasSameTimes(current.timing, timing, current.declaredAt))',
    'if (true)',
  ],
  ['settling the due fires of a replaced schedule', 'redeclare.ts', 'if (!isDue(old)) return old;', 'return old;'],
  ['the rule for a backlog', 'trigger/misfire.ts', 'waitedForWorker && hasDefaultRule', 'false'],
  ['growing a misfired run', 'trigger/misfire.ts', 'undefined : lastMisfireOf(trigger);', 'undefined : undefined;'],
  ['the receipt of run-later', 'commands/run-later.ts', 'at === undefined ? idempotencyKey : undefined', 'undefined'],
  ['remembering a timer’s calls', 'timer/timer.ts', 'each.startsWith(id)', 'false'],
  [
    'the generation of a timer’s job',
    'triggers/snapshot.ts',
    'trigger.carrier ?? trigger.timer ?? {};',
    'trigger.carrier ?? {}; if (trigger.timer && found) trigger.timer.jobBorn = found.born;',
  ],
  ['the generation of a request’s job', 'timers/write.ts', 'born !== undefined && born !== owner.born', 'false'],
  ['the copies of a timer’s job', 'timers/job-changes.ts', 'await writeJobCopies(invocation, job);', ''],
  [
    'waiting for a run of the same key',
    'worker/decide.ts',
    'if (waitsForRunOfItsKey(trigger, start, overlap))',
    'if (false)',
  ],
  ['the order of requests', 'timers/write.ts', 'call.order < timer.timer.order', 'false'],
  ['the pause of a timer’s job', 'timer-pause.ts', 'if (since !== undefined)', 'if (false)'],
  ['a run’s own copy of its timer’s data', 'call-target.ts', 'run.data ?? extras.data', 'extras.data'],
  ['a throttle’s rate', 'line/line.ts', 'if (!rate) return Array(most)', 'if (true) return Array(most)'],
  [
    'a throttle’s concurrency',
    'line/throttle.ts',
    'const { concurrency, rate } = spec;',
    'const { concurrency, rate } = { rate: spec.rate };',
  ],
  ['a queue’s limit', 'lines/limits.ts', '?.concurrency ?? undefined', '?.concurrency && 99'],
  [
    'waking the next waiter, at once or at a tick',
    ...['lines/wake-given.ts', 'if (!present.has(ticket))', 'if (false)'],
    ...['triggers/serve-line.ts', 'if (mustWake && stored.value)', 'if (false)'],
  ],
  ['the tick’s serving of lines', 'tick/tick.ts', '() => sweepLines(invocation)', 'async () => {}'],
  [
    'freeing a dead worker’s place',
    'triggers/leave-lines.ts',
    "if (standing === 'spent') await dropEntry",
    "if (standing === 'spent' && entry.row) await dropEntry",
  ],
])('without %s, a promise breaks', async ([name, ...mutation]) => {
  const { code, stdout } = await simulateWith(
    ['--from', String(FIRST_SEEDS[name] ?? 1), '--seeds', '100', '--processes', '1'],
    mutation,
  );
  expect([code, stdout]).toEqual([1, expect.stringMatching(/Seed \d+ broke a promise/)]);
});

test.for([
  ['patience with a task that does not show', 'remote-check.ts', 'askedAt - remote.missingSince <', 'false && 0 <'],
  ['looking for a dead worker’s task', 'reconcile.ts', 'if (run.remote) next', 'if (false) next'],
  [
    'waiting for a cancelled task to stop',
    'run/attempt.ts',
    'if (run.remote) return cancelledRemotely',
    'if (false) return cancelledRemotely',
  ],
  [
    'telling a stopped task from a finished one',
    'remote-check.ts',
    "!(byItself && outcome.kind === 'succeeded')",
    "outcome.kind !== 'succeeded'",
  ],
])('without %s, a promise about containers breaks', async ([, ...mutation]) => {
  const { code, stdout } = await simulateWith(['--containers', '--seeds', '100'], mutation);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/Seed \d+ broke a promise/)]);
});

test.for([
  ['counting a failure once', 72, 'health/health.ts', 'health.counted.includes(mark) || ', ''],
  [
    'looking in the history for a success',
    1,
    'tick/deadlines.ts',
    'await lastSuccessOf(invocation, job, health.succeededAt)',
    'health.succeededAt',
  ],
  ['the tick’s sending for untold changes', 2, 'tick/deadlines.ts', 'if (hasWorkForWorker(next))', 'if (false)'],
  [
    'a retry’s making up for a fire',
    16,
    'health/health.ts',
    'health.owed.filter(({ runId }) => runId !== id)',
    'health.owed',
  ],
  ['a retry’s data', 1, 'commands/runs.ts', '{ data: record.data, cause: record.cause }', '{ cause: record.cause }'],
])('without %s, a promise about incidents breaks', async ([, firstSeed, ...mutation]) => {
  const { code, stdout } = await simulateWith(
    ['--incidents', '--from', String(firstSeed), '--seeds', '100', '--processes', '1'],
    mutation,
  );
  expect([code, stdout]).toEqual([1, expect.stringMatching(/Seed \d+ broke a promise/)]);
});
