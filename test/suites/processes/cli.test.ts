import { get } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { CLI, cli, freePort, launch, listen, scratch, startHost, until } from '../../support/processes.ts';

let host;
const folder = scratch({
  'jobs.yaml': `calendars:
  weekend: { type: weekly, days: [SAT, SUN] }
jobs:
  - { group: g, name: a/b, target: { type: handler, name: hello }, triggers: [{ schedule: { type: cron, expression: "0 0 1 1 *" } }] }
  - { group: g, name: broken, target: { type: handler, name: report }, data: { "<<": { a: 1 }, __proto__: "007" } }
`,
  'one.json':
    '{"jobs": [{"group": "g", "name": "broken", "description": "new", "target": {"type": "handler", "name": "report"}}]}',
  'bad.yaml':
    'jobs:\n  - { name: ok, target: { type: handler, name: hello } }\n  - name: bad\n    target: { type: handler, name: hello }\n    queue: none\n',
});
const run = (line, input) => cli(line.split(' '), { cwd: folder, input, env: { ESCAPEMENT_URL: host.url } });

beforeAll(async () => {
  host = await startHost();
  expect((await run('apply jobs.yaml')).stdout).toContain('+ job g/a/b');
});

test('preview needs no server', async () => {
  const { stdout } = await cli([
    'preview',
    '0 0 9 ? * MON#1',
    '--tz',
    'Europe/Paris',
    '--from',
    '2027-03-01',
    '-n',
    '2',
  ]);
  expect(stdout).toMatch(
    /first Monday.*quartz[\s\S]*Mon 2027-03-01 09:00:00 +2027-03-01T08:00:00.000Z\nMon 2027-04-05 09:00:00 +2027-04-05T07/,
  );
});

test('preview asks the server for a calendar that is given by name', async () => {
  const { stdout } = await run('preview @daily --calendar weekend --from 2047-03-01 -n 2 --json');
  expect(JSON.parse(stdout).fireTimes).toEqual(['2047-03-01T00:00:00.000Z', '2047-03-04T00:00:00.000Z']);
  expect((await run('preview @daily --calendar weekedn')).stderr).toContain('"weekedn"');
});

test('apply shows the difference, export then apply changes nothing, and one bad entry applies nothing', async () => {
  expect((await run('apply one.json --prune --dry-run')).stdout).toMatch(
    /^~ job g\/broken: data, description\n- job g\/a\/b\n.*dry run/,
  );
  expect((await run('apply -', (await run('export')).stdout)).stdout).toBe(
    '0 created, 0 updated, 0 deleted, 3 unchanged.\n',
  );
  expect(await run('apply bad.yaml')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('bad.yaml:5: jobs[1].queue'),
  });
  expect(JSON.parse((await run('jobs --json')).stdout)).toHaveLength(2);
});

test('jobs are run, paused and backfilled, and their runs followed and retried', async () => {
  const following = launch(process.execPath, [CLI, '--url', host.url, 'runs', '--follow', '--json']);
  const failed = await run('run g/broken --wait --json');
  expect(failed.code).toBe(1);
  await until(() => following.stdout.includes('No recipient'));
  expect((await run(`runs retry ${JSON.parse(failed.stdout).id}`)).stdout).toMatch(/state +queued/);
  expect((await run('pause g/a/b')).stdout).toMatch(/g\/a\/b +paused/);
  expect((await run('backfill a/b --group g --from 2020-01-01T00:00Z --to 2022-06-01T00:00Z')).stdout).toContain(
    '3 fires',
  );
  expect((await run('groups pause g')).stdout).toContain('paused');
  expect((await run('calendars')).stdout).toMatch(/weekend +weekly +SAT, SUN/);
  expect((await run('standby')).stdout).toMatch(/state +standby/);
  expect(JSON.parse((await run('start --json')).stdout).state).toBe('started');
});

test('a number in --data that would be changed is refused', async () => {
  expect(await run('run g/broken --data {"id":9007199254740993}')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('too long to be kept exactly'),
  });
});

test('exit codes tell the kinds of failure apart', async () => {
  const lines = [
    'jobs get missing',
    'jobs --nonsense',
    `import ${join(folder, 'missing')}`,
    `status --url http://127.0.0.1:${await freePort()}`,
  ];
  expect((await Promise.all(lines.map((line) => run(line)))).map(({ code }) => code)).toEqual([3, 2, 2, 5]);
});

