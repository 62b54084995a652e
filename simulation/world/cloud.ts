// DynamoDB, SQS, Lambda and the tick's schedule, with their faults. The code that runs in it is the product's own.

import { MemoryDatabase } from '../../shared/adapters/memory-database.ts';
import { createEngine, type Engine } from '../../shared/engine/context/engine.ts';
import { withInvocation } from '../../shared/engine/context/invocation.ts';
import type { Config, Report } from '../../shared/engine/context/ports.ts';
import { tick } from '../../shared/engine/tick/tick.ts';
import { handleMessage } from '../../shared/engine/worker/worker.ts';
import { handleRequest } from '../../shared/http/api.ts';
import type { HttpResponse } from '../../shared/http/routes/route.ts';
import type { Outcome } from '../../shared/model/run/outcome.ts';
import { type Envelope, MAX_RECEIVES } from '../../shared/queue/queue.ts';
import type { Database, Item, TableName } from '../../shared/store/tables.ts';
import type { RemoteWork } from '../../shared/targets/remote-work.ts';
import type { TargetCall } from '../../shared/targets/target-caller.ts';
import { sleep } from '../../shared/util/clock.ts';
import { MINUTE } from '../../shared/util/duration.ts';
import type { VirtualClock } from '../../testing/virtual-clock.ts';
import { type Faults, MAX_FREEZE_MS, NO_FAULTS } from './faults.ts';
import type { Tick } from './ledger.ts';
import { Process } from './process.ts';
import type { Random } from './random.ts';

export interface CloudOptions {
  clock: VirtualClock;
  random: Random;
  config: Config;
  call(call: TargetCall, process: Process): Promise<Outcome>;
  remote?(process: Process): RemoteWork;
  /** Called with each message that reaches the alarm topic. */
  notify?(text: string): void;
  report(report: Report): void;
  /** The one-way latency of a call to the store or the queue. */
  latencyMs(): number;
  onWrite?(table: TableName, item: Item): void;
  /** Called as a tick starts. The tick's `clean` is set when it ends. */
  onTick?(tick: Tick, process: Process): void;
  /** Called when a tick has returned. */
  onTickEnd?(tick: Tick, process: Process): void;
  /** Wraps the store, to model DynamoDB's throughput limits. */
  limit?(database: Database, process: Process): Database;
  /** Awaited before each request to SQS, to model what that costs its sender. */
  beforeSend?(process: Process): Promise<void>;
  /** Decides when an invocation may begin, to model Lambda's concurrency limits. */
  admit?(queue: string, invoke: () => Promise<void>): void;
}

export class InjectedError extends Error {}

const VISIBILITY_MS = 930_000;
const WORKER_MS = 900_000;

export class Cloud {
  readonly database: MemoryDatabase;
  faults: Faults = NO_FAULTS;
  /** If false, a process gets at most one injected error in two seconds, so its retries succeed and it loses no run. */
  errorBursts = true;
  /** How many messages the engine has sent. */
  messages = 0;
  readonly #options: CloudOptions;
  readonly #idle: { process: Process; engine: Engine }[] = [];
  #ids = 0;
  #indexCaughtUpAt = 0;

  constructor(options: CloudOptions) {
    this.#options = options;
    const { clock, random } = options;
    this.database = new MemoryDatabase((update) => {
      const lag = random.chance(0.02) ? random.next() * this.faults.indexLagMs : 0;
      this.#indexCaughtUpAt = Math.max(this.#indexCaughtUpAt, Math.ceil(clock.now() + lag));
      clock.after(this.#indexCaughtUpAt - clock.now(), update);
    });
  }

  /** Schedules a tick at a random moment in each minute. */
  startTicks(): void {
    const { clock, random } = this.#options;
    const minute = (): void => {
      const count = random.chance(this.faults.skippedTick) ? 0 : random.chance(this.faults.doubledTick) ? 2 : 1;
      const delay = random.between(0, MINUTE - 100);
      for (let each = 0; each < count; each++) clock.after(delay + random.between(0, 20), () => this.tick());
      clock.after(MINUTE, minute);
    };
    minute();
  }

  tick(): void {
    const record: Tick = { startedAt: this.#options.clock.now(), clean: false };
    this.#invoke(async (engine, process) => {
      this.#options.onTick?.(record, process);
      await withInvocation(engine, tick, deadlineIn(process, 2 * MINUTE));
      record.clean = process.lastErrorAt < record.startedAt && !process.wasDeadOrFrozenSince(record.startedAt);
      this.#options.onTickEnd?.(record, process);
    }).catch(() => undefined);
  }

