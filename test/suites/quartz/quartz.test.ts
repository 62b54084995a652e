// Real Quartz stores and fires on real databases. What we import must then fire when Quartz itself would have.
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { createTestScheduler } from '../../../testing/index.ts';
import { cli, launch, ROOT, run, scratch, startHost } from '../../support/processes.ts';
import { CACHE } from '../tools.ts';
import { PASSWORD, startMariaDb, startPostgres } from './databases.ts';

const HERE = join(ROOT, 'test/suites/quartz');
const JVM_ZONE = 'America/New_York';
const databases = {};

async function compileQuartz() {
  const [jars, classes] = [join(CACHE, 'quartz-2.5.2'), scratch()];
  if (!existsSync(join(jars, 'ready'))) {
    await run('mvn', [
      '-q',
      '-B',
      '-f',
      join(HERE, 'pom.xml'),
      'dependency:copy-dependencies',
      `-DoutputDirectory=${jars}`,
    ]);
    writeFileSync(join(jars, 'ready'), '');
  }
  const sources = ['RunQuartz.java', 'Schedules.java'].map((name) => join(HERE, name));
  await run('javac', [
    '-J-XX:TieredStopAtLevel=1',
    '-encoding',
    'UTF-8',
    '-cp',
    `${jars}/*`,
    '-d',
    classes,
    ...sources,
  ]);
  return `${jars}/*:${classes}`;
}

beforeAll(async () => {
  const compiled = compileQuartz();
  const flags = [
    '-XX:TieredStopAtLevel=1',
    `-Duser.timezone=${JVM_ZONE}`,
    '-Dfile.encoding=UTF-8',
    '-Dstdout.encoding=UTF-8',
  ];
  await Promise.all(
    Object.entries({ PostgreSQL: startPostgres, MariaDB: startMariaDb }).map(async ([name, start]) => {
      const [database, classPath] = await Promise.all([start(), compiled]);
      databases[name] = database;
      database.quartz = JSON.parse(await run('java', [...flags, '-cp', classPath, 'RunQuartz', database.jdbc]));
    }),
  );
});
afterAll(() => Promise.all(Object.values(databases).map((database) => database.stop())));

function importFrom(url, flags, password = PASSWORD) {
  const env = { QUARTZ_DB_PASSWORD: password, PGPASSWORD: undefined, MYSQL_PWD: undefined };
  return cli(['import', '--quartz-db', url, '--url-template', 'https://example.com/{name}', ...flags], { env });
}

async function imported(url, ...flags) {
  const { code, stdout, stderr } = await importFrom(url, ['--tz', JVM_ZONE, ...flags]);
  expect(code, stderr).toBe(0);
  const file = parse(stdout);
  return { file, stderr, job: (name) => file.jobs.find((job) => job.name === name) };
}

/** Applies the file at `now`, resumes what is paused, and gives the first ten times that each trigger then fires. */
async function firesOf(file, now, duration) {
  const triggers = file.jobs.flatMap((job) => job.triggers ?? []);
  const fires = Object.fromEntries(triggers.map(({ name }) => [name, []]));
  const scheduler = createTestScheduler({
    now: new Date(now),
    targets: (_, { trigger, scheduledAt }) =>
      fires[trigger.name].push(new Date(scheduledAt).toISOString()) === 10 ? { unschedule: 'trigger' } : {},
  });
  await scheduler.apply(file);
  for (const { group, name, paused } of triggers) if (paused) await scheduler.triggers.resume({ group, name });
  await scheduler.advance(duration);
  // Fires that are all due at once may have started before the tenth one's answer.
  return Object.fromEntries(Object.entries(fires).map(([name, times]) => [name, times.sort().slice(0, 10)]));
}

const iso = (time) => new Date(time).toISOString();
const timesIn = (triggers) =>
  Object.fromEntries(Object.entries(triggers).map(([name, { times }]) => [name, times.map(iso)]));

