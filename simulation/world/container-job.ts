// A client that owns one job with an `ecs` target. It starts, cancels and retries runs, and deletes the job under them.

import type { RunView } from '../../shared/model/api/views.ts';
import { requestUntilDone, type World, waitAWhile } from './world.ts';

export const CONTAINER_THROTTLE = { name: 'containers', concurrency: 2 };

export interface ContainerJob {
  name: string;
  exclusive: boolean;
  throttled: boolean;
  maxAttempts: number;
  /** The id of a run, for each request to retry it. */
  retried: string[];
  /** When each request to delete it was sent. The job that is made again shares nothing with the old one. */
  deletedAt: number[];
}

export async function ownContainerJob(world: World, name: string, queues: string[]): Promise<ContainerJob> {
  const { random, clock } = world;
  const overlap = random.pick(['allow', 'wait', 'skip', 'replace']);
  const facts: ContainerJob = {
    name,
    exclusive: overlap !== 'allow',
    throttled: random.chance(0.3),
    maxAttempts: random.pick([1, 1, 2]),
    retried: [],
    deletedAt: [],
  };
  const job = {
    target: { type: 'ecs', task: 'any' },
    durable: true,
    overlap,
    queue: random.pick(queues),
    throttles: facts.throttled ? [CONTAINER_THROTTLE.name] : [],
    recover: random.chance(0.7),
    timeoutSeconds: random.pick([20, 90]),
    retry: { maxAttempts: facts.maxAttempts, backoffSeconds: 3 },
  };
  const path = `/v1/jobs/DEFAULT/${name}`;
  const triggers = [{ schedule: { type: 'simple', intervalSeconds: random.pick([45, 100]) } }];
  const declare = (): Promise<unknown> => requestUntilDone(world, 'PUT', path, { ...job, triggers });
  const runNow = (): Promise<unknown> =>
    requestUntilDone(world, 'POST', `${path}/run`, {}, { 'idempotency-key': `${clock.now()}` });
  const cancelOne = async (): Promise<void> => {
    const { items } = await requestUntilDone(world, 'GET', `/v1/runs?jobName=${name}&state=running`);
    const [run] = items as unknown as RunView[];
    if (run) await world.cloud.request('POST', `/v1/runs/${run.id}/cancel`);
  };
  const retryOne = async (): Promise<void> => {
    const { items } = await requestUntilDone(world, 'GET', `/v1/runs?jobName=${name}`);
    const run = (items as unknown as RunView[]).find(({ state, endedAt }) => endedAt && state !== 'succeeded');
    if (!run) return;
    facts.retried.push(run.id);
    await world.cloud.request('POST', `/v1/runs/${run.id}/retry`);
  };
  const interrupt = (): Promise<unknown> => requestUntilDone(world, 'POST', `${path}/interrupt`);
  const remake = async (): Promise<void> => {
    facts.deletedAt.push(clock.now());
    await requestUntilDone(world, 'DELETE', path);
    await declare();
  };

  await declare();
  while (await waitAWhile(world, 120))
    await random.pick([runNow, runNow, cancelOne, cancelOne, retryOne, retryOne, interrupt, remake])();
  await requestUntilDone(world, 'PUT', path, job);
  return facts;
}
