// Jobs with an `expect` whose target has outages, and the operators who retry and cancel their runs in bulk.

import type { RunContext, SchedulerEvent } from '../../shared/model/api/payloads.ts';
import type { BulkResult } from '../../shared/model/api/runs.ts';
import type { Expectation } from '../../shared/model/health/health.ts';
import type { Outcome } from '../../shared/model/run/outcome.ts';
import type { RunRecord } from '../../shared/model/run/run.ts';
import type { TargetCall } from '../../shared/targets/target-caller.ts';
import { sleep } from '../../shared/util/clock.ts';
import type { Process } from './process.ts';
import { LIMITED_QUEUE } from './queues.ts';
import { requestUntilDone, TARGET, type World, waitAWhile } from './world.ts';

export const EXPECTATIONS: Record<string, Expectation> = {
  failing: { failuresInARow: 3 },
  pausing: { pauseAfterFailures: 4 },
  late: { finishWithinSeconds: 45 },
  silent: { succeedEverySeconds: 90 },
};

export const INCIDENT_THROTTLE = { name: 'partner', concurrency: 2, rate: { count: 3, perSeconds: 1 } };

/** What was seen, in true time. */
export class IncidentLedger {
  /** The jobs whose target is down. */
  readonly down = new Set<string>();
  readonly calls: { context: RunContext; at: number }[] = [];
  /** Each write of a run to the history. */
  readonly records: { record: RunRecord; at: number }[] = [];
  /** Each delivery of a change in health. */
  readonly events: SchedulerEvent[] = [];
  /** The text of each message to the alarm topic. */
  readonly messages: string[] = [];
}

export async function incidentTarget(
  { clock, random }: World,
  seen: IncidentLedger,
  call: TargetCall,
  process: Process,
): Promise<Outcome> {
  if (call.kind === 'event') {
    seen.events.push(call.payload);
    return { kind: 'succeeded' };
  }
  seen.calls.push({ context: call.payload, at: clock.now() });
  const isDown = seen.down.has(call.payload.job.name);
  await sleep(process, random.between(0, 2000), call.signal);
  return isDown ? { kind: 'failed', error: 'The target is down.' } : { kind: 'succeeded' };
}

/** Declares the job, and until the faults stop gives it outages, manual runs, timers and edits. */
export async function ownWatchedJob(world: World, seen: IncidentLedger, name: string): Promise<void> {
  const { random, clock } = world;
  const path = `/v1/jobs/DEFAULT/${name}`;
  const job = {
    target: TARGET,
    durable: true,
    expect: EXPECTATIONS[name],
    overlap: random.pick(['allow', 'wait', 'skip']),
    recover: random.chance(0.7),
    queue: random.pick(['default', 'default', LIMITED_QUEUE.name]),
    throttles: random.chance(0.4) ? [INCIDENT_THROTTLE.name] : [],
    timeoutSeconds: 10,
    retry: { maxAttempts: random.pick([1, 2]), backoffSeconds: 3 },
    triggers: [{ name, schedule: { type: 'simple', intervalSeconds: 30 }, misfire: 'fireAll', data: { from: name } }],
  };
  const send = (method: string, route: string, body: object): Promise<unknown> =>
    requestUntilDone(world, method, path + route, body, { 'idempotency-key': `${clock.now()}` });
  const edit = (): Promise<unknown> => requestUntilDone(world, 'PUT', path, { ...job, description: `${clock.now()}` });
  const enqueue = (): Promise<unknown> => send('POST', '/run', { data: { from: clock.now() } });
  const setTimer = (): Promise<unknown> =>
    send('PUT', `/timers/k${random.between(1, 2)}`, { afterSeconds: 2, data: { from: clock.now() } });
  const toggleOutage = (): unknown => seen.down.delete(name) || seen.down.add(name);

  await edit();
  while (await waitAWhile(world, 60)) await random.pick([edit, enqueue, setTimer, toggleOutage, toggleOutage])();
}

/** Two of these race, so each often finds runs that the other has just changed. */
export async function operate(world: World): Promise<void> {
  const { random } = world;
  while (await waitAWhile(world, 90)) {
    const filter = { jobName: random.pick(Object.keys(EXPECTATIONS)) };
    const route = random.pick(['runs/retry', 'runs/retry', 'runs/retry', 'runs/cancel', 'jobs/DEFAULT/pausing/resume']);
    await requestUntilDone(world, 'POST', `/v1/${route}`, route.startsWith('runs') ? { filter } : {});
  }
}

/** One pass over every run that has failed. */
export async function retryAllFailures(world: World): Promise<BulkResult> {
  const body = { filter: { jobGroup: 'DEFAULT' } };
  return (await requestUntilDone(world, 'POST', '/v1/runs/retry', body)) as unknown as BulkResult;
}
