// No throttle and no queue lets more through than its limit.
import { grouped } from '../../shared/util/collections.ts';
import type { Attempt, Ledger, ThrottleVersion } from '../world/ledger.ts';
import { QUEUES } from '../world/queues.ts';
import type { FinalState } from './final-state.ts';

/** A change of a limit takes effect within this time. */
const CHANGE_MS = 10_000;

export function* throttlesHold({ attempts, jobs, throttles }: Ledger, { skewMs }: FinalState): Generator<string> {
  const endOf = (attempt: Attempt): number =>
    jobs.get(attempt.context.job.name)?.async ? (attempt.endedAt as number) : endOfCall(attempt);
  for (const [name, versions] of throttles) {
    const throttled = attempts.filter(({ context }) => jobs.get(context.job.name)?.throttles.includes(name));
    const by = versions[0]?.by;
    for (const [value, own] of grouped(throttled, ({ context }) => (by ? ` for ${context.data[by]}` : ''))) {
      const label = `throttle ${name}${value}`;
      for (const [index, { rate, concurrency }] of versions.entries()) {
        const starts = own.filter((attempt) => startedUnder(versions, index, attempt));
        if (rate) yield* keepsRate(label, starts, rate.count, rate.perSeconds * 1000 - skewMs);
        const counted = own.filter((attempt) => !mayHaveStartedUncounted(versions.slice(0, index + 1), attempt));
        if (concurrency) yield* keepsConcurrency(label, starts, counted, concurrency, endOf);
      }
    }
  }
}

export function* queuesHold({ attempts, jobs }: Ledger): Generator<string> {
  // An async target's work occupies no worker.
  const endOf = (attempt: Attempt): number =>
    jobs.get(attempt.context.job.name)?.async ? attempt.startedAt : endOfCall(attempt);
  for (const { name, concurrency } of QUEUES) {
    const own = attempts.filter(({ queue }) => queue === name);
    yield* keepsConcurrency(`queue ${name}`, own, own, concurrency, endOf);
  }
}

/** Whether this version, and no other, was in force when the attempt was let through. */
function startedUnder(versions: ThrottleVersion[], index: number, { startedAt, wasJustFrozen }: Attempt): boolean {
  const until = versions[index + 1]?.askedAt ?? Number.POSITIVE_INFINITY;
  if (index === 0) return startedAt < until;
  // A worker that froze may have been let through long before it started.
  return !wasJustFrozen && (versions[index]?.answeredAt as number) + CHANGE_MS <= startedAt && startedAt < until;
}

/** A throttle with only a rate does not note what is open, so a concurrency that is added later cannot count it. */
function mayHaveStartedUncounted(versions: ThrottleVersion[], { startedAt }: Attempt): boolean {
  return versions.some(({ concurrency, askedAt }, index) => {
    const replacedAt = versions[index + 1]?.answeredAt ?? Number.POSITIVE_INFINITY;
    return concurrency === undefined && askedAt <= startedAt && startedAt < replacedAt + CHANGE_MS;
  });
}

/** A frozen process cannot be stopped, so its call counts only until it froze or died. */
function endOfCall({ process, startedAt, endedAt = Number.POSITIVE_INFINITY }: Attempt): number {
  return Math.min(endedAt, process.firstStopFrom(startedAt));
}

function* keepsRate(label: string, starts: Attempt[], count: number, windowMs: number): Generator<string> {
  const punctual = starts.filter(({ wasJustFrozen }) => !wasJustFrozen);
  for (const [index, { context, startedAt }] of punctual.entries()) {
    const span = startedAt - (punctual[index - count]?.startedAt ?? Number.NEGATIVE_INFINITY);
    if (span < windowMs) yield `${label} let ${count + 1} start in ${span} ms, the last being ${context.runId}`;
  }
}

/** Checks each of `starts` against those of `all` that began before it. */
function* keepsConcurrency(
  label: string,
  starts: Attempt[],
  all: Attempt[],
  limit: number,
  endOf: (attempt: Attempt) => number,
): Generator<string> {
  const checked = new Set(starts);
  let open: Attempt[] = [];
  for (const attempt of all) {
    open = [...open.filter((each) => endOf(each) > attempt.startedAt), attempt];
    if (open.length > limit && checked.has(attempt))
      yield `${label} allows ${limit} at once, and ran ${open.map(({ context }) => context.runId).join(', ')}`;
  }
}
