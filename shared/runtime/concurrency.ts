/** Does `work` for every item, a few at a time. It lets all that has begun end before it throws. */
export async function inParallel<Item, Result>(
  items: readonly Item[],
  limit: number,
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const errors: unknown[] = [];
  let next = 0;
  const lane = async (): Promise<void> => {
    while (next < items.length && errors.length === 0) {
      const index = next++;
      try {
        results[index] = await work(items[index] as Item, index);
      } catch (error) {
        errors.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, lane));
  if (errors.length > 0) throw errors[0];
  return results;
}

export function chunked<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

/** Takes turns within this process, which spares the store races that only one could win. Safety never rests on it. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  async take<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    const before = this.#last.get(key);
    const mine = before ? before.then(work, work) : work();
    this.#last.set(key, mine);
    try {
      return await mine;
    } finally {
      if (this.#last.get(key) === mine) this.#last.delete(key);
    }
  }
}

/** A limit on runs at once. Among those that wait, the earlier goes first, then the higher priority. */
export class Slots {
  #free: number;
  /** In order from `#next`. Taking each off the front would move all the others. */
  #waiting: { at: number; priority: number; go(): void }[] = [];
  #next = 0;

  constructor(size: number) {
    this.#free = size;
  }

  get full(): boolean {
    return this.#free === 0;
  }

  /** Resolves to a function that gives the slot back. Calling that twice is harmless. */
  async take(at: number, priority: number): Promise<() => void> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((go) => this.#waiting.splice(this.#placeFor(at, priority), 0, { at, priority, go }));
    let held = true;
    return (): void => {
      if (!held) return;
      held = false;
      const next = this.#takeNext();
      if (next) next.go();
      else this.#free++;
    };
  }

  #takeNext(): { go(): void } | undefined {
    const next = this.#waiting[this.#next];
    if (next && ++this.#next * 2 >= this.#waiting.length)
      [this.#waiting, this.#next] = [this.#waiting.slice(this.#next), 0];
    return next;
  }

  #placeFor(at: number, priority: number): number {
    let [low, high] = [this.#next, this.#waiting.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const other = this.#waiting[middle] as { at: number; priority: number };
      if ((other.at - at || priority - other.priority) <= 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
