// Every kind of item that is stored. docs/storage.md describes them.
import type { Gate } from '../model/gate.ts';
import type { Receipt, StoredCalendar, Stripe, Subscriptions } from '../model/intent.ts';
import { isListener, isSpent, isVisible, type Job } from '../model/job.ts';
import { digest, idOf } from '../model/key.ts';
import { placesOf, type RunRecord, type RunState } from '../model/run.ts';
import type { Settings } from '../model/settings.ts';
import { type Extras, exists, type Trigger } from '../model/trigger/trigger.ts';
import { DAY } from '../schedule/time/civil.ts';
import { dueKeys } from './due-index.ts';
import { listKeys, shardOf } from './listing.ts';
import { Reader } from './reader.ts';
import { type Backing, type Kind, type Placement, Shelf } from './shelf.ts';
import type { Database } from './tables.ts';

/** How far a shard's wake-ups have been sent. */
export interface Claim {
  epoch: number;
  through: number;
  /** A tick is sending more. The hold expires, because a tick that dies releases nothing. */
  hold?: { epoch: number; until: number };
}

export interface Store {
  database: Database;
  jobs: Shelf<Job>;
  triggers: Shelf<Trigger>;
  extras: Shelf<{ rev: number; extras: Extras; spent?: true }>;
  gates: Shelf<Gate>;
  runs: Shelf<RunRecord>;
  calendars: Shelf<StoredCalendar>;
  /** That a trigger or a calendar uses a calendar, or once did. */
  uses: Shelf<{ seq: number; ended?: true }>;
  settings: Shelf<Settings>;
  subscriptions: Shelf<Subscriptions>;
  receipts: Shelf<Receipt>;
  /** How many runs a long chain has started. */
  chains: Shelf<{ runs: number }>;
  stripes: Shelf<Stripe>;
  chunks: Shelf<{ text: string }>;
  claims: Shelf<Claim>;
  signing: Shelf<{ secret: string }>;
  pulse: Shelf<{ at: number; backlog: number }>;
}

export interface StoreOptions extends Pick<Backing, 'clock' | 'newId' | 'onDamage'> {
  shards: number;
  historyMs: number;
}

/** The id of what there is only one of. */
export const ONLY = 'only';

/** Nothing is deleted outright: a tombstone outlives any late roll-forward or repeated request. */
const TOMBSTONE_MS = 2 * DAY;
/** An intent must outlast any outage that the scheduler comes back from. */
const CHUNK_MS = 90 * DAY;
const IDLE_GATE_MS = 400 * DAY;

const MENDS_ITSELF = 'It is replaced, and nothing needs doing.';
const HALF_MADE = 'A change that was under way may be half made. PUT what it named, even to delete it next.';
const FROM_BACKUP = 'Restore it from a backup.';

export function calendarId(name: string): string {
  return digest(name, 20);
}

export function useId(calendar: string, user: string): string {
  return `${calendarId(calendar)} ${user}`;
}

/** Most runs succeed, so the others get partitions of their own, where they are quick to find. */
export function outcomeList(state: RunState): string {
  return state === 'succeeded' ? 'ok' : 'other';
}

export function runTag(state: RunState, jobGroup: string): string {
  return `${state} ${digest(jobGroup, 10)}`;
}

