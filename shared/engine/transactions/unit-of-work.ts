import { invalid } from '../../core/errors.ts';
import { idOf } from '../../core/key.ts';
import { LIMITS } from '../../core/limits.ts';
import type { SchedulerEvent } from '../../model/api/payloads.ts';
import type { Job } from '../../model/job/job.ts';
import type { StoredThrottle, ThrottleSpec } from '../../model/line/throttle.ts';
import type { Settings } from '../../model/scheduler/settings.ts';
import { matchesEvent, type Subscription } from '../../model/scheduler/subscriptions.ts';
import {
  ALL_STRIPES,
  SETTINGS_STRIPE,
  type Step,
  type StoredCalendar,
  stripeOf,
} from '../../model/transaction/intent.ts';
import { applyEditFields, type Edit } from '../../model/trigger/edit.ts';
import type { Extras, Trigger } from '../../model/trigger/trigger.ts';
import type { CalendarSpec } from '../../schedule/calendar/schema.ts';
import { throttleId } from '../../store/line-items.ts';
import type { Repository, Stored } from '../../store/repository.ts';
import { SINGLETON_ID } from '../../store/store.ts';
import { byteLength } from '../../util/bytes.ts';
import { type ResolvedCalendar, resolveCalendar } from '../context/catalog.ts';
import type { Invocation } from '../context/invocation.ts';
import { eventOf } from '../triggers/publish.ts';

/** A transaction being planned. Reads through it see what it has planned so far, and note the stripes to lock. */
export class UnitOfWork {
  readonly invocation: Invocation;
  /** The transaction's number, which is above that of any earlier one on its stripes. */
  readonly seq: number;
  readonly now: number;
  /** The stripes of everything that it has read or changed. */
  readonly stripes = new Set<number>();
  /** The settings as they were read, without any planned change. */
  readonly settings: Settings;
  readonly readJobs = new Map<string, Stored<Job>>();
  readonly readTriggers = new Map<string, Stored<Trigger>>();

  #settings: Settings | undefined;
  #listeners: Subscription[] | undefined;
  #readListeners: Subscription[] | undefined;
  readonly #calendars = new Map<string, StoredCalendar>();
  readonly #throttles = new Map<string, StoredThrottle>();
  readonly #readThrottles = new Map<string, StoredThrottle | undefined>();
  readonly #jobs = new Map<string, Job>();
  readonly #edits = new Map<string, Step & { kind: 'trigger' }>();
  readonly #others: Step[] = [];

  constructor(invocation: Invocation, settings: Settings, seq: number) {
    this.invocation = invocation;
    this.settings = settings;
    this.seq = seq;
    this.now = invocation.clock.now();
  }

  async job(id: string): Promise<Job | undefined> {
    const job = this.#jobs.get(id) ?? (await this.#read(this.invocation.store.jobs, this.readJobs, id));
    return job?.deleted ? undefined : job;
  }

  putJob(job: Job): void {
    checkFits(job, 'Delete some of its finished triggers.');
    this.#jobs.set(idOf(job.key), { ...job, seq: this.seq });
  }

  async trigger(id: string): Promise<Trigger | undefined> {
    const stored = await this.#read(this.invocation.store.triggers, this.readTriggers, id);
    const step = this.#edits.get(id);
    return step
      ? applyEditFields(stored, step.edit, {
          seq: this.seq,
          at: this.now,
          now: this.now,
          settingsSeq: this.settings.seq,
        })
      : stored;
  }

