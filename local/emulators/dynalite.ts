// dynalite, made safe against `kill -9`. This reaches into its insides, so its version is pinned.
import type { Server } from 'node:http';
import { createRequire } from 'node:module';

type Done = (error?: unknown, value?: unknown) => void;
type Item = Record<string, unknown>;
interface Table {
  TableName: string;
  TableStatus: string;
  GlobalSecondaryIndexes?: unknown[];
}
interface Store {
  db: { open(): Promise<void>; batch(operations: object[], done: Done): void };
  getTable(name: string, ...rest: unknown[]): void;
}
type IndexRow = { index: string; key: string; item?: Item };
interface Insides {
  create(options: object): Store;
  createKey(item: Item, table: Table): string;
  getIndexActions(
    indexes: unknown[],
    old: Item | undefined,
    item: Item | undefined,
    table: Table,
  ): { puts: IndexRow[]; deletes: IndexRow[] };
  updateIndexes(store: Store, table: Table, old: Item | undefined, item: Item | undefined, done: Done): void;
}

const load = createRequire(import.meta.url);
const insides: Insides = load('dynalite/db');

/**
 * dynalite writes an item's index rows one by one and then the item. Killed between, it would leave a trigger that
 * no tick can find. Here they go in one batch, together with the item.
 */
insides.updateIndexes = (store, table, old, item, done): void => {
  const rowsOf = (from: Item | undefined, to: Item | undefined): ReturnType<Insides['getIndexActions']> =>
    insides.getIndexActions(table.GlobalSecondaryIndexes ?? [], from, to, table);
  const { puts, deletes } = rowsOf(old, item);
  const there = new Set(rowsOf(undefined, old).puts.map((row) => JSON.stringify(row)));
  const keyOf = ({ index, key }: IndexRow): string => `index-global~${table.TableName}~${index}~${key}`;
  const operations: object[] = [
    ...deletes.map((row) => ({ type: 'del', key: keyOf(row) })),
    ...puts
      .filter((row) => !there.has(JSON.stringify(row)))
      .map((row) => ({ type: 'put', key: keyOf(row), value: row.item })),
  ];
  if (operations.length === 0) {
    done();
    return;
  }
  const key = `item-${table.TableName}~${insides.createKey((item ?? old) as Item, table)}`;
  store.db.batch([...operations, item ? { type: 'put', key, value: item } : { type: 'del', key }], done);
};

/** In memory if there is no `path`. Rejects with the code LEVEL_LOCKED if another process has it open. */
export async function openDynalite(path: string | undefined): Promise<Server> {
  const { create } = insides;
  let store: Store | undefined;
  insides.create = (options): Store => {
    store = create(options);
    return store;
  };
  const server: Server = load('dynalite')({ path, createTableMs: 0 });
  insides.create = create;
  await store?.db.open().catch((error) => Promise.reject(error.cause ?? error));
  rememberTables(store as Store);
  return server;
}

/** It reads a table's description from disk for every item. Ours never change, and are whole once they are stored. */
function rememberTables(store: Store): void {
  const { getTable } = store;
  const tables = new Map<string, Table>();
  store.getTable = (name, ...rest): void => {
    const done = rest.at(-1) as Done;
    if (tables.has(name)) queueMicrotask(() => done(null, tables.get(name)));
    else {
      getTable(name, false, (error: unknown, table: Table) => {
        if (!error) tables.set(name, { ...table, TableStatus: 'ACTIVE' });
        done(error, tables.get(name));
      });
    }
  };
}