export function openStore(database: Database, { shards, historyMs, ...ports }: StoreOptions): Store {
  const backing = { database, reader: new Reader(database), ...ports };
  const shelf = <Value>(kind: Kind<Value>): Shelf<Value> => new Shelf(backing, kind);
  const keep = (when: unknown, keepMs: number): Placement => (when ? { keepMs } : {});
  const remembered = Math.max(historyMs, TOMBSTONE_MS);
  return {
    database,
    jobs: shelf({
      name: 'job',
      table: 'jobs',
      needs: ['key', 'spec', 'members'],
      remedy: 'Declare it again, and any triggers that were added to it alone.',
      place: (job, id) => ({
        ...(isVisible(job) && !isListener(job.key) ? listKeys('job', id, job.key) : {}),
        ...keep(isSpent(job), job.deleted ? TOMBSTONE_MS : remembered),
      }),
    }),
    triggers: shelf({
      name: 'trigger',
      table: 'triggers',
      needs: ['id', 'key', 'job', 'route', 'timing', 'position', 'runs'],
      place: (trigger, _id, old) => ({
        ...dueKeys(trigger, shards, old),
        ...triggerListKeys(trigger),
        ...keep(trigger.finishedAt !== undefined, exists(trigger) && !trigger.carrier ? remembered : TOMBSTONE_MS),
      }),
    }),
    extras: shelf({
      name: 'extras',
      table: 'triggers',
      needs: ['extras'],
      remedy: 'Delete its trigger, and declare that again.',
      place: ({ spent }) => keep(spent, remembered + DAY),
    }),
    gates: shelf({
      name: 'gate',
      table: 'jobs',
      needs: ['waiters'],
      remedy: 'Its job starts again from its declared data.',
      place: ({ saved }) => keep(!saved, IDLE_GATE_MS),
    }),
    runs: shelf({
      name: 'run',
      table: 'runs',
      needs: ['id', 'job', 'state'],
      remedy: FROM_BACKUP,
      key: (id) => ({ pk: `runs#${placesOf(id)?.history}`, sk: id }),
      place: ({ state, job }, id) => ({
        lp: `${outcomeList(state)}#${shardOf(id.slice(-4), shards)}`,
        ls: id,
        tag: runTag(state, job.group),
        keepMs: historyMs,
      }),
    }),
    calendars: shelf({
      name: 'calendar',
      table: 'jobs',
      needs: ['name'],
      place: ({ name, spec }, id) => (spec ? listKeys('calendar', id, { group: '-', name }) : { keepMs: TOMBSTONE_MS }),
    }),
    uses: shelf({
      name: 'use',
      table: 'jobs',
      remedy: 'Its key is enough, and nothing needs doing.',
      key: (id) => ({ pk: `uses#${id.slice(0, 20)}`, sk: id.slice(21) }),
      place: ({ ended }) => keep(ended, TOMBSTONE_MS),
    }),
    settings: shelf({
      name: 'settings',
      table: 'jobs',
      needs: ['groups'],
      remedy: `Nothing fires without it. ${FROM_BACKUP}`,
    }),
    subscriptions: shelf({
      name: 'subscriptions',
      table: 'jobs',
      needs: ['listeners'],
      remedy: 'No listener hears anything until it is declared again.',
    }),
    receipts: shelf({
      name: 'receipt',
      table: 'jobs',
      remedy: 'Use another Idempotency-Key.',
      place: () => ({ keepMs: TOMBSTONE_MS }),
    }),
    chains: shelf({ name: 'chain', table: 'jobs', remedy: MENDS_ITSELF, place: () => ({ keepMs: remembered }) }),
    stripes: shelf({ name: 'stripe', table: 'jobs', remedy: HALF_MADE, needs: ['seq'] }),
    chunks: shelf({
      name: 'chunk',
      table: 'jobs',
      remedy: HALF_MADE,
      place: ({ text }) => ({ keepMs: text ? CHUNK_MS : 0 }),
    }),
    claims: shelf({ name: 'claim', table: 'jobs', remedy: MENDS_ITSELF }),
    signing: shelf({
      name: 'signing',
      table: 'jobs',
      needs: ['secret'],
      remedy: 'Calls are signed with a new secret, which their receivers must be given.',
    }),
    pulse: shelf({ name: 'pulse', table: 'jobs', remedy: MENDS_ITSELF }),
  };
}

/** A job's open carriers are listed under it. */
function triggerListKeys(trigger: Trigger): Placement {
  if (!trigger.carrier) return exists(trigger) ? listKeys('trigger', trigger.id, trigger.key) : {};
  const listed = trigger.finishedAt === undefined && !isListener(trigger.job);
  return listed ? { lp: `carriers#${idOf(trigger.job)}`, ls: trigger.id } : {};
}
