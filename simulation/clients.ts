// Clients that create, replace, pause, resume and delete while the faults go on.
import { sleep } from '../shared/runtime/clock.ts';
import { range } from '../shared/schedule/time/civil.ts';
import { iso } from '../shared/schedule/time/text.ts';
import type { VirtualClock } from '../testing/virtual-clock.ts';
import type { Cloud } from './cloud.ts';
import type { Hold, Ledger, Life } from './ledger.ts';
import type { Random } from './random.ts';

export interface World {
  clock: VirtualClock;
  random: Random;
  cloud: Cloud;
  ledger: Ledger;
  /** Midnight. */
  start: number;
  /** When the faults and the clients stop. */
  calmAt: number;
}

const TARGET = { type: 'handler', name: 'any' };
export const FIXED_DELAY_MS = 4000;

/** Sends a request until it is known to have been done. */
export async function insist(
  world: World,
  method: string,
  path: string,
  body?: object,
  headers?: object,
): Promise<Record<string, never>> {
  for (let tries = 0; ; tries++) {
    const response = await world.cloud.request(method, path, body, headers);
    const deletedBefore = method === 'DELETE' && response?.status === 404 && tries > 0;
    if (response && (response.status < 300 || deletedBefore)) return JSON.parse(response.body || '{}');
    if (response && response.status !== 503) throw new Error(`${method} ${path} was refused: ${response.body}`);
    await sleep(world.clock, 500);
  }
}

export async function runClients(world: World, jobs: number, crowd: number): Promise<void> {
  await insist(world, 'PUT', '/v1/calendars/c', calendar(0));
  await insist(world, 'PUT', '/v1/listeners/l', { events: ['run.failed'], target: TARGET });
  const names = range(1, jobs).map((number) => `j${number}`);
  const grouped = names.filter((_, index) => groupOf(index) === 'shared');
  await Promise.all([
    ...names.map((name, index) => ownJob(world, groupOf(index), name)),
    world.random.chance(0.5) && toggle(world, grouped, '/v1/job-groups/shared/pause', '/v1/job-groups/shared/resume'),
    world.random.chance(0.3) && toggle(world, undefined, '/v1/scheduler/standby', '/v1/scheduler/start'),
    changeCalendar(world),
    crowd > 0 && addCrowd(world, crowd),
    applyPairs(world),
  ]);
}

function groupOf(index: number): string {
  return index % 4 === 0 ? 'shared' : 'own';
}

async function waitAWhile({ clock, random, calmAt }: World, maxSeconds: number): Promise<boolean> {
  await sleep(clock, Math.min(random.between(100, maxSeconds * 1000), Math.max(0, calmAt - clock.now())));
  return clock.now() < calmAt;
}

/** Holds firing back with one request, and after a while lifts that with another. */
async function withHold(
  world: World,
  jobs: Hold['jobs'],
  hold: () => Promise<unknown>,
  lift: () => Promise<unknown>,
): Promise<void> {
  const { clock, ledger } = world;
  const askedAt = clock.now();
  await hold();
  const from = clock.now();
  await waitAWhile(world, 90);
  const until = clock.now();
  await lift();
  ledger.holds.push({ jobs, askedAt, from, until, liftedAt: clock.now() });
}

async function toggle(world: World, jobs: Hold['jobs'], pause: string, resume: string): Promise<void> {
  while (await waitAWhile(world, 400))
    await withHold(
      world,
      jobs,
      () => insist(world, 'POST', pause),
      () => insist(world, 'POST', resume),
    );
}

async function ownJob(world: World, group: string, name: string): Promise<void> {
  const { random, clock, ledger } = world;
  const overlap = random.pick(['allow', 'allow', 'wait', 'skip', 'replace']);
  const counts = overlap === 'wait' && random.chance(0.6);
  const [recover, maxAttempts, timeoutSeconds] = [random.chance(0.7), random.pick([1, 1, 3]), random.pick([3, 10, 40])];
  ledger.jobs.set(name, {
    exclusive: overlap !== 'allow',
    atMostOnce: !recover && maxAttempts === 1,
    counts,
    timeoutMs: timeoutSeconds * 1000,
  });
  const job = {
    target: TARGET,
    durable: true,
    overlap,
    persistData: counts,
    recover,
    timeoutSeconds,
    retry: { maxAttempts, backoffSeconds: 3 },
  };
  const path = `/v1/jobs/${group}/${name}`;

  let version = 0;
  let lives: Life[] = [];
  let triggers: object[] = [];
  const declare = (): Promise<unknown> => {
    version++;
    // A large value takes the path on which a trigger's data is stored apart.
    const data = { triggerVersion: version, pad: version % 3 === 0 ? 'x'.repeat(200) : undefined };
    return insist(world, 'PUT', path, {
      ...job,
      data: counts ? {} : { jobVersion: version },
      triggers: triggers.map((each) => ({ ...each, data })),
    });
  };
  const end = (): void => {
    for (const life of lives) life.until ??= clock.now();
  };
  const replace = async (): Promise<void> => {
    end();
    const made = range(1, random.between(1, 3)).map((nth) =>
      makeTrigger(world, `${name}-${nth}-${version}`, overlap === 'wait'),
    );
    triggers = made.map(([trigger]) => trigger);
    await declare();
    lives = made.map(([, life]) => ({ ...life, from: clock.now() }));
    ledger.lives.push(...lives);
  };
  const runNow = async (): Promise<void> => {
    const { id } = await insist(world, 'POST', `${path}/run`, {}, { 'idempotency-key': `${clock.now()}` });
    ledger.accepted.push(String(id));
  };
  const pause = (): Promise<void> =>
    withHold(
      world,
      [name],
      () => insist(world, 'POST', `${path}/pause`),
      () => insist(world, 'POST', `${path}/resume`),
    );
  const remove = (): Promise<void> => {
    end();
    return withHold(world, [name], () => insist(world, 'DELETE', path), replace);
  };
  const interrupt = (): Promise<unknown> => insist(world, 'POST', `${path}/interrupt`);
  // Resuming by name would free a job from its group's pause, and resuming the group would lift its own.
  const actions = [
    declare,
    runNow,
    interrupt,
    replace,
    ...(counts ? [] : [remove]),
    ...(group === 'own' ? [pause, pause] : []),
  ];

  await replace();
  const busy = random.chance(0.7);
  while (busy && (await waitAWhile(world, 240))) await random.pick(actions)();
}