test('a stack’s API is found by name, and the dashboard’s proxy signs only API paths from its own page', async () => {
  const api = await listen((_request, response) => response.writeHead(200, { etag: '"1"' }).end('{}'));
  const output = `<member><OutputValue>${api.url}/api</OutputValue><Description>Escapement API of S</Description></member>`;
  const stacks = `<DescribeStacksResponse><DescribeStacksResult><Stacks><member><Outputs>${output}</Outputs></member></Stacks></DescribeStacksResult></DescribeStacksResponse>`;
  const cloudFormation = await listen((_request, response) => response.end(stacks));
  const proxy = launch(process.execPath, [CLI, 'dashboard', '--stack', 'S', '--port', '0'], {
    env: { AWS_ENDPOINT_URL: cloudFormation.url },
  });
  const url = await until(() => / is at (\S+)/.exec(proxy.stdout)?.[1]);
  expect((await fetch(`${url}/v1/jobs/a%2Fb/c?x=1%202`, { method: 'PUT', body: '{}' })).headers.get('etag')).toBe(
    '"1"',
  );
  expect(api.requests.at(-1)).toMatchObject({
    url: '/api/v1/jobs/a%2Fb/c?x=1%202',
    body: '{}',
    headers: { authorization: expect.stringContaining('/us-east-1/execute-api/') },
  });
  expect([
    (await fetch(`${url}/other`)).status,
    (await fetch(`${url}/v1/jobs`, { headers: { origin: 'http://evil.test' } })).status,
  ]).toEqual([404, 403]);
  for (const path of ['/v1/../x', '/v1/..#', '/v1/.%2e#a', '/v1/a\\b']) {
    const response = await new Promise((resolve) => get(url, { path }, resolve));
    expect([path, response.resume().statusCode]).toEqual([path, 404]);
  }
  expect(api.requests).toHaveLength(2);
  await api.close();
  expect(await (await fetch(`${url}/v1/jobs`)).json()).toMatchObject({
    status: 503,
    detail: expect.stringContaining(`No answer from ${api.url}`),
  });
});

