import type { Address, Database, Item } from './tables.ts';

interface Wanted {
  address: Address;
  promise: Promise<Item | undefined>;
  resolve(item: Item | undefined): void;
  reject(error: unknown): void;
}

const BATCH = 100;
const MAX_IN_FLIGHT = 4;

/** Gathers the reads of one moment into batches. A read never joins one that has left, so each stays consistent. */
export class Reader {
  readonly #database: Database;
  readonly #waiting = new Map<string, Wanted>();
  #inFlight = 0;
  #scheduled = false;

  constructor(database: Database) {
    this.#database = database;
  }

  get(address: Address): Promise<Item | undefined> {
    const key = `${address.table} ${address.pk} ${address.sk}`;
    const known = this.#waiting.get(key);
    if (known) return known.promise;
    const wanted = { address } as Wanted;
    wanted.promise = new Promise((resolve, reject) => Object.assign(wanted, { resolve, reject }));
    this.#waiting.set(key, wanted);
    if (!this.#scheduled) process.nextTick(() => this.#send());
    this.#scheduled = true;
    return wanted.promise;
  }

  #send(): void {
    this.#scheduled = false;
    while (this.#waiting.size > 0 && this.#inFlight < MAX_IN_FLIGHT) {
      const batch: Wanted[] = [];
      for (const [key, wanted] of this.#waiting) {
        this.#waiting.delete(key);
        if (batch.push(wanted) === BATCH) break;
      }
      void this.#read(batch);
    }
  }

  async #read(batch: Wanted[]): Promise<void> {
    this.#inFlight++;
    try {
      const items = await this.#database.get(batch.map(({ address }) => address));
      for (const [index, wanted] of batch.entries()) wanted.resolve(items[index]);
    } catch (error) {
      for (const wanted of batch) wanted.reject(error);
    }
    this.#inFlight--;
    this.#send();
  }
}
