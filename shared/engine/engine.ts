import { randomBytes } from 'node:crypto';
import type { Key } from '../model/key.ts';
import type { RunRecord } from '../model/run.ts';
import { Outbox } from '../queue/outbox.ts';
import type { Queue, QueueSpec } from '../queue/queue.ts';
import type { Clock } from '../runtime/clock.ts';
import { Slots, Turns } from '../runtime/concurrency.ts';
import { Rush } from '../runtime/rush.ts';
import { isUnreadable } from '../store/shelf.ts';
import { openStore, type Store } from '../store/store.ts';
import type { Database } from '../store/tables.ts';
import type { TargetCaller } from '../targets/target-caller.ts';
import { Catalog } from './catalog.ts';

export interface Config {
  name: string;
  shards: number;
  misfireThresholdMs: number;
  historyMs: number;
  queues: QueueSpec[];
  /** The AWS targets that jobs may call. Undefined where no stack grants them. */
  granted?: string[];
}

/** What the engine tells its host, for logs and metrics. */
export type Report =
  | { type: 'started'; job: Key; runId: string; attempt: number; latenessMs?: number }
  | { type: 'retrying'; job: Key; runId: string; attempt: number; error?: string; nextAttemptAt: number }
  | { type: 'ended'; record: RunRecord }
  | { type: 'swept'; shard: number; sent: number; backlog: number }
  | { type: 'ticked' }
  | { type: 'problem'; during: string; error: unknown };

/** The outside world. Lambda, the local host, the testing kit and the simulation each bring their own. */
export interface Ports {
  config: Config;
  clock: Clock;
  database: Database;
  queue: Queue;
  report(report: Report): void;
  /** Only a worker needs it. */
  call?: TargetCaller;
  /** Has a tick run at a time further off than the queue can delay. */
  tickAt?(time: number): Promise<void>;
  /** Whether the schedule that runs the tick is enabled, where there is one. */
  tickScheduleState?(): Promise<string>;
  /** The handlers that are loaded, where the host can tell. */
  handlerNames?(): string[];
  /** Unique text of letters and digits. */
  newId?(): string;
}

export interface Engine extends Ports {
  newId(): string;
  store: Store;
  catalog: Catalog;
  turns: Turns;
  rush: Rush;
  slots: Map<string, Slots>;
}

/** One request, tick or batch of messages. */
export interface Task extends Engine {
  outbox: Outbox;
  /** When the process may be stopped. No call is begun that could outlast it. */
  deadline(): number;
}

/** Runs at once in one process, on a queue with no limit of its own. */
const UNLIMITED = 2000;

export function createEngine(ports: Ports): Engine {
  const { config, clock, database, newId = randomIds() } = ports;
  const onDamage = (error: Error): void => ports.report({ type: 'problem', during: 'reading the store', error });
  const store = openStore(database, { clock, newId, onDamage, shards: config.shards, historyMs: config.historyMs });
  const slots = new Map(config.queues.map(({ name, concurrency }) => [name, new Slots(concurrency ?? UNLIMITED)]));
  return { ...ports, newId, store, catalog: new Catalog(store), turns: new Turns(), rush: new Rush(clock), slots };
}

/** Sends the task's wake-ups before it returns, since a frozen function finishes nothing in the background. */
export async function asTask<Result>(
  engine: Engine,
  work: (task: Task) => Promise<Result>,
  deadline: () => number = (): number => Number.POSITIVE_INFINITY,
): Promise<Result> {
  const outbox = new Outbox(engine.queue, engine.config.queues, engine.clock);
  try {
    return await work({ ...engine, outbox, deadline });
  } finally {
    // What was written stands, and a tick will find it.
    await tolerate(engine, 'sending wake-ups', () => outbox.flush());
  }
}

/** For work that a later tick makes good. False if it failed. */
export async function tolerate(engine: Engine, during: string, work: () => Promise<unknown>): Promise<boolean> {
  try {
    await work();
    return true;
  } catch (error) {
    engine.report({ type: 'problem', during, error });
    return false;
  }
}

/** For work on one of many items. False if it cannot be read. Any other failure is the caller's to try again. */
export async function pastUnreadable(engine: Engine, during: string, work: () => Promise<unknown>): Promise<boolean> {
  try {
    await work();
    return true;
  } catch (error) {
    if (!isUnreadable(error)) throw error;
    engine.report({ type: 'problem', during, error });
    return false;
  }
}

function randomIds(): () => string {
  let pool = Buffer.alloc(0);
  return (): string => {
    if (pool.length === 0) pool = randomBytes(4096);
    const id = pool.readBigUInt64BE().toString(36).padStart(13, '0');
    pool = pool.subarray(8);
    return id;
  };
}