describe.each(['PostgreSQL', 'MariaDB'])('%s', (name) => {
  let [database, main] = [];
  beforeAll(async () => {
    database = databases[name];
    main = await imported(database.url, '--scheduler-name', 'main');
  });

  test("each trigger's next ten fires are Quartz's own", async () => {
    const { quartz } = database;
    expect(Object.keys(quartz.main)).toHaveLength(36);
    const last = Math.max(...Object.values(quartz.main).flatMap(({ times }) => times));
    const seconds = (last - quartz.stoppedAt) / 1000 + 1;
    expect(await firesOf(main.file, quartz.stoppedAt, { seconds })).toEqual(timesIn(quartz.main));
  });

  test("the comparison in the docs shows Quartz's next fires, and calls no target", async () => {
    const { url, client } = await startHost();
    const { stdout: input } = await importFrom(database.url, ['--tz', JVM_ZONE, '--scheduler-name', 'main']);
    const env = { ESCAPEMENT_URL: url };
    expect((await cli(['standby'], { env })).code).toBe(0);
    expect((await cli(['apply', '-'], { env, input })).code).toBe(0);

    const shown = JSON.parse((await cli(['triggers', '--json'], { env })).stdout);
    const next = Object.entries(timesIn(database.quartz.main)).map(([name, [first]]) => [name, first]);
    expect(Object.fromEntries(shown.map(({ name, nextFireAt }) => [name, nextFireAt]))).toEqual(
      Object.fromEntries(next),
    );
    expect((await client.runs.list().next()).done).toBe(true);
  });

  test('a count and persisted data go on from the last run', () => {
    const { counted } = database.quartz;
    expect(main.job('counted')).toMatchObject({
      ...{ overlap: 'wait', persistData: true, durable: false, recover: false, data: { count: counted } },
      triggers: [{ schedule: { repeatCount: 9 - counted } }],
    });
    expect(main.job('fired-once')).toBeUndefined();
  });

  test('a file that is applied late does what Quartz does after an outage, for each misfire instruction', async () => {
    const { overdue } = database.quartz;
    const { file } = await imported(`${database.jdbc}?user=reader`, '--scheduler-name', 'overdue');
    expect(file.jobs).toHaveLength(25);
    for (const job of file.jobs) {
      const { now, times } = overdue[job.name];
      expect.soft(await firesOf({ jobs: [job] }, now, { hours: 2 })).toEqual({ [job.name]: times.map(iso) });
    }
  });

  test('flags and serialized data are carried, and what is not is named', () => {
    expect(main.job('data')).toEqual({
      ...{ group: 'billing', name: 'data', description: 'All kinds' },
      ...{ durable: true, recover: true, persistData: true, overlap: 'allow' },
      target: { type: 'http', url: 'https://example.com/data' },
      data: {
        ...{ text: 'é\0😀', int: 7, long: 2 ** 40, huge: '9223372036854775807', float: 0.1, double: -2.5, flag: false },
        ...{ char: 'x', date: '1970-01-02T00:00:00.123Z', enum: 'MONDAY', money: '-0.050', nothing: null },
        ...{ uuid: 'f81d4fae-7dec-11d0-a765-00a0c91e6bf6', instant: '1970-01-01T00:00:01.500Z', day: '2030-02-03' },
        array: [1, 2],
        lists: [[1], ['a'], [1, 2], [3], [4], [5], [], [6], [7]],
        maps: [{ a: 1 }, { 2: 'b' }, { c: 3 }, { d: 4 }, { e: 5 }],
      },
    });
    expect(main.job('with-data').triggers).toMatchObject([{ priority: 9, description: 'Urgent', data: { n: 1 } }]);
    const paused = main.file.jobs.filter((job) => job.triggers?.[0].paused).map((job) => job.name);
    expect(paused).toEqual(['in-paused-group', 'paused', 'with-moon']);
    expect(main.stderr.trim().split('\n').sort()).toEqual(
      [
        /Calendar "moon" is left out: .*Schedules\$FullMoon/,
        /Job "billing\/data" has data "customer".*Schedules\$Customer/,
        /Job "billing\/data" has data "loop".*holds itself/,
        /Trigger "DEFAULT\/blob-cron" is a Schedules\$TaggedCron/,
        /Trigger "DEFAULT\/blob-daily" is a Schedules\$TaggedDaily/,
        /Trigger "DEFAULT\/with-moon" is paused/,
        /Trigger group "reports" is paused/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test('an acquired fire is kept and a running one is not repeated, under another prefix and with properties', async () => {
    const { quartz, url } = database;
    const { file, job, stderr } = await imported(
      url,
      '--table-prefix',
      name === 'MariaDB' ? 'quartz.app_' : 'other.APP_',
    );
    expect(job('running').data).toEqual({ 'a key=': ' é: #1\n\\😀', number: '007' });
    expect(stderr).toMatch(/Job "DEFAULT\/running" is running in Quartz.*\n.*has acquired 1 of the triggers/);
    const fires = await firesOf(file, quartz.stoppedAt, { hours: 6 });
    expect(fires).toEqual(timesIn(quartz.busy));
    expect([fires.running.length, fires.acquired.length]).toEqual([3, 4]);
  });

  test('a mistake names its cure, and never the password', async () => {
    const { url, jdbc } = database;
    const inUrl = `${jdbc}?user=reader&currentSchema=other&password=${encodeURIComponent(PASSWORD)}`;
    const results = await Promise.all([
      importFrom(url, []),
      importFrom(url, ['--scheduler-name', "x' OR '1'='1"]),
      importFrom(inUrl, ['--table-prefix', 'NONE_'], ''),
      importFrom(url, [], 'wr0ng-secret'),
      importFrom(url, [], ''),
      importFrom(`${url}?sslmode=require`, []),
    ]);
    expect(results.map(({ stderr }) => stderr)).toEqual(
      [
        /--scheduler-name with one of: "main", "overdue"/,
        /is not in the tables. Use one of: "main", "overdue"/,
        /no table NONE_JOB_DETAILS. Pass --table-prefix with one of: .*"app_"/i,
        /password in QUARTZ_DB_PASSWORD/,
        /password in QUARTZ_DB_PASSWORD/,
        /does not support (SSL|secure) connection/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    for (const { code, stdout, stderr } of results) {
      expect([code === 0, stdout]).toEqual([false, '']);
      expect(stderr).not.toMatch(/w0rd|wr0ng/);
    }
  });

  test("a missing driver says how to install it, and one in the user's project is found", async () => {
    const driver = name === 'MariaDB' ? 'mysql2' : 'pg';
    const [installed, project] = [scratch({ 'package.json': '{"type": "module"}' }), scratch()];
    cpSync(join(ROOT, 'dist'), join(installed, 'dist'), {
      recursive: true,
      filter: (path) => !/dist\/(functions|types)/.test(path),
    });
    cpSync(join(ROOT, 'package.json'), join(installed, 'package.json'));
    const link = (folder, names) => {
      mkdirSync(join(folder, 'node_modules'));
      for (const each of names) symlinkSync(join(ROOT, 'node_modules', each), join(folder, 'node_modules', each));
    };
    link(
      installed,
      readdirSync(join(ROOT, 'node_modules')).filter((each) => each !== driver),
    );
    const args = [join(installed, 'dist/cli.js'), 'import', '--quartz-db', database.url, '--scheduler-name', 'overdue'];
    const attempt = () =>
      launch(process.execPath, args, { cwd: project, env: { QUARTZ_DB_PASSWORD: PASSWORD, NODE_PATH: undefined } })
        .ended;

    expect((await attempt()).stderr).toContain(`npm install ${driver}\n`);
    link(project, [driver]);
    expect((await attempt()).stdout).toContain('catchUpFrom');
  });
});
