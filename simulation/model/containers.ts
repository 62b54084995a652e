// No task is started twice, lost track of or left running, and each run ends as its task did.
import type { RunView } from '../../shared/model/api/views.ts';
import { grouped } from '../../shared/util/collections.ts';
import { CONTAINER_THROTTLE, type ContainerJob } from '../world/container-job.ts';
import type { EcsTask } from '../world/ecs.ts';
import { ms, SKEW } from './final-state.ts';

export function* containersKeepTheirPromises(jobs: ContainerJob[], all: EcsTask[], runs: RunView[]): Generator<string> {
  // A frozen worker cannot be kept from launching. It stops such a task itself, if it lives to.
  const tasks = all.filter(({ wasLaunchedLate }) => !wasLaunchedLate);
  for (const { arn, stoppedAt, wasLaunchedLate, launcher } of all)
    if (stoppedAt === Number.POSITIVE_INFINITY && !(wasLaunchedLate && launcher.dead)) yield `${arn} was never stopped`;
  const byRun = grouped(tasks, ({ context }) => context.runId);
  for (const id of byRun.keys()) if (!runs.some((run) => run.id === id)) yield `${id} is in no history`;
  for (const run of runs) {
    const job = jobs.find(({ name }) => name === run.job.name) as ContainerJob;
    yield* endsAsItsTask(run, job, byRun.get(run.id) ?? [], all);
  }
  for (const { name } of jobs.filter(({ exclusive, deletedAt }) => exclusive && deletedAt.length === 0))
    yield* atMostAtOnce(
      `job ${name}`,
      1,
      tasks.filter(({ context }) => context.job.name === name),
    );
  const throttled = tasks.filter(({ context }) => jobs.find(({ name }) => name === context.job.name)?.throttled);
  yield* atMostAtOnce('the throttle', CONTAINER_THROTTLE.concurrency, throttled);
}

function* endsAsItsTask(run: RunView, job: ContainerJob, own: EcsTask[], all: EcsTask[]): Generator<string> {
  const { id, state, endedAt } = run;
  if (endedAt === null) return yield `${id} is still ${state}`;
  const allowed = job.maxAttempts * (1 + job.retried.filter((each) => each === id).length);
  if (own.length > allowed) yield `${id} started ${own.length} tasks for ${allowed} attempts`;
  yield* atMostAtOnce(id, 1, own);
  for (const { arn, stoppedAt } of own)
    if (stoppedAt > ms(endedAt) + SKEW) yield `${id} ended before ${arn} had stopped`;
  const didItsWork = (task: EcsTask | undefined): boolean => task?.exitCode === 0 && !task.wasStopped;
  if (own.some(didItsWork) && state !== 'succeeded') yield `${id} is ${state}, though its task succeeded`;
  if (own.slice(0, -1).some(didItsWork)) yield `${id} was repeated after its task had succeeded`;
  if (state === 'succeeded' && !didItsWork(all.find(({ arn }) => arn === run.task?.arn)))
    yield `${id} succeeded, and its task did not`;
}

function* atMostAtOnce(label: string, limit: number, tasks: EcsTask[]): Generator<string> {
  for (const [index, { startedAt, arn }] of tasks.entries())
    if (tasks.slice(0, index).filter(({ stoppedAt }) => stoppedAt > startedAt).length >= limit)
      yield `${label} allows ${limit} at once, and started ${arn} beside them`;
}
