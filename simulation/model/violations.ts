// The promises, checked by plain arithmetic on what was seen. The model shares no logic with the engine.
import { grouped } from '../../shared/util/collections.ts';
import type { Ledger } from '../world/ledger.ts';
import { backlogLosesNothing } from './backlog.ts';
import type { FinalState } from './final-state.ts';
import { backfillIsWhole, followsItsSchedules } from './fires.ts';
import { queuesHold, throttlesHold } from './limits.ts';
import { eachRunLaterCounts } from './run-later.ts';
import { asyncReportsHold, neverEarlyOrSuspended, noOverlap, oneRunPerFire, onItsQueue } from './runs.ts';
import { dataIsWhole, nothingSticks } from './state.ts';
import { timersKeepTheirPromises } from './timers.ts';
import { everyWaiterRuns, linesAreLeftEmpty } from './waiters.ts';

export function* violations(ledger: Ledger, final: FinalState): Generator<string> {
  yield* ledger.problems;
  const runs = grouped(final.runs, ({ origin, trigger }) => `${origin} ${trigger.name}`);
  for (const [trigger, spans] of grouped(ledger.spans, (span) => span.trigger))
    yield* followsItsSchedules(ledger, final, spans, runs.get(`schedule ${trigger}`) ?? []);
  for (const fire of ledger.backlog)
    yield* backlogLosesNothing(ledger, final, fire, runs.get(`schedule ${fire.span.trigger}`) ?? []);
  yield* eachRunLaterCounts(ledger, final);
  for (const backfill of ledger.backfills)
    yield* backfillIsWhole(backfill, runs.get(`backfill ${backfill.trigger}`) ?? []);
  yield* timersKeepTheirPromises(ledger, final);
  yield* oneRunPerFire(ledger, final);
  yield* neverEarlyOrSuspended(ledger, final);
  yield* noOverlap(ledger);
  yield* onItsQueue(ledger);
  yield* throttlesHold(ledger, final);
  yield* queuesHold(ledger);
  yield* everyWaiterRuns(ledger, final);
  yield* linesAreLeftEmpty(final);
  yield* asyncReportsHold(ledger, final);
  yield* nothingSticks(ledger, final);
  yield* dataIsWhole(ledger, final);
}
