// npm run simulate [-- --fires N | --seeds N | --seed N] [--from N] [--processes N] [--containers | --incidents]
import { type ChildProcess, fork } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { simulateContainers } from './containers.ts';
import { simulateIncidents } from './incidents.ts';
import { type SeedResult, simulate } from './simulate.ts';

const text = { type: 'string' } as const;
const { values } = parseArgs({
  options: {
    fires: text,
    seeds: text,
    seed: text,
    from: text,
    processes: text,
    containers: { type: 'boolean' },
    incidents: { type: 'boolean' },
    child: { type: 'boolean' },
  },
});

/** Extra jobs that exercise batching. Such a seed takes twenty times as long, so the first 200, of which CI runs some, have none. */
const crowdFor = (seed: number): number => (seed > 200 && seed % 25 === 0 ? 80 : 0);

type Result = Omit<SeedResult, 'trace'> & { tasks: number; changes: number };

/** The flags that pick a part of each seed. Either takes a fraction of the time of the whole. */
const picked = (['containers', 'incidents'] as const).filter((part) => values[part]);

async function runSeed(seed: number): Promise<Result> {
  const isWhole = picked.length === 0;
  const parts = [
    isWhole && (await simulate(seed, crowdFor(seed))),
    (isWhole || values.containers) && (await simulateContainers(seed)),
    (isWhole || values.incidents) && (await simulateIncidents(seed)),
  ].filter((part) => typeof part === 'object');
  const violations = parts.flatMap((part) => part.violations);
  return Object.assign({ seed, fires: 0, calls: 0, tasks: 0, changes: 0 }, ...parts, { violations });
}

if (values.child) {
  process.on('message', async (seed: number) => process.send?.(await runSeed(seed)));
} else {
  const first = Number(values.seed ?? values.from ?? 1);
  const seeds = values.seed ? 1 : Number(values.seeds ?? Number.POSITIVE_INFINITY);
  const wanted = Number(values.fires ?? (Number.isFinite(seeds) ? Number.POSITIVE_INFINITY : 10_000_000));
  const total = { seeds: 0, fires: 0, calls: 0, tasks: 0, changes: 0, failed: 0 };
  const began = Date.now();
  const summary = (): string =>
    `${total.seeds} seeds, ${total.fires.toLocaleString('en-US')} fires, ${total.calls.toLocaleString('en-US')} calls, ` +
    `${total.tasks.toLocaleString('en-US')} tasks, ${total.changes.toLocaleString('en-US')} changes in health, ` +
    `${total.failed} seeds with violations, in ${Math.round((Date.now() - began) / 1000)} s`;
  const children: ChildProcess[] = [];
  let next = first;

  const lane = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const child = fork(process.argv[1] as string, ['--child', ...picked.map((part) => `--${part}`)]);
      children.push(child);
      const goOn = (): void => {
        if (next < first + seeds && total.fires < wanted) child.send(next++);
        else child.disconnect();
      };
      child.on('message', ({ seed, fires, calls, tasks, changes, violations }: Result) => {
        Object.assign(total, {
          seeds: total.seeds + 1,
          fires: total.fires + fires,
          calls: total.calls + calls,
          tasks: total.tasks + tasks,
          changes: total.changes + changes,
        });
        if (violations.length > 0) {
          total.failed++;
          console.log(
            `Seed ${seed} broke a promise. Replay it with: npm run simulate -- --seed ${seed}\n  ${violations.slice(0, 10).join('\n  ')}`,
          );
          // Stop the other processes, because the bug that this seed found may make their seeds run forever.
          for (const other of children) other.kill();
          return;
        }
        if (total.seeds % 50 === 0) console.error(summary());
        goOn();
      });
      child.on('exit', (code) =>
        code === 0 || total.failed > 0 ? resolve() : reject(new Error(`A simulation process ended with ${code}.`)),
      );
      goOn();
    });
  await Promise.all(Array.from({ length: Math.min(seeds, Number(values.processes ?? availableParallelism())) }, lane));
  console.log(summary());
  process.exitCode = total.failed > 0 ? 1 : 0;
}