function makeTrigger({ random, start, clock }: World, name: string, slow: boolean): [object, Omit<Life, 'from'>] {
  const seconds = random.pick(slow ? [10, 20, 30, 300] : [2, 3, 5, 10, 30, 300]);
  const period = seconds * 1000;
  const expression = seconds > 60 ? `0 0/${seconds / 60} * * * ?` : `0/${seconds} * * * * ?`;
  const at = clock.now() + random.between(200_000, 400_000);
  const [schedule, life] = random.pick<[object, { first?: number; period?: number }]>([
    [{ type: 'simple', intervalSeconds: seconds + 0.25 }, { period: period + 250 }],
    [{ type: 'cron', expression, timeZone: 'Europe/Paris' }, {}],
    [{ type: 'calendarInterval', interval: seconds, unit: 'second' }, {}],
    [
      {
        type: 'dailyTimeInterval',
        interval: seconds,
        unit: 'second',
        startTimeOfDay: '00:00',
        endTimeOfDay: '23:59:59',
      },
      {},
    ],
    [
      {
        type: 'rrule',
        rule: seconds > 60 ? 'FREQ=MINUTELY;INTERVAL=5' : `FREQ=MINUTELY;BYSECOND=${range(0, 59, seconds)}`,
      },
      {},
    ],
    [
      { type: 'once', at: iso(at) },
      { first: at, period: Number.POSITIVE_INFINITY },
    ],
    [{ type: 'fixedDelay', delaySeconds: FIXED_DELAY_MS / 1000 }, { period: 0 }],
  ]);
  const { type } = schedule as { type: string };
  const calendar = life.period === undefined && random.chance(0.25);
  // On `simple`, firing now would also move the rhythm, which the model does not follow.
  const misfire = random.pick(calendar || type === 'simple' ? ['skip', 'fireAll'] : ['skip', 'fireAll', 'fireNow']);
  const trigger = {
    name,
    schedule,
    startAt: iso(start),
    misfire,
    priority: random.between(1, 9),
    calendar: calendar ? 'c' : undefined,
  };
  return [trigger, { trigger: name, first: start, period, firesNow: misfire === 'fireNow', calendar, ...life }];
}

async function addCrowd(world: World, size: number): Promise<void> {
  const names = range(1, size).map((number) => `c${number}`);
  const triggers = [
    { schedule: { type: 'simple', intervalSeconds: 2 }, startAt: iso(world.start), misfire: 'fireAll' },
  ];
  await insist(world, 'POST', '/v1/apply', {
    jobs: names.map((name) => ({ name, target: TARGET, timeoutSeconds: 10, triggers })),
  });
  for (const name of names) {
    world.ledger.jobs.set(name, { exclusive: false, atMostOnce: false, counts: false, timeoutMs: 10_000 });
    world.ledger.lives.push({
      trigger: name,
      first: world.start,
      period: 2000,
      firesNow: false,
      calendar: false,
      from: world.clock.now(),
    });
  }
}

function calendar(excludes: number): object {
  return { type: 'cron', expression: `* ${excludes}/3 * * * ?` };
}

async function changeCalendar(world: World): Promise<void> {
  while (await waitAWhile(world, 300)) {
    const excludes = 1 - world.ledger.calendar.excludes;
    await insist(world, 'PUT', '/v1/calendars/c', calendar(excludes));
    world.ledger.calendar = { excludes, since: world.clock.now() };
  }
}

/** These are never sent again or waited for, so they race each other and die half way. */
async function applyPairs(world: World): Promise<void> {
  const sent: Promise<unknown>[] = [];
  for (let version = 1; await waitAWhile(world, 40); version++) {
    const triggers = [{ schedule: { type: 'simple', intervalSeconds: 20 }, data: { triggerVersion: version } }];
    const jobs = ['left', 'right'].map((name) => ({
      group: 'pair',
      name,
      target: TARGET,
      data: { jobVersion: version },
      triggers,
    }));
    sent.push(world.cloud.request('POST', '/v1/apply', { jobs }));
  }
  await Promise.all(sent);
}
