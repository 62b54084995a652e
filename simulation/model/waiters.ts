// Whatever waits in a line runs in the end, and leaves nothing behind.
import type { Ledger } from '../world/ledger.ts';
import type { FinalState } from './final-state.ts';

/** `nothingSticks` checks that each run has ended. This checks that none ended without its turn. */
export function* everyWaiterRuns({ enqueued, attempts }: Ledger, { runs }: FinalState): Generator<string> {
  const called = new Set(attempts.map(({ context }) => context.runId));
  const byId = new Map(runs.map((run) => [run.id, run]));
  for (const { id, overlap, cancel } of enqueued) {
    if (cancel === 'beforeStart' && called.has(id)) yield `${id} ran, though it was cancelled as it waited`;
    const state = byId.get(id)?.state;
    const isExcused =
      state === 'lost' ||
      (state === 'skipped' && overlap === 'skip') ||
      (state === 'cancelled' && (cancel !== undefined || overlap === 'replace'));
    if (!called.has(id) && !isExcused) yield `${id} is ${state}, and its target was never called`;
  }
}

export function* linesAreLeftEmpty(final: FinalState): Generator<string> {
  for (const { kind, line, id, listedAt } of final.lingering) {
    // A place that a fault kept from being given back stays until somebody next waits in that line.
    const nobodyHasWaited = listedAt < final.undisturbedFrom;
    if (kind !== 'place' || !final.mayFailToLeave || !nobodyHasWaited) yield `the ${kind} ${id} was left in ${line}`;
  }
}