  edit(id: string, edit: Edit, extras?: Extras): void {
    if (extras) checkFits(extras, 'Store its calendar and the bases under names of their own.');
    this.stripes.add(stripeOf(id));
    if (this.#edits.set(id, { kind: 'trigger', id, edit, extras }).size <= LIMITS.changesPerApply) return;
    throw invalid('', `The request changes over the limit of ${LIMITS.changesPerApply} triggers. Split it up.`);
  }

  async calendar(name: string): Promise<StoredCalendar | undefined> {
    const calendar = this.#calendars.get(name) ?? (await this.invocation.catalog.calendar(name, this.settings));
    return calendar?.spec && calendar;
  }

  calendarWithBases(name: string | undefined): Promise<ResolvedCalendar> {
    return resolveCalendar(name, (each) => this.calendar(each));
  }

  /** Other transactions read calendars and listeners without a lock of their own, so a change to one locks every stripe. */
  putCalendar(name: string, spec: CalendarSpec | undefined): void {
    if (spec) checkFits(spec, 'Store its bases under names of their own.');
    for (const number of ALL_STRIPES) this.stripes.add(number);
    this.#calendars.set(name, { name, spec, seq: this.seq, changedAt: this.now });
    this.putSettings({ calendarsRev: this.seq });
  }

  /** Read from the store, as listeners are, so that declaring a damaged one again repairs it. */
  async throttle(name: string): Promise<StoredThrottle | undefined> {
    if (!this.#throttles.has(name) && !this.#readThrottles.has(name))
      this.#readThrottles.set(name, (await this.invocation.store.throttles.readIgnoringDamage(throttleId(name))).value);
    const throttle = this.#throttles.get(name) ?? this.#readThrottles.get(name);
    return throttle?.spec && throttle;
  }

  /** Locks every stripe, as a calendar does. */
  putThrottle(name: string, spec: ThrottleSpec | undefined): void {
    for (const number of ALL_STRIPES) this.stripes.add(number);
    this.#throttles.set(name, { name, spec, seq: this.seq });
    this.putSettings({ throttlesRev: this.seq });
  }

  /** Read from the store. If its item is damaged, the cached copy would make a repair look like no change. */
  async listeners(): Promise<Subscription[]> {
    if (this.#listeners) return this.#listeners;
    this.#readListeners ??=
      (await this.invocation.store.subscriptions.readIgnoringDamage(SINGLETON_ID)).value?.listeners ?? [];
    return this.#readListeners;
  }

  putListeners(listeners: Subscription[]): void {
    for (const number of ALL_STRIPES) this.stripes.add(number);
    this.#listeners = listeners;
    this.putSettings({ listenersRev: this.seq });
  }

  putSettings(changed: Partial<Settings>): void {
    this.stripes.add(SETTINGS_STRIPE);
    this.#settings = { ...(this.#settings ?? this.settings), ...changed, seq: this.seq };
  }

  add(step: Step): void {
    this.#others.push(step);
  }

  async publishEvent(name: string, about: Partial<SchedulerEvent>): Promise<void> {
    const listeners = this.#listeners ?? (await this.invocation.catalog.listeners(this.settings));
    if (listeners.length === 0) return;
    const event = eventOf(name, `${this.seq} ${this.now} ${JSON.stringify(about)}`, this.now, about);
    if (listeners.some((listener) => matchesEvent(listener, event))) this.add({ kind: 'event', event });
  }

  steps(): Step[] {
    const steps: Step[] = [...this.#others];
    for (const calendar of this.#calendars.values()) steps.push({ kind: 'calendar', calendar });
    for (const throttle of this.#throttles.values()) steps.push({ kind: 'throttle', throttle });
    if (this.#listeners)
      steps.push({ kind: 'subscriptions', subscriptions: { seq: this.seq, listeners: this.#listeners } });
    if (this.#settings) steps.push({ kind: 'settings', settings: this.#settings });
    for (const [id, job] of this.#jobs)
      steps.push({ kind: 'job', job, droppedThrottles: throttlesDropped(this.readJobs.get(id)?.value, job) });
    return [...steps, ...this.#edits.values()];
  }

  async #read<Value>(
    repository: Repository<Value>,
    reads: Map<string, Stored<Value>>,
    id: string,
  ): Promise<Value | undefined> {
    this.stripes.add(stripeOf(id));
    if (!reads.has(id)) reads.set(id, await repository.readIgnoringDamage(id));
    return reads.get(id)?.value;
  }
}

/** Checked before the commit: a step too large to write could never finish, and would hold its locks for ever. */
function checkFits(value: object, advice: string): void {
  const bytes = byteLength(JSON.stringify(value));
  if (bytes > LIMITS.storedBytes)
    throw invalid('', `It would take ${Math.ceil(bytes / 1024)} KB to store, over the limit of 384 KB. ${advice}`);
}

function throttlesDropped(before: Job | undefined, job: Job): string[] | undefined {
  const dropped = before?.spec.throttles?.filter((name) => job.deleted || !job.spec.throttles?.includes(name));
  return dropped?.length && !before?.deleted ? dropped : undefined;
}
