import type { Clock } from './clock.ts';
import { Slots } from './concurrency.ts';

/** More than this would only queue for a socket, each with a lease that is already running. */
const OPENING_AT_ONCE = 100;

/** In a burst, runs are opened before the ended ones are recorded: a late start is felt, and a late record is not. */
export class Rush {
  readonly #slots = new Slots(OPENING_AT_ONCE);
  #opening = 0;
  readonly #waiting = new Set<() => void>();

  async open<Result>(at: number, priority: number, work: () => Promise<Result>): Promise<Result> {
    this.#opening++;
    const free = await this.#slots.take(at, priority);
    try {
      return await work();
    } finally {
      free();
      if (--this.#opening === 0) for (const goOn of this.#waiting) goOn();
    }
  }

  /** Resolves when nothing is being opened, or after `maxMs`. */
  async calm(clock: Clock, maxMs: number): Promise<void> {
    if (this.#opening === 0) return;
    await new Promise<void>((resolve) => {
      const goOn = (): void => {
        cancel();
        this.#waiting.delete(goOn);
        resolve();
      };
      const cancel = clock.after(maxMs, goOn);
      this.#waiting.add(goOn);
    });
  }
}
