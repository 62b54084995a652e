// The same burst on Quartz, db-scheduler and pg-boss, on a PostgreSQL that this starts. Needs Java, Maven and PostgreSQL.
import { execFileSync, spawn } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { inPackage } from '../shared/runtime/package-root.ts';
import { burst } from './local-host.ts';
import { inFolder, lineFrom, percentile, type Table, whole, withDelay } from './tools.ts';

const FIRES = 3000;
const CACHE = inPackage('.cache', 'peers');

export interface Rates {
  name: string;
  direct: number;
  delayed?: number;
}

function install(): void {
  mkdirSync(CACHE, { recursive: true });
  const stdio = ['ignore', 2, 2] as ['ignore', 2, 2];
  const pom = inPackage('bench', 'peers', 'pom.xml');
  if (!existsSync(join(CACHE, 'lib')))
    execFileSync('mvn', ['-q', '-f', pom, 'dependency:copy-dependencies', `-DoutputDirectory=${join(CACHE, 'lib')}`], {
      stdio,
    });
  execFileSync('javac', ['-cp', join(CACHE, 'lib', '*'), '-d', CACHE, inPackage('bench', 'peers', 'Burst.java')], {
    stdio,
  });
  if (!existsSync(join(CACHE, 'node_modules')))
    execFileSync('npm', ['install', '--prefix', CACHE, '--no-audit', '--no-fund', 'pg-boss@10.3.3'], { stdio });
}

async function freePort(): Promise<number> {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function withPostgres<Result>(
  synchronousCommit: 'on' | 'off',
  work: (port: number) => Promise<Result>,
): Promise<Result> {
  const versions = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql') : [];
  const bin = versions.length > 0 ? `/usr/lib/postgresql/${versions.at(-1)}/bin` : '';
  // PostgreSQL refuses to run as root.
  const asUser = process.getuid?.() === 0 ? ['runuser', '-u', 'postgres', '--'] : [];
  const run = (program: string, ...args: string[]): void => {
    const [command = '', ...rest] = [...asUser, join(bin, program), ...args];
    execFileSync(command, rest, { stdio: 'ignore', cwd: '/' });
  };
  return inFolder(async (folder) => {
    const [data, port] = [join(folder, 'data'), await freePort()];
    chmodSync(folder, 0o777);
    run('initdb', '-D', data, '-A', 'trust', '-U', 'postgres');
    const settings = `-h 127.0.0.1 -p ${port} -k ${folder} -c max_connections=300 -c synchronous_commit=${synchronousCommit}`;
    run('pg_ctl', '-D', data, '-w', '-o', settings, 'start');
    return work(port).finally(() => run('pg_ctl', '-D', data, '-m', 'immediate', 'stop'));
  });
}

async function peerRate(peer: string, port: number, through: number, threads: number): Promise<number> {
  const args = [peer, port, through, FIRES, threads].map(String);
  const [command, ...first] =
    peer === 'pg-boss'
      ? [process.execPath, inPackage('bench', 'peers', 'pg-boss.cjs')]
      : ['java', '-cp', `${join(CACHE, 'lib', '*')}${delimiter}${CACHE}`, 'Burst'];
  const child = spawn(command, [...first, ...args], {
    env: { ...process.env, NODE_PATH: join(CACHE, 'node_modules') },
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 300_000,
  });
  const rate = (FIRES / Number((await lineFrom(child, /^MS (\d+)/))[1])) * 1000;
  console.error(`  ${peer}, ${threads}${port === through ? '' : ', delayed'}: ${whole(rate)} a second`);
  return rate;
}

/** Each peer is tried with several numbers of threads, and the best is kept for the run with a delay. */
async function bestOf(name: string, peer: string, port: number, threads: number[], delayed = true): Promise<Rates> {
  const rates: number[] = [];
  for (const count of threads) rates.push(await peerRate(peer, port, port, count));
  const best = threads[rates.indexOf(Math.max(...rates))] as number;
  const slow = delayed ? await withDelay(port, (through) => peerRate(peer, port, through, best)) : undefined;
  return { name: name.replace('%', String(best)), direct: Math.max(...rates), delayed: slow };
}

export async function compareBursts(): Promise<Rates[]> {
  install();
  const ours = async (delayed: boolean): Promise<number> =>
    (FIRES / percentile([await burst(FIRES, delayed), await burst(FIRES, delayed), await burst(FIRES, delayed)], 0.5)) *
    1000;
  const escapement = { name: 'Escapement, local host', direct: await ours(false), delayed: await ours(true) };
  const [quartz, ...others] = await withPostgres('on', async (port) => [
    await bestOf('Quartz 2.5.2, % threads', 'quartz', port, [25, 100]),
    await bestOf('db-scheduler 16.1, % threads', 'db-scheduler', port, [50]),
    await bestOf('pg-boss 10.3, 10 workers, batches of %', 'pg-boss', port, [300]),
  ]);
  const unflushed = await withPostgres('off', (port) =>
    bestOf('Quartz, `synchronous_commit` off, % threads', 'quartz', port, [25, 100], false),
  );
  return [escapement, quartz as Rates, unflushed, ...others];
}

export function burstTable(rates: Rates[]): Table {
  const [ours] = rates as [Rates];
  const cells = (theirs: number | undefined, our: number | undefined): string[] =>
    theirs && our ? [whole(theirs), `${(our / theirs).toFixed(1)}×`] : ['not run', ''];
  return [
    ['Fires started a second', 'Direct', 'We are', 'With 1 ms each way', 'We are'],
    ...rates.map(({ name, direct, delayed }) => [name, ...cells(direct, ours.direct), ...cells(delayed, ours.delayed)]),
  ];
}
