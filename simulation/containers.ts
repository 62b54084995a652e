// The part of a seed that runs containers. It has a cloud of its own, since its runs take far longer to settle.

import type { RunView } from '../shared/model/api/views.ts';
import type { Outcome } from '../shared/model/run/outcome.ts';
import type { LaunchCall } from '../shared/targets/remote-work.ts';
import { sleep } from '../shared/util/clock.ts';
import { MINUTE } from '../shared/util/duration.ts';
import { containersKeepTheirPromises } from './model/containers.ts';
import { readAll, runScenario, startWorld } from './scenario.ts';
import { toggleStandby } from './world/clients.ts';
import { CONTAINER_THROTTLE, ownContainerJob } from './world/container-job.ts';
import { Ecs } from './world/ecs.ts';
import { LIMITED_QUEUE } from './world/queues.ts';
import { Random } from './world/random.ts';
import { requestUntilDone, type World } from './world/world.ts';

const JOBS = ['k1', 'k2', 'k3'];
/** A launch that was never confirmed is looked for during five minutes, and others may be waiting behind it. */
const RECOVERY_MS = 30 * MINUTE;
/** A few times what the busiest seeds send, unless duplicates multiply. */
const MAX_MESSAGES = 4000;

export async function simulateContainers(seed: number): Promise<{ tasks: number; violations: string[] }> {
  const ecs = new Ecs(() => world);
  const world: World = startWorld(new Random(-1 - seed), {
    call: (call, process): Promise<Outcome> =>
      ecs.seenBy(process).launch({ type: 'ecs', task: 'any' }, call as LaunchCall),
    remote: (process): ReturnType<Ecs['seenBy']> => ecs.seenBy(process),
  });
  const { clock, random, cloud, ledger } = world;

  const violations = await runScenario(world, 2 * RECOVERY_MS, async (): Promise<string[]> => {
    const { name, ...limits } = CONTAINER_THROTTLE;
    await requestUntilDone(world, 'PUT', `/v1/throttles/${name}`, limits);
    const [jobs] = await Promise.all([
      Promise.all(JOBS.map((each) => ownContainerJob(world, each, ['default', 'default', LIMITED_QUEUE.name]))),
      random.chance(0.3) && toggleStandby(world),
    ]);
    let runs: RunView[];
    do {
      await sleep(clock, 3 * MINUTE);
      runs = await readAll(world, '/v1/runs');
    } while (runs.some(({ endedAt }) => endedAt === null) && clock.now() < world.calmAt + RECOVERY_MS);
    if (cloud.messages > MAX_MESSAGES) ledger.problems.push(`${cloud.messages} messages were sent`);
    return [...containersKeepTheirPromises(jobs, ecs.tasks, runs)];
  });
  return { tasks: ecs.tasks.length, violations };
}
