// Looks up which lines a start must pass, and what each lets through.

import type { Data } from '../../core/data.ts';
import type { Job } from '../../model/job/job.ts';
import type { Limits, RequiredLine, StoredThrottle } from '../../model/line/throttle.ts';
import { limitsOfThrottle, throttleLinesOf } from '../../model/line/throttle.ts';
import { ownerOf, queueLine } from '../../model/run/line-id.ts';
import type { Settings } from '../../model/scheduler/settings.ts';
import type { Engine } from '../context/engine.ts';
import type { Invocation } from '../context/invocation.ts';

/** The gate lets runs of a job through, so its line only keeps them in order and gives no places. */
const NO_PLACES: Limits = { rev: 0, concurrency: 0 };
/** For a throttle that has been deleted, or a queue that no longer has a limit. */
const UNLIMITED: Limits = { rev: 0 };

export async function limitsOf({ catalog, config }: Engine, line: string, settings?: Settings): Promise<Limits> {
  const { type, name } = ownerOf(line);
  if (type === 'overlap') return NO_PLACES;
  if (type === 'queue')
    return { rev: 0, concurrency: config.queues.find((queue) => queue.name === name)?.concurrency ?? undefined };
  const throttle = await catalog.throttle(name, settings ?? (await catalog.settings()));
  return throttle ? limitsOfThrottle(throttle) : UNLIMITED;
}

/** The lines of the job's throttles and of the trigger's queue, in the order in which they are passed. */
export async function requiredLines(
  { catalog, outbox }: Invocation,
  job: Job,
  queue: string,
  data: Data | undefined,
  settings: Settings,
): Promise<RequiredLine[]> {
  const { name, concurrency } = outbox.specOf(queue);
  const ofQueue = concurrency === null ? [] : [{ line: queueLine(name) }];
  if (!job.spec.throttles?.length) return ofQueue;
  const throttles = await Promise.all(job.spec.throttles.map((each) => catalog.throttle(each, settings)));
  const existing = throttles.filter((throttle): throttle is StoredThrottle => throttle?.spec !== undefined);
  return [...throttleLinesOf(existing, { ...job.spec.data, ...data }), ...ofQueue];
}

/** Whether these lines are still in the order in which runs pass them. A throttle that gains or loses a rate moves. */
export async function areInOrder({ catalog }: Engine, lines: string[]): Promise<boolean> {
  const names = lines.map(ownerOf).flatMap(({ type, name }) => (type === 'throttle' ? name : []));
  if (names.length < 2) return true;
  const settings = await catalog.settings();
  const throttles = await Promise.all(names.map((name) => catalog.throttle(name, settings)));
  const ordered = throttleLinesOf(
    throttles.flatMap((throttle) => throttle ?? []),
    {},
  );
  return ordered.every(({ line }, index) => ownerOf(line).name === names[index]);
}