  /** Undefined if the function died. */
  request(method: string, target: string, body: object = {}, headers = {}): Promise<HttpResponse | undefined> {
    const [path = '', search] = target.split('?');
    return this.#invoke((engine) =>
      handleRequest(engine, {
        method,
        path,
        query: new URLSearchParams(search),
        headers,
        body: Buffer.from(JSON.stringify(body)),
      }),
    );
  }

  async #invoke<Result>(job: (engine: Engine, process: Process) => Promise<Result>): Promise<Result | undefined> {
    const { random } = this.#options;
    const [idle] = this.#idle.splice(random.between(0, this.#idle.length - 1), 1);
    // Calls that a failed invocation left behind can kill its process while that is idle.
    const instance = idle && !idle.process.dead ? idle : this.#boot();
    try {
      return await instance.process.run(() => job(instance.engine, instance.process));
    } finally {
      if (!instance.process.dead && !random.chance(0.01)) this.#idle.push(instance);
    }
  }

  #boot(): { process: Process; engine: Engine } {
    const { clock, random, config, call, notify, report, limit, onWrite, beforeSend } = this.#options;
    const process = new Process(clock, Math.round((2 * random.next() - 1) * this.faults.skewMs));
    const store = limit?.(this.database, process) ?? this.database;
    const put: Database['put'] = async (table, item, expected) => {
      let written = await store.put(table, item, expected);
      if (written) onWrite?.(table, item);
      if (random.chance(this.faults.resent)) {
        await sleep(process, random.between(1, 200));
        written = await store.put(table, item, expected);
      }
      this.#maybeFail(process, this.faults.ambiguous);
      return written;
    };
    const engine = createEngine({
      config,
      report,
      clock: process,
      database: {
        get: (addresses, consistency) =>
          this.overNetwork(process, async () => {
            const items = await store.get(addresses, consistency);
            // The stalest answer there can be: the items have not been written yet.
            const isStale = consistency === 'eventual' && this.faults.indexLagMs > 0 && random.chance(0.1);
            return isStale ? items.map(() => undefined) : items;
          }),
        put: (table, item, expected) => this.overNetwork(process, () => put(table, item, expected)),
        delete: (address, expected) => this.overNetwork(process, () => store.delete(address, expected)),
        query: (query) => this.overNetwork(process, () => store.query(query)),
      },
      queue: {
        send: (queue, envelopes) =>
          this.overNetwork(process, async () => {
            if (beforeSend) await beforeSend(process);
            this.#accept(process, queue, envelopes);
          }),
      },
      call: (_target, what) => call(what, process),
      remote: this.#options.remote?.(process),
      notify: notify && ((_subject, text): Promise<void> => this.overNetwork(process, async () => notify(text))),
      newId: () => (this.#ids++).toString(36).padStart(11, '0') + random.between(0, 1295).toString(36).padStart(2, '0'),
    });
    return { process, engine };
  }

  /** A call that was sent arrives even if its caller then dies. Random latencies decide how processes interleave. */
  overNetwork<Result>(process: Process, serve: () => Promise<Result>): Promise<Result> {
    const { clock, latencyMs } = this.#options;
    return new Promise((resolve, reject) => {
      this.#maybeStop(process);
      if (process.dead) return;
      const reply = (settle: () => void): void => {
        this.#maybeStop(process);
        process.after(latencyMs(), settle);
      };
      clock.after(latencyMs(), async () => {
        try {
          this.#maybeFail(process, this.faults.throttle);
          const result = await serve();
          reply(() => resolve(result));
        } catch (error) {
          reply(() => reject(error));
        }
      });
    });
  }

  #maybeStop(process: Process): void {
    const { random } = this.#options;
    if (random.chance(this.faults.death / 2)) process.kill();
    else if (random.chance(this.faults.freeze / 2)) process.freeze(random.between(1000, MAX_FREEZE_MS));
  }

  #maybeFail(process: Process, chance: number): void {
    const { random, clock } = this.#options;
    if (!random.chance(chance) || (!this.errorBursts && clock.now() - process.lastErrorAt < 2000)) return;
    process.lastErrorAt = clock.now();
    throw new InjectedError('The service is busy.');
  }

  #accept(process: Process, queue: string, envelopes: Envelope[]): void {
    const { random } = this.#options;
    const { lost, doubled, late, partialBatch } = this.faults;
    this.messages += envelopes.length;
    for (const { body, delaySeconds } of envelopes) {
      this.#maybeFail(process, partialBatch);
      const copies = random.chance(lost) ? 0 : random.chance(doubled) ? 2 : 1;
      for (let copy = 0; copy < copies; copy++) {
        this.#deliver(queue, body, delaySeconds * 1000 + random.between(1, random.chance(late) ? 100_000 : 30), 1);
      }
    }
  }

  #deliver(queue: string, body: string, delayMs: number, receives: number): void {
    const { clock, admit } = this.#options;
    const invoke = async (): Promise<void> => {
      const done = await this.#invoke((engine, process) => {
        process.queue = queue;
        return handleMessage(engine, body, deadlineIn(process, WORKER_MS)).then(() => true);
      }).catch(() => false);
      if (!done && receives < MAX_RECEIVES) this.#deliver(queue, body, VISIBILITY_MS, receives + 1);
    };
    clock.after(delayMs, () => (admit ? admit(queue, invoke) : void invoke()));
  }
}

function deadlineIn(process: Process, ms: number): () => number {
  const deadline = process.now() + ms;
  return (): number => deadline;
}
