import { createHash } from 'node:crypto';
import { messageOf } from '../shared/core/errors.ts';
import type { Outcome } from '../shared/model/run/outcome.ts';
import { MINUTE } from '../shared/util/duration.ts';
import type { FinalState } from './model/final-state.ts';
import { violations } from './model/violations.ts';
import { readAll, startWorld } from './scenario.ts';
import { runClients } from './world/clients.ts';
import { MAX_FREEZE_MS } from './world/faults.ts';
import { Random } from './world/random.ts';
import { LINE_PREFIX, lingeringInLines } from './world/stored-lines.ts';
import { target } from './world/target.ts';
import type { World } from './world/world.ts';

export interface SeedResult {
  seed: number;
  /** Scheduled fires that got a run. */
  fires: number;
  /** Calls to jobs' targets. */
  calls: number;
  violations: string[];
  /** A hash of every call and its time. The same seed must give the same hash. */
  trace: string;
}

const JOBS = 8;
/** In every other seed, this many of the jobs have timers in place of triggers. */
const TIMER_JOBS = 2;
/** In two seeds of every four, this many get bursts of runs under throttles. */
const BURST_JOBS = 2;
/** The scheduler must have recovered this long after the faults stop. */
const RECOVERY_MS = 7 * MINUTE;
/** About twice what three of the busiest triggers would make. */
const MAX_CALLS_A_JOB = 3000;
const MAX_MESSAGES_A_CALL = 10;

/** Runs one seed. `crowd` adds that many jobs that fire every other second, all in the same batches. */
export async function simulate(seed: number, crowd = 0): Promise<SeedResult> {
  const random = new Random(seed);
  const config = { shards: random.pick([1, 2, 4]), misfireThresholdMs: random.pick([10_000, 60_000]) };
  const world: World = startWorld(
    random,
    {
      call: (call, process): Promise<Outcome> => target(world, call, process),
      onTick: (tick): void => void ledger.ticks.push(tick),
      onWrite(table, { pk, lp, body }): void {
        if (lp !== undefined && pk.startsWith(LINE_PREFIX)) ledger.listedAt.set(pk, clock.now());
        const record = table === 'runs' ? JSON.parse(body) : undefined;
        if (record?.state === 'succeeded') ledger.recordedAt.set(`${record.id} ${record.attempts}`, clock.now());
      },
    },
    config,
  );
  const { clock, cloud, ledger, calmAt } = world;
  const { death, freeze, throttle, ambiguous, lost, partialBatch, skewMs } = cloud.faults;
  const mayLoseWorkers = death > 0 || freeze > 0;
  cloud.errorBursts = mayLoseWorkers;

  let final: FinalState | undefined;
  const scenario = async (): Promise<void> => {
    const timerJobs = seed % 2 === 0 ? TIMER_JOBS : 0;
    const burstJobs = seed % 4 < 2 ? BURST_JOBS : 0;
    const [lingering] = await Promise.all([
      lingeringInLines(world, calmAt + RECOVERY_MS),
      runClients(world, { jobs: JOBS - timerJobs - burstJobs, timerJobs, burstJobs, crowd }),
    ]);
    const [at, runs] = [clock.now(), await readAll<FinalState['runs']>(world, '/v1/runs')];
    const timers = ledger.timerJobs.map(({ path }) => readAll<FinalState['pendingTimers']>(world, `${path}/timers`));
    final = {
      at,
      runs,
      jobs: await readAll(world, '/v1/jobs'),
      pendingTimers: (await Promise.all(timers)).flat(),
      misfireThresholdMs: config.misfireThresholdMs,
      mayLoseWorkers,
      mayFailToLeave: [death, throttle, ambiguous, lost, partialBatch].some((chance) => chance > 0),
      skewMs: 2 * skewMs,
      undisturbedFrom: calmAt + MAX_FREEZE_MS,
      lingering,
    };
  };
  scenario().catch((error) => ledger.problems.push(messageOf(error)));
  // The number of messages must stay proportional to the number of calls. If either multiplies, the seed never ends.
  const isRunaway = (): boolean =>
    ledger.attempts.length > MAX_CALLS_A_JOB * (JOBS + crowd) ||
    cloud.messages > MAX_MESSAGES_A_CALL * (ledger.attempts.length + 500);
  await clock.runUntil(calmAt + 2 * RECOVERY_MS, () => final !== undefined || isRunaway());

  const unfinished = isRunaway()
    ? `${cloud.messages} messages were sent for ${ledger.attempts.length} calls`
    : 'the clients never finished';
  const found = final ? [...violations(ledger, final)] : [...ledger.problems, unfinished];
  const trace = createHash('sha256').update(
    ledger.attempts.map(({ context, startedAt }) => `${context.runId}${startedAt}`).join(),
  );
  const fires = final?.runs.filter(({ origin, missed }) => origin === 'schedule' && !missed).length ?? 0;
  return { seed, fires, calls: ledger.attempts.length, violations: found, trace: trace.digest('hex') };
}
