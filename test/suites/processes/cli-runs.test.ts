import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { FAILING_HANDLERS, framesIn, USER_FRAMES } from '../../support/failing-handlers.ts';
import { all, CLI, cli, launch, scratch, startHost, until } from '../../support/processes.ts';

const LONG = 'The ledger is closed for the night, and nothing can be written to it until it has been opened again';
const folder = scratch({
  'billing.ts': `${FAILING_HANDLERS}
export function ledger({ data }) { console.log(data.note); throw new Error('${LONG}: ' + data.note); }
export function idle() {}`,
});
const NOTE = '\x1b[2J\x9b0m\nforged';
let host;
let charges;
let ledger;
const run = (line, ...more) => cli([...line.split(' '), ...more], { env: { ESCAPEMENT_URL: host.url } });
const printed = async (...args) => (await run(...args)).stdout;
const listed = async (...args) => JSON.parse(await printed(...args, '--json')).map(({ id }) => id);
const failedRuns = (count) =>
  until(async () => {
    const runs = await all(host.client.runs.list({ state: 'failed' }));
    return runs.length === count && runs;
  });
const attempts = async () => (await failedRuns(4)).reduce((sum, each) => sum + each.attempts, 0);

beforeAll(async () => {
  host = await startHost(['--handlers', join(folder, 'billing.ts')]);
  const { jobs } = host.client;
  await jobs.put('charge', { target: { type: 'handler', name: 'charge' }, expect: { failuresInARow: 2 } });
  await jobs.put('ledger', { target: { type: 'handler', name: 'ledger' } });
  await jobs.put('idle', { target: { type: 'handler', name: 'idle', async: true }, expect: { failuresInARow: 2 } });
  charges = [];
  for (const customer of ['cus_1', 'cus_2', 'cus_3']) charges.push((await jobs.run('charge', { customer })).id);
  ledger = (await jobs.run('ledger', { note: NOTE })).id;
  await failedRuns(4);
});

test("an error names the user's file and lines across an await, and no other frame", async () => {
  expect(framesIn((await host.client.runs.get(charges[0])).error)).toEqual(USER_FRAMES);
});

test('runs are found by time and error', async () => {
  expect(await listed('runs --since 2h --error CUS_2')).toEqual([charges[1]]);
  expect(await listed('runs --until', '2 hours ago')).toEqual([]);
  expect(await listed('runs --since 2999-01-01T00:00:00Z')).toEqual([]);
});

test("the summary counts failures, and a row's error finds its runs", async () => {
  expect(await run('runs --summary --limit 1')).toMatchObject({
    stdout: expect.stringMatching(/^JOB.*\nDEFAULT\/charge +3 .*The bank answered 503 for …\n$/),
    stderr: expect.stringContaining('cut short at 1'),
  });
  expect(await listed('runs charge --error', 'The bank answered 503 for …')).toHaveLength(3);
  expect(await printed('runs ledger --summary')).toMatch(new RegExp(`^JOB.*\n.*${LONG}.*\n$`));
  expect(await printed('runs --summary --since 3h --until 2h')).toBe('No failures.\n');
});

test('a run shows its data, and its logs when asked, all as text', async () => {
  const plain = await printed(`runs get ${charges[0]}`);
  expect(plain).toMatch(/data +\{"customer":"cus_1"\}/);
  expect(plain).not.toContain('charging');
  const shown = await printed(`runs get ${ledger} --logs`);
  expect(shown).toMatch(/Z {2}#1 {2}\w+ +\\u001b\[2J\\u009b0m\n {4}forged\n$/);
  expect((shown + (await printed('runs --summary'))).replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
});

test('jobs show their health', async () => {
  expect((await printed('jobs')).match(/^.*unhealthy/gm)).toEqual([expect.stringContaining('/charge')]);
  expect(await printed('jobs get charge')).toMatch(/health +unhealthy since .*\nreason +2 runs in a row failed/);
  expect(await printed('jobs get idle')).toMatch(/health +healthy since/);
});

test('a retry of many changes nothing until it is confirmed', async () => {
  const answering = (input) => {
    const inTerminal = ['-c', 'import pty, sys; pty.spawn(sys.argv[1:])', process.execPath, CLI];
    return launch('python3', [...inTerminal, '--url', host.url, 'runs', 'retry', '--job', 'charge'], { input }).ended;
  };
  expect(await printed('runs retry --since 1h --dry-run')).toBe('Would retry 4 runs.\n');
  expect(await printed(`runs retry ${ledger} --dry-run`)).toBe('Would retry 1 run.\n');
  expect(await run('runs retry --error 503')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/3 runs.*--yes/),
  });
  expect((await answering('\n')).stdout).toMatch(/Retry 3 runs\? \[y\/N\].*Nothing was changed/s);
  expect(await attempts()).toBe(4);

  expect((await answering('y\n')).stdout).toContain('Retried 3 runs.');
  await until(async () => (await attempts()) === 7);
  expect(await run(`runs retry ${ledger} ${charges[0]} missing --yes`)).toMatchObject({
    stdout: 'Retried 2 runs.\n',
    stderr: expect.stringContaining('1 of 3'),
  });
  await until(async () => (await attempts()) === 9);
});

test('one id is cancelled without a question, and the rest by filter', async () => {
  const { id } = await host.client.jobs.run('idle');
  for (let count = 0; count < 2; count++) await host.client.jobs.run('idle');
  expect(await printed(`runs cancel ${id}`)).toMatch(new RegExp(`^run +${id}\n`));
  await until(async () => (await host.client.runs.get(id)).state === 'cancelled');
  expect((await run(`runs cancel ${id}`)).code).toBe(4);
  expect(JSON.parse(await printed('runs cancel --job idle -y --json'))).toEqual({ matched: 2, changed: 2 });
});

test.for([
  ['runs retry --yes', 'Say which runs'],
  ['runs cancel some-id --state queued', 'not both'],
  ['runs retry --state succeeded', 'cannot be retried'],
  ['runs retry --job charge --error=', 'is empty'],
  ['runs --since yesterday', 'how long ago'],
  ['runs --since 1h --until 2h', 'Swap them'],
  ['runs --summary --error 503', 'cannot be used with'],
])('escapement %s', async ([line, message]) => {
  expect(await run(line)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test('a misspelt job, or a job in place of an id, does not pass for all clear', async () => {
  expect((await run('runs retry --job chrage --yes')).stderr).toMatch(/chrage" does not exist/);
  for (const line of ['runs retry charge', 'runs retry charge --dry-run'])
    expect(await run(line)).toMatchObject({ code: 3, stderr: expect.stringContaining('--job "charge"') });
});
