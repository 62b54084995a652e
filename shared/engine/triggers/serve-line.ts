// Mends a line that a lost message or a dead worker has stalled. It reads the line's places and its first rows, however
// many wait behind those.

import type { Line } from '../../model/line/line.ts';
import { nextCheckAt, usableAt } from '../../model/line/line.ts';
import { isLineOf, ownerOf, throttleLine } from '../../model/run/line-id.ts';
import { triggerIdOf } from '../../model/trigger/waiting.ts';
import { HORIZON_MS } from '../../model/trigger/wake.ts';
import type { Stored } from '../../store/repository.ts';
import { inParallel } from '../../util/parallel.ts';
import type { Invocation } from '../context/invocation.ts';
import { tryOrReport } from '../context/invocation.ts';
import { areInOrder } from '../lines/limits.ts';
import { readLine, updateLine } from '../lines/update-line.ts';
import { firstWaiters, listedLines } from '../lines/waiters.ts';
import { headOfGateLine, reviewEntry } from './leave-lines.ts';
import { wakeUpFor } from './wake-up.ts';

const PLACES_AT_ONCE = 100;

/** Frees the places of spent tickets, wakes those who may go, and takes the line off the list if nobody waits. */
export async function serveLine(invocation: Invocation, id: string): Promise<void> {
  const { clock, outbox, store } = invocation;
  if (isLineOf('overlap', id)) {
    const head = await headOfGateLine(invocation, id);
    if (head) outbox.wake(wakeUpFor(head, clock.now()));
    else await unlistIfEmpty(invocation, id, await readLine(invocation, id));
    return;
  }

  const { line, limits, given } = await updateLine(invocation, id, { kind: 'serve' });
  const older = line.places.filter(({ ticket }) => !given.includes(ticket));
  const standings = await inParallel(older, PLACES_AT_ONCE, async (place) => {
    const entry = { line: id, ticket: place.ticket };
    const stored = await store.triggers.readIgnoringDamage(triggerIdOf(place.ticket));
    const standing = await reviewEntry(invocation, stored, entry);
    const at = place.outdated ? clock.now() : Math.max(clock.now(), usableAt(line, place, limits));
    const mustWake = place.outdated
      ? standing === 'waiting' || standing === 'passing'
      : standing === 'waiting' && at <= clock.now() + HORIZON_MS;
    // It holds this place and waits for a line that now comes first, so it could deadlock with a newcomer.
    if (standing === 'passing' && stored.value?.waiting && !(await areInOrder(invocation, stored.value.waiting.lines)))
      outbox.wake(wakeUpFor(stored.value, clock.now()));
    if (mustWake && stored.value) outbox.wake({ ...wakeUpFor(stored.value, at), place: entry });
    return standing;
  });

  const running = new Set(older.filter((_, index) => standings[index] === 'running').map(({ ticket }) => ticket));
  const read = await readLine(invocation, id);
  if (!read.value?.listed || read.value.places.some(({ ticket }) => !running.has(ticket))) return;
  if (await unlistIfEmpty(invocation, id, read)) return;
  const checkAt = read.value.rev > limits.rev ? undefined : nextCheckAt(read.value, limits, clock.now());
  if (checkAt !== undefined && checkAt !== read.value.checkAt)
    await store.lines.write(id, read, { ...read.value, checkAt });
}

/** False if it has rows. Either write fails if the line has been joined since `read`. */
async function unlistIfEmpty(invocation: Invocation, id: string, read: Stored<Line>): Promise<boolean> {
  const { lines } = invocation.store;
  const isEmpty = async (): Promise<boolean> => (await firstWaiters(invocation, id, 1)).waiters.length === 0;
  if (!read.value?.listed) return true;
  if (!(await isEmpty())) return false;
  const closing = await lines.write(id, read, { ...read.value, listed: 'closing' });
  if (closing && (await isEmpty()))
    await lines.write(id, closing, { ...read.value, listed: undefined, checkAt: undefined });
  return true;
}

/** A throttle with `by` may have any number of lines, and a request must end. */
const MAX_LINES_SERVED = 1000;

/** After a change, so that those who wait hear of the new limits now, and not when the old ones would have let them go. */
export async function serveThrottles(invocation: Invocation, names: string[]): Promise<void> {
  const lines = new Set(names.map((name) => throttleLine(name)));
  for await (const line of listedLines(invocation)) {
    const { type, name } = ownerOf(line);
    if (type === 'throttle' && names.includes(name) && lines.add(line).size > names.length + MAX_LINES_SERVED) break;
  }
  await inParallel([...lines], 50, (line) =>
    tryOrReport(invocation, 'serving a line', () => serveLine(invocation, line)),
  );
}