describe('timers', () => {
  const json = async (line) => JSON.parse((await run(`${line} --json`)).stdout);
  const target = { type: 'handler', name: 'hello' };
  beforeAll(() => host.client.jobs.put('remind', { target }));

  test('one is set, kept, fired, and found again with its runs', async () => {
    const before = Date.now();
    const set = await json('timers set remind a/1 --after 1h30m --data {"n":1}');
    expect(set).toMatchObject({ key: 'a/1', outcome: 'created', data: { n: 1 } });
    expect(Date.parse(set.nextFireAt) - 5_400_000).toSatisfy((at) => at >= before && at <= Date.now());
    expect((await run('timers set remind a/1 --after 0s --if-exists keep')).stdout).toMatch(/outcome +kept/);
    await run('timers set remind a/1 --after 1d --max-delay 1ms');
    await host.client.jobs.run('remind');
    await until(async () => (await host.client.timers.get('remind', 'a/1')).state === 'complete');
    const { stdout } = await run('timers get remind a/1');
    const [, id] = /state +complete[\s\S]*lastRun +(\S+) \(succeeded\)/.exec(stdout);
    expect((await run('runs remind --timer a/1')).stdout).toMatch(/^RUN.*\n.*remind \(timer a\/1\).*\n$/);
    const shown = (await run(`runs get ${id}`)).stdout;
    expect(shown).toMatch(/^timer +a\/1$/m);
    expect(shown).not.toMatch(/^trigger/m);
  });

  test('each flag reaches the request', async () => {
    const api = await listen((_request, response) => response.end('{}'));
    const flags = `--schedule @daily --dialect unix --tz Asia/Tokyo --start-at 2090-01-01 --end-at 2091-01-01
      --calendar weekend --if-excluded nextDay --misfire skip --priority -3 --jitter PT1M30S --idempotency-key once`;
    await json(`timers set g/a k --url ${api.url} ${flags.replace(/\s+/g, ' ')}`);
    expect(api.requests[0]).toMatchObject({ url: '/v1/jobs/g/a/timers/k', headers: { 'idempotency-key': 'once' } });
    expect(JSON.parse(api.requests[0].body)).toEqual({
      schedule: { type: 'cron', expression: '@daily', dialect: 'unix', timeZone: 'Asia/Tokyo' },
      startAt: '2090-01-01',
      endAt: '2091-01-01',
      calendar: 'weekend',
      ifExcluded: 'nextDay',
      misfire: 'skip',
      priority: -3,
      jitterSeconds: 90,
    });
    expect((await json('timers set remind z --at 2090-01-01T09:00 --tz Asia/Tokyo')).nextFireAt).toBe(
      '2090-01-01T00:00:00.000Z',
    );
    expect((await json('timers set remind z --every 1.5weeks')).schedule.intervalSeconds).toBe(907_200);
  });

  test('they are listed, paused and cancelled, and a list that was cut short says so', async () => {
    await host.client.jobs.put('listed', { target });
    await host.client.timers.setMany(
      'listed',
      ['a1', 'a2', 'b1', 'b2', 'c'].map((key) => ({ key, after: { days: 1 } })),
    );
    expect((await run('pause listed')).stdout).toContain('Its timers are paused.');
    expect(await run('timers listed --prefix b --limit 2')).toMatchObject({
      stdout: expect.stringMatching(/^KEY.*\nb1 +paused.*\nb2 .*\n$/),
      stderr: '',
    });
    const cut = await run('timers listed --limit 2 --json');
    expect([JSON.parse(cut.stdout).length, cut.stderr]).toEqual([2, expect.stringContaining('cut short at 2')]);
    expect((await run('timers cancel listed a1 x')).stdout).toBe('Cancelled 1 timer.\n"x" had no fire to come.\n');
    expect((await json('timers cancel listed --prefix b')).map(({ key }) => key)).toEqual(['b1', 'b2']);
    expect((await run('timers cancel listed --all')).stdout).toBe('Cancelled 2 timers.\n');
  });

  test.each([
    ['timers set remind k', 2, 'Say when'],
    ['timers set remind k --after 1h --every 1h', 2, 'only one of --after and --every'],
    ['timers set remind k --after 1h30', 2, 'Use a duration such as'],
    ['timers set remind k --after P1M', 2, 'Use a duration such as'],
    ['timers set remind k --at tomorrow', 2, '--at: '],
    ['timers set remind k --every 1h --max-delay 1h', 2, '--max-delay: is for a timer that fires once'],
    ['timers set remind .. --after 1h', 2, 'key: '],
    ['timers set g/a/b k --after 1h', 4, 'durable'],
    ['timers get remind missing', 3, 'no timer "missing"'],
    ['timers cancel remind k --all', 2, 'exactly one of'],
    ['timers cancel remind --prefix=', 2, 'use --all'],
    ['runs --timer k', 2, 'needs the job'],
  ])('%s is refused', async (line, code, text) => {
    expect(await run(line)).toMatchObject({ code, stderr: expect.stringContaining(text) });
  });

  test('status shows rejected requests', async () => {
    const at = '2027-01-01T00:00:00.000Z';
    const rejectedTimerRequests = [
      { at, job: { group: 'g', name: 'j' }, key: 'k', reason: 'The job is gone.' },
      { at, reason: 'body: is not JSON.' },
    ];
    const status = { ...(await host.client.status()), rejectedTimerRequests };
    const api = await listen((_request, response) => response.end(JSON.stringify(status)));
    expect((await run(`status --url ${api.url}`)).stdout).toMatch(
      /g\/j \(timer k\) +The job is gone.\n.*Z +body: is not/,
    );
  });
});

test('the dashboard and the command line reach a long key under a base path', async () => {
  const stack = await listen((_request, response) =>
    response.writeHead(200, { location: '/team/v1/jobs/g/j' }).end('{"triggers":[]}'),
  );
  const flags = ['--url', `${stack.url}/team`];
  const proxy = launch(process.execPath, [CLI, 'dashboard', ...flags, '--port', '0']);
  const url = await until(() => / is at (\S+)/.exec(proxy.stdout)?.[1]);
  const name = '漢'.repeat(200);
  const response = await fetch(`${url}/v1/jobs/DEFAULT/${encodeURIComponent(name)}`);
  expect(response.headers.get('location')).toBe('/v1/jobs/g/j');
  const command = launch(process.execPath, [CLI, 'jobs', 'get', name, '--json', ...flags]);
  await until(() => command.code !== undefined);
  const shortened = expect.stringMatching(/^\/team\/v1\/jobs\/DEFAULT\/漢{32}~[0-9a-f]{32}\?fullName=漢{200}$/);
  expect(stack.requests.slice(1).map((request) => decodeURIComponent(request.url))).toEqual([shortened, shortened]);
});
