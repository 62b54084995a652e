// The promises, checked by plain arithmetic on what was seen. The model shares no logic with the engine.
import { grouped } from '../../shared/grouped.ts';
import type { Ledger } from '../ledger.ts';
import type { Ending } from './ending.ts';
import { backfillIsWhole, noFireLost } from './fires.ts';
import { asyncReportsHold, neverEarlyOrHeld, noOverlap, oneRunPerFire, onItsQueue } from './runs.ts';
import { dataIsWhole, nothingSticks } from './state.ts';

export function* violations(ledger: Ledger, ending: Ending): Generator<string> {
  yield* ledger.problems;
  const runs = grouped(ending.runs, ({ origin, trigger }) => `${origin} ${trigger.name}`);
  for (const life of ledger.lives) yield* noFireLost(ledger, ending, life, runs.get(`schedule ${life.trigger}`) ?? []);
  for (const backfill of ledger.backfills)
    yield* backfillIsWhole(backfill, runs.get(`backfill ${backfill.trigger}`) ?? []);
  yield* oneRunPerFire(ledger, ending);
  yield* neverEarlyOrHeld(ledger, ending);
  yield* noOverlap(ledger);
  yield* onItsQueue(ledger);
  yield* asyncReportsHold(ledger, ending);
  yield* nothingSticks(ledger, ending);
  yield* dataIsWhole(ledger, ending);
}
