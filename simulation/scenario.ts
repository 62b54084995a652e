// What the parts of a seed have in common.

import { messageOf, SchedulerError } from '../shared/core/errors.ts';
import { DEFAULTS } from '../shared/engine/context/defaults.ts';
import type { Report } from '../shared/engine/context/ports.ts';
import { queueSpecs } from '../shared/queue/queue.ts';
import { MINUTE } from '../shared/util/duration.ts';
import { VirtualClock } from '../testing/virtual-clock.ts';
import { Cloud, type CloudOptions, InjectedError } from './world/cloud.ts';
import { chooseFaults, NO_FAULTS } from './world/faults.ts';
import { Ledger } from './world/ledger.ts';
import { cappedMappings, QUEUES } from './world/queues.ts';
import type { Random } from './world/random.ts';
import { requestUntilDone, type World } from './world/world.ts';

export const START = Date.parse('2027-01-04T00:00:00Z');
export const FAULTS_MS = 8 * MINUTE;
const JOB_IS_GONE = /^Job .* (does not exist|was deleted and made again)/;

/**
 * Waits for promises, then batched reads, then promises. With no real I/O, a full turn of the event loop is needless.
 */
export function settle(): Promise<void> {
  return new Promise((resolve) => process.nextTick(() => queueMicrotask(() => process.nextTick(resolve))));
}

/** Records every reported problem as a bug, except injected errors and the UNAVAILABLE errors that they cause. */
export function noteProblem(ledger: Ledger, report: Report): void {
  if (report.type !== 'problem' || report.error instanceof InjectedError) return;
  if (report.error instanceof SchedulerError && report.error.code === 'UNAVAILABLE') return;
  // A request for a job that has since been deleted is set aside. The model checks that no other request is dropped.
  if (report.during.startsWith('following the timer request') && JOB_IS_GONE.test(String(report.error))) return;
  ledger.problems.push(`while ${report.during}: ${(report.error as Error).stack ?? report.error}`);
}

/** A cloud whose ticks and faults have begun. It has one shard, unless `config` says otherwise. */
export function startWorld(
  random: Random,
  ports: Pick<CloudOptions, 'call' | 'remote' | 'notify' | 'onTick' | 'onWrite'>,
  config: Partial<CloudOptions['config']> = {},
): World {
  const [clock, ledger] = [new VirtualClock(START, settle), new Ledger()];
  const cloud = new Cloud({
    ...ports,
    clock,
    random,
    config: { ...DEFAULTS, queues: queueSpecs(QUEUES), shards: 1, ...config },
    latencyMs: (): number => (random.chance(0.01) ? random.between(20, 400) : random.between(1, 4)),
    report: (report): void => noteProblem(ledger, report),
    admit: cappedMappings(clock),
  });
  cloud.faults = chooseFaults(random);
  cloud.startTicks();
  clock.after(FAULTS_MS, () => {
    cloud.faults = NO_FAULTS;
  });
  return { clock, random, cloud, ledger, start: START, calmAt: START + FAULTS_MS };
}

/** Runs the clock until `scenario` returns its violations, or `limitMs` after the faults stop. */
export async function runScenario(
  { clock, ledger, calmAt }: World,
  limitMs: number,
  scenario: () => Promise<string[]>,
): Promise<string[]> {
  let found: string[] | undefined;
  void scenario()
    .catch((error) => [messageOf(error)])
    .then((violations) => {
      found = violations;
    });
  await clock.runUntil(calmAt + limitMs, () => found !== undefined);
  return [...ledger.problems, ...(found ?? ['the clients never finished'])];
}

export async function readAll<Items extends unknown[]>(world: World, path: string): Promise<Items> {
  const items: unknown[] = [];
  let cursor = '';
  do {
    const page = (await requestUntilDone(world, 'GET', `${path}?limit=1000&cursor=${cursor}`)) as {
      items?: unknown[];
      cursor?: string;
    };
    items.push(...(page.items ?? []));
    cursor = page.cursor ?? '';
  } while (cursor);
  return items as Items;
}
