// The promises, checked by plain arithmetic on what was seen. It shares no code with the engine.
import type { JobView, RunView } from '../shared/model/views.ts';
import { FIXED_DELAY_MS } from './clients.ts';
import { MAX_SKEW_MS } from './faults.ts';
import type { Attempt, Ledger, Life } from './ledger.ts';

export interface Ending {
  /** When the scheduler was asked for `runs` and `jobs`. */
  at: number;
  runs: RunView[];
  jobs: JobView[];
  misfireThresholdMs: number;
  /** Whether any process could die, freeze or meet error after error. */
  harsh: boolean;
}

const SKEW = 2 * MAX_SKEW_MS;
/** In the end, nothing that is older than this may be unfinished. */
const SETTLED_MS = 150_000;

const ms = Date.parse;

function grouped<Item>(items: Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

export function* violations(ledger: Ledger, ending: Ending): Generator<string> {
  yield* ledger.problems;
  const byTrigger = grouped(ending.runs, (run) => run.trigger.name);
  for (const life of ledger.lives) yield* noFireLost(ledger, ending, life, byTrigger.get(life.trigger) ?? []);
  yield* oneRunPerFire(ledger, ending);
  yield* neverEarlyOrHeld(ledger);
  yield* noOverlap(ledger);
  yield* nothingSticks(ledger, ending);
  yield* dataIsWhole(ledger, ending);
}

function* noFireLost(ledger: Ledger, ending: Ending, life: Life, runs: RunView[]): Generator<string> {
  const fired = runs.filter(({ missed }) => !missed).map(({ scheduledAt }) => ms(scheduledAt));
  const stretches = runs.flatMap(({ missed }) => (missed ? [[ms(missed.from), ms(missed.to)] as const] : []));
  yield* misfiresAreEarned(ledger, ending, runs);
  if (life.period === 0) {
    const times = fired.toSorted((a, b) => a - b);
    if (times.some((time, index) => time - (times[index - 1] ?? 0) < FIXED_DELAY_MS - SKEW))
      yield `${life.trigger} did not keep its delay`;
    return;
  }
  const single = life.period === Number.POSITIVE_INFINITY;
  const onGrid = (time: number): boolean => (single ? time === life.first : (time - life.first) % life.period === 0);
  const extra = fired.filter((time) => !onGrid(time)).length;
  if (extra > (life.firesNow ? stretches.length : 0))
    yield `${life.trigger} fired at a time that is not in its schedule`;

  // Replacing or deleting a trigger drops what it had not got to, but there must be no hole before that.
  const reached = Math.max(0, ...fired, ...stretches.map(([, to]) => to));
  const last = life.until === undefined ? Math.max(ending.at - SETTLED_MS, 0) : Math.min(reached, life.until);
  const times = new Set(fired);
  const from = single
    ? life.first
    : life.first + Math.ceil((life.from + SKEW - life.first) / life.period) * life.period;
  for (let time = from; time <= last; time += life.period) {
    const remainder = Math.floor(time / 60_000) % 3;
    const settled = time > ledger.calendar.since + SKEW;
    const ways = (times.has(time) ? 1 : 0) + stretches.filter(([start, end]) => start <= time && time <= end).length;
    if (life.calendar && settled && remainder === ledger.calendar.excludes) {
      if (times.has(time)) yield `${life.trigger} fired at ${time}, which its calendar excludes`;
    } else if (ways === 0 && (!life.calendar || settled || remainder === 2))
      yield `${life.trigger} lost its fire at ${time}`;
    else if (ways > (life.firesNow ? 2 : 1)) yield `${life.trigger} accounts for ${time} ${ways} times`;
  }
}

function* misfiresAreEarned({ holds }: Ledger, { misfireThresholdMs }: Ending, runs: RunView[]): Generator<string> {
  for (const { missed, endedAt, job, id } of runs) {
    if (!missed || ms(endedAt ?? '') - ms(missed.from) > misfireThresholdMs) continue;
    const paused = holds.some(
      ({ jobs, askedAt, liftedAt }) =>
        jobs?.includes(job.name) && askedAt - SKEW <= ms(endedAt ?? '') && ms(missed.from) <= liftedAt + SKEW,
    );
    if (!paused) yield `${id} misfired though it was neither late nor paused`;
  }
}

function* oneRunPerFire(ledger: Ledger, { runs, harsh }: Ending): Generator<string> {
  const fires = runs.filter(({ missed, origin }) => !missed && origin === 'schedule');
  for (const [fire, same] of grouped(fires, (run) => `${run.trigger.name} ${run.scheduledAt}`)) {
    if (same.length > 1) yield `${fire} has ${same.length} runs`;
  }
  if (!harsh)
    for (const run of runs)
      if (run.attemptLog.some(({ state }) => state === 'lost')) yield `${run.id} lost a worker that did not die`;
  for (const [id, attempts] of grouped(ledger.attempts, ({ context }) => context.runId)) {
    const facts = ledger.jobs.get(attempts[0]?.context.job.name ?? '');
    if (facts?.atMostOnce && attempts.length > 1) yield `${id} was called twice with recover: false`;
    if (new Set(attempts.map(({ context }) => context.attempt)).size < attempts.length)
      yield `${id} made one attempt twice`;
    if (new Set(attempts.map(({ context }) => context.scheduledAt)).size > 1) yield `${id} stands for two fires`;
    for (const { context, startedAt } of attempts) {
      const inTime =
        (ledger.recordedAt.get(`${id} ${context.attempt}`) ?? Number.POSITIVE_INFINITY) <
        Math.min(startedAt, ms(context.firedAt)) + (facts?.timeoutMs ?? 0);
      if (inTime && attempts.some((each) => each.context.attempt > context.attempt))
        yield `${id} was repeated after its success was stored`;
    }
  }
}

function* neverEarlyOrHeld({ attempts, holds }: Ledger): Generator<string> {
  for (const { context, seenAt, startedAt } of attempts) {
    const scheduledAt = ms(context.scheduledAt);
    if (context.trigger.group === 'MANUAL') continue;
    // A retry's worker may have a slower clock than the first had.
    if (seenAt < scheduledAt - (context.attempt > 1 ? SKEW : 0)) yield `${context.runId} started early`;
    for (const { jobs, from, until } of holds) {
      if (scheduledAt > from + SKEW && startedAt < until && (jobs?.includes(context.job.name) ?? true))
        yield `${context.runId} started while paused or deleted`;
    }
  }
}

function* noOverlap({ attempts, jobs }: Ledger): Generator<string> {
  for (const [name, own] of grouped(attempts, ({ context }) => context.job.name)) {
    let running: Attempt | undefined;
    for (const attempt of jobs.get(name)?.exclusive ? own : []) {
      // No one can stop a frozen process, but its writes are fenced off.
      const stillGoing = running && (running.endedAt ?? Number.POSITIVE_INFINITY) > attempt.startedAt;
      if (running && stillGoing && !running.process.wasTroubledSince(running.startedAt))
        yield `${attempt.context.runId} overlapped ${running.context.runId}`;
      running = attempt;
    }
  }
}

function* nothingSticks(ledger: Ledger, { at, runs, jobs }: Ending): Generator<string> {
  const known = new Set(runs.map(({ id }) => id));
  const old = ledger.attempts
    .filter(({ startedAt }) => startedAt < at - SETTLED_MS)
    .map(({ context }) => context.runId);
  for (const id of [...ledger.accepted, ...old]) if (!known.has(id)) yield `${id} is in no history`;
  for (const { id, state, scheduledAt, endedAt, origin } of runs) {
    if (!endedAt && ms(scheduledAt) < at - SETTLED_MS) yield `${id} is still ${state}`;
    if (state === 'failed' && origin !== 'listener' && ms(endedAt ?? '') < at - SETTLED_MS && !ledger.heard.has(id))
      yield `no listener heard that ${id} failed`;
  }
  for (const { name, state, nextFireAt } of jobs.flatMap(({ triggers }) => triggers)) {
    if (state === 'paused' || state === 'error' || ms(nextFireAt ?? '') < at - SETTLED_MS)
      yield `trigger ${name} is ${state}, and due at ${nextFireAt}`;
  }
}

function* dataIsWhole({ attempts, jobs: facts }: Ledger, { jobs, runs }: Ending): Generator<string> {
  // A later attempt may belong to a trigger that its job has since dropped.
  for (const { data, runId } of attempts.map(({ context }) => context).filter(({ attempt }) => attempt === 1)) {
    if (data.jobVersion && data.triggerVersion && data.jobVersion !== data.triggerVersion)
      yield `${runId} saw half of a change`;
  }
  const pair = jobs.filter(({ group }) => group === 'pair');
  const versions = new Set(pair.flatMap(({ data, triggers }) => [data.jobVersion, triggers[0]?.data.triggerVersion]));
  if (pair.length === 1 || versions.size > 1) yield 'an apply was left half done';
  for (const { name, data } of jobs.filter((job) => facts.get(job.name)?.counts)) {
    // The jobs were read after the runs, so the count may be ahead.
    const stored = runs.filter(({ job, state }) => job.name === name && state === 'succeeded').length;
    const answered = attempts.filter(({ context, succeeded }) => context.job.name === name && succeeded).length;
    const count = Number(data.count ?? 0);
    if (count < stored - 1 || count > answered) yield `${name} counted ${count} for ${stored} successes`;
  }
}
