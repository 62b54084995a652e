// What the lines hold. No route shows a row or a place that was left behind, so this reads the store.
import { WAITER_PREFIX } from '../../shared/store/line-items.ts';
import { sleep } from '../../shared/util/clock.ts';
import type { World } from './world.ts';

export const LINE_PREFIX = 'line#';
/** Long enough for two ticks. */
const LINGERING_MS = 150_000;

export interface LineContent {
  kind: 'row' | 'place';
  /** The partition key of its item. */
  line: string;
  /** The row's sort key, or the place's ticket. */
  id: string;
  /** When its line last had a waiter, or 0. */
  listedAt: number;
}

/** Waits until `at`, and returns what has been in the lines for too long. Recurring triggers keep passing through them. */
export async function lingeringInLines(world: World, at: number): Promise<LineContent[]> {
  const { clock } = world;
  await sleep(clock, at - LINGERING_MS - clock.now());
  const earlier = contentsOfLines(world);
  await sleep(clock, LINGERING_MS);
  const later = contentsOfLines(world);
  // The earlier `listedAt` counts, because the tick has had no time to act on a later one.
  return earlier.filter(({ line, id }) => later.some((each) => each.line === line && each.id === id));
}

function contentsOfLines({ cloud: { database }, ledger }: World): LineContent[] {
  const contents: LineContent[] = [];
  for (const [, { pk: line, sk, body }] of database.entries()) {
    const listedAt = ledger.listedAt.get(line) ?? 0;
    if (line.startsWith(WAITER_PREFIX)) contents.push({ kind: 'row', line, id: sk, listedAt });
    if (!line.startsWith(LINE_PREFIX)) continue;
    for (const place of JSON.parse(body).places)
      contents.push({ kind: 'place', line, id: place.split(' ')[0], listedAt });
  }
  return contents;
}
