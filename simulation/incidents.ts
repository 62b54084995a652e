// The part of a seed in which targets have outages: jobs turn unhealthy and recover, and runs are retried in bulk.

import type { JobView, RunView } from '../shared/model/api/views.ts';
import type { Outcome } from '../shared/model/run/outcome.ts';
import { sleep } from '../shared/util/clock.ts';
import { MINUTE } from '../shared/util/duration.ts';
import { onePassMendsAll, retriesRepeatOnlyFailures } from './model/bulk-retries.ts';
import { eachChangeIsTold, healthShowsTheTruth, noFalseAlarm } from './model/health.ts';
import { readAll, runScenario, startWorld } from './scenario.ts';
import { MAX_FREEZE_MS } from './world/faults.ts';
import {
  EXPECTATIONS,
  INCIDENT_THROTTLE,
  IncidentLedger,
  incidentTarget,
  operate,
  ownWatchedJob,
  retryAllFailures,
} from './world/incident.ts';
import { Random } from './world/random.ts';
import { requestUntilDone, type World } from './world/world.ts';

/** Long enough for a frozen worker to carry on, for the longest deadline to pass after that, and for a tick. */
const SETTLING_MS = 7 * MINUTE;

/** `changes` counts the changes in health that listeners heard of. */
export async function simulateIncidents(seed: number): Promise<{ changes: number; violations: string[] }> {
  const seen = new IncidentLedger();
  const world: World = startWorld(new Random(seed + 2 ** 30), {
    call: (call, process): Promise<Outcome> => incidentTarget(world, seen, call, process),
    notify: (text): void => void seen.messages.push(text),
    onWrite(table, { pk, body }): void {
      if (table === 'runs' && !pk.startsWith('logs#'))
        seen.records.push({ record: JSON.parse(body), at: world.clock.now() });
    },
  });
  const { clock, calmAt } = world;
  const resume = (): Promise<unknown> => requestUntilDone(world, 'POST', '/v1/jobs/DEFAULT/pausing/resume');
  const readHealth = async (): Promise<string[]> => [
    ...healthShowsTheTruth(seen, await readAll<JobView[]>(world, '/v1/jobs')),
  ];

  const violations = await runScenario(world, 5 * SETTLING_MS, async (): Promise<string[]> => {
    const listener = { events: ['job.unhealthy', 'job.recovered'], target: { type: 'handler', name: 'any' } };
    await requestUntilDone(world, 'PUT', '/v1/listeners/health', listener);
    await requestUntilDone(world, 'POST', '/v1/apply', { throttles: [INCIDENT_THROTTLE] });
    await Promise.all([
      ...Object.keys(EXPECTATIONS).map((name) => ownWatchedJob(world, seen, name)),
      ...[1, 2].map(() => sleep(clock, MINUTE).then(() => operate(world))),
    ]);

    // The faults have stopped, and each target stays as it is. A pause may still be on its way, so the resume waits.
    await sleep(clock, SETTLING_MS);
    await resume();
    await sleep(clock, SETTLING_MS / 2);
    const duringOutages = await readHealth();

    seen.down.clear();
    await sleep(clock, MINUTE);
    await resume();
    await sleep(clock, MINUTE);
    const before = await readAll<RunView[]>(world, '/v1/runs');
    const pass = { at: clock.now(), ...(await retryAllFailures(world)) };
    await sleep(clock, SETTLING_MS / 2);
    return [
      ...duringOutages,
      ...(await readHealth()),
      ...onePassMendsAll(seen, pass, before, await readAll<RunView[]>(world, '/v1/runs')),
      ...retriesRepeatOnlyFailures(seen),
      ...eachChangeIsTold(seen, calmAt + MAX_FREEZE_MS),
      ...noFalseAlarm(seen),
    ];
  });
  return { changes: new Set(seen.events.map(({ id }) => id)).size, violations };
}
