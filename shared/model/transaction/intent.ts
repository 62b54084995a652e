// A transaction is stored as an intent, then rolled forward by the API or, if that process dies, by the tick.

import type { Key } from '../../core/key.ts';
import type { CalendarSpec } from '../../schedule/calendar/schema.ts';
import type { SchedulerEvent } from '../api/payloads.ts';
import type { Job } from '../job/job.ts';
import type { StoredThrottle } from '../line/throttle.ts';
import type { Settings } from '../scheduler/settings.ts';
import type { Subscription } from '../scheduler/subscriptions.ts';
import type { Edit, TransactionStamp } from '../trigger/edit.ts';
import type { Extras, Trigger } from '../trigger/trigger.ts';

export interface StoredCalendar {
  /** The name that triggers and other calendars refer to it by. */
  name: string;
  /** The last transaction that wrote it. This is its ETag. */
  seq: number;
  /** When that was. Fires before then that the old calendar excluded are not made up. */
  changedAt: number;
  /** Undefined once deleted. */
  spec?: CalendarSpec;
}

export interface Subscriptions {
  /** The last transaction that wrote the list. */
  seq: number;
  /** Every listener, sorted by name. */
  listeners: Subscription[];
}

/** What an `Idempotency-Key` was used for. */
export interface Receipt {
  /** The transaction that used the key. */
  seq: number;
  /** A digest of the request, to tell a repeat from another request with the same key. */
  digest: string;
  /** The job that it created. */
  job: Key;
}

/** One part of a transaction. Each is safe to repeat, and none undoes a later transaction. */
export type Step =
  | { kind: 'calendar'; calendar: StoredCalendar }
  | { kind: 'throttle'; throttle: StoredThrottle }
  | { kind: 'subscriptions'; subscriptions: Subscriptions }
  | { kind: 'settings'; settings: Settings }
  | { kind: 'receipt'; id: string; receipt: Receipt }
  /** Its runs that wait for one of `droppedThrottles` are woken. */
  | { kind: 'job'; job: Job; droppedThrottles?: string[] }
  | { kind: 'trigger'; id: string; edit: Edit; extras?: Extras }
  | { kind: 'carrier'; carrier: Trigger; extras: Extras }
  /** Recomputes the next fire of each trigger that uses the calendar. */
  | { kind: 'refit'; calendar: string }
  | { kind: 'event'; event: SchedulerEvent }
  /** Schedules an extra tick for this time. */
  | { kind: 'tick'; at: number };

/** A committed transaction's plan. */
export interface Intent extends TransactionStamp {
  /** The stripes that it holds. */
  stripes: number[];
  /** The steps or, if they are too large for this item, the number of chunks that they are stored in. */
  steps: Step[] | number;
  /** The format that its steps need. Unset by releases that knew only format 1. */
  format?: number;
}

/** A lock on a share of all keys. A transaction holds the stripes of everything that it reads or writes. */
export interface Stripe {
  /** At least the number of the last transaction that committed while holding it. The next takes a higher one. */
  seq: number;
  /** The transaction that holds the lock. */
  holder?: {
    /** The transaction's id. */
    change: string;
    /** Its lowest stripe, whose item takes its intent. */
    first: number;
    /** When it took the lock. */
    at: number;
  };
  /** Set in a transaction's lowest stripe, from its commit until it has been rolled forward. */
  intent?: Intent;
}

const KEY_STRIPES = 16;
/** The settings have a stripe to themselves, so that standby never waits behind a large apply of jobs. */
export const SETTINGS_STRIPE = KEY_STRIPES;
export const KEY_STRIPE_NUMBERS: number[] = [...Array(KEY_STRIPES).keys()];
export const ALL_STRIPES: number[] = [...KEY_STRIPE_NUMBERS, SETTINGS_STRIPE];

/** The stripe that guards the item with this id. */
export function stripeOf(id: string): number {
  return Number.parseInt(id.slice(-1), 32) % KEY_STRIPES;
}
