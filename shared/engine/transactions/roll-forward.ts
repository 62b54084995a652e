// Carries out a committed transaction. Each write is skipped if the item's `seq` has reached the intent's, so any
// number of processes may do this, at any time, and none undoes a newer transaction.

import { idOf } from '../../core/key.ts';
import { afterJobEdit, healthOf } from '../../model/health/health.ts';
import { type Job, mergePlannedJob, overlapOf, routingOf, SYSTEM_QUEUE } from '../../model/job/job.ts';
import { isLineOf, ownerOf } from '../../model/run/line-id.ts';
import type { Settings } from '../../model/scheduler/settings.ts';
import type { Intent, Step } from '../../model/transaction/intent.ts';
import { applyEdit, applyEditFields } from '../../model/trigger/edit.ts';
import { namedIn } from '../../schedule/calendar/calendar.ts';
import { throttleId } from '../../store/line-items.ts';
import { backOffAfterConflict, type Stored } from '../../store/repository.ts';
import { calendarId, SINGLETON_ID } from '../../store/store.ts';
import { inParallel } from '../../util/parallel.ts';
import type { Invocation } from '../context/invocation.ts';
import { skipIfUnreadable, tryOrReport } from '../context/invocation.ts';
import { idsOfJobInLines } from '../lines/line-triggers.ts';
import { afterCalendarChange, afterJobChange } from '../timers/job-changes.ts';
import { carriersOf, storeCarrier } from '../triggers/carriers.ts';
import { commitTrigger } from '../triggers/commit.ts';
import { finalizeEndedRuns } from '../triggers/finalize.ts';
import { publish } from '../triggers/publish.ts';
import { reconcileOrQuarantine } from '../triggers/quarantine.ts';
import { serveThrottles } from '../triggers/serve-line.ts';
import { completeSnapshot, type TriggerSnapshot } from '../triggers/snapshot.ts';
import { wakeUpFor } from '../triggers/wake-up.ts';
import { CALENDAR_USER, noteUse, usersOf } from './calendar-uses.ts';
import { noteThrottleUses } from './throttle-uses.ts';
import type { UnitOfWork } from './unit-of-work.ts';

const AT_ONCE = 50;
const MAX_WOKEN = 20_000;
/** Steps are written in this order. Jobs come before triggers, and a worker that finds a job newer than its trigger waits. */
const ROUNDS: Step['kind'][][] = [
  ['throttle'],
  ['calendar', 'subscriptions', 'receipt', 'job'],
  ['settings'],
  ['trigger', 'carrier'],
  ['refit'],
  ['event', 'tick'],
];

interface Progress {
  invocation: Invocation;
  intent: Intent;
  /** Has what planning read, which saves reading it again unless a write conflicts. Undefined in a recovery. */
  unit?: UnitOfWork;
  /** The jobs written so far, by id. */
  jobs: Map<string, Stored<Job>>;
  settings?: Settings;
}

export async function rollForward(
  invocation: Invocation,
  intent: Intent,
  steps: Step[],
  unit?: UnitOfWork,
): Promise<void> {
  const progress: Progress = { invocation, intent, unit, jobs: new Map(), settings: unit?.settings };
  for (const kinds of ROUNDS) {
    const round = steps.filter(({ kind }) => kinds.includes(kind));
    await inParallel(round, AT_ONCE, (step) => applyStep(progress, step));
  }
  const throttles = steps.flatMap((step) => (step.kind === 'throttle' ? step.throttle.name : []));
  if (throttles.length > 0) await tryOrReport(invocation, 'serving lines', () => serveThrottles(invocation, throttles));
}

async function applyStep(progress: Progress, step: Step): Promise<unknown> {
  const { invocation, intent } = progress;
  const { store } = invocation;
  const unlessNewer =
    <Value extends { seq: number }>(value: Value) =>
    (current: Value | undefined): Value =>
      current && current.seq >= intent.seq ? current : value;
  switch (step.kind) {
    case 'calendar': {
      const { name, spec } = step.calendar;
      await noteUse(invocation, namedIn(spec), CALENDAR_USER + calendarId(name), intent.seq);
      return store.calendars.update(calendarId(name), unlessNewer(step.calendar));
    }
    case 'throttle':
      return store.throttles.update(throttleId(step.throttle.name), unlessNewer(step.throttle));
    case 'subscriptions':
      return store.subscriptions.update(SINGLETON_ID, unlessNewer(step.subscriptions));
    case 'receipt':
      return store.receipts.update(step.id, unlessNewer(step.receipt));
    case 'settings':
      progress.settings = await store.settings.update(SINGLETON_ID, unlessNewer(step.settings));
      return undefined;
    case 'job':
      return writeJob(progress, step);
    case 'trigger':
      return writeTrigger(progress, step);
    case 'carrier':
      // A backfill may outlast its trigger, and its calendar must not be deleted until it ends.
      await noteUse(invocation, step.carrier.calendar, step.carrier.id, step.carrier.seq);
      return storeCarrier(invocation, step.carrier, step.extras);
    case 'refit':
      return recomputeCalendarUsers(invocation, step.calendar);
    case 'event':
      return publish(
        invocation,
        progress.settings ?? (await invocation.catalog.settings()),
        step.event.event,
        () => step.event,
      );
    case 'tick':
      return invocation.outbox.add(SYSTEM_QUEUE, { kind: 'tick', at: step.at });
  }
}

async function writeJob(
  { invocation, intent, unit, jobs }: Progress,
  { job, droppedThrottles }: Step & { kind: 'job' },
): Promise<void> {
  const id = idOf(job.key);
  const apply = (current: Job | undefined): Job =>
    current && current.seq >= intent.seq ? current : mergePlannedJob(current, job);
  await noteThrottleUses(invocation, job, intent.seq);
  const written = await invocation.store.jobs.revise(id, apply, unit?.readJobs.get(id));
  jobs.set(id, written);
  const before = unit?.readJobs.get(id)?.value;
  await followExpectation(invocation, written.value as Job, before);
  if (droppedThrottles)
    await tryOrReport(invocation, 'waking waiters', () => wakeWaitersOfChangedJob(invocation, job, droppedThrottles));
  await afterJobChange(invocation, written.value as Job, intent);
  if (!job.deleted) return;
  if (overlapOf(job) !== 'allow' || job.spec.persistData) {
    await invocation.store.gates.update(id, (gate) =>
      gate?.saved && gate.saved.basis <= intent.seq ? { ...gate, saved: undefined } : gate,
    );
  }
  // Wake the deleted job's carriers, so that workers find the job gone and cancel their runs.
  const carriers = await Promise.all(
    (await carriersOf(invocation, job.key, 1000)).map((each) => invocation.store.triggers.readIgnoringDamage(each)),
  );
  for (const { value } of carriers) if (value) invocation.outbox.wake(wakeUpFor(value, invocation.clock.now()));
}

/** Has the next tick look at the job's `expect`, or ends the health of a job that no longer has one. */
async function followExpectation({ store, clock }: Invocation, job: Job, before: Job | undefined): Promise<void> {
  const id = idOf(job.key);
  if (job.spec.expect && !job.deleted)
    await store.health.update(id, (stored) => afterJobEdit(healthOf(stored, job), job, clock.now()));
  else if (before?.spec.expect) await store.health.update(id, (stored) => stored && { ...stored, ended: true });
}

/** Wakes the job's runs that wait for a throttle that no longer binds them. Any that are missed find out in their turn. */
async function wakeWaitersOfChangedJob(invocation: Invocation, job: Job, dropped: string[]): Promise<void> {
  const isDropped = (line: string): boolean => isLineOf('throttle', line) && dropped.includes(ownerOf(line).name);
  const jobId = idOf(job.key);
  for (const id of await idsOfJobInLines(invocation, job.key, MAX_WOKEN, isDropped))
    invocation.outbox.wake({ id, at: invocation.clock.now(), jobId, route: routingOf(job) });
}

async function writeTrigger(progress: Progress, { id, edit, extras }: Step & { kind: 'trigger' }): Promise<void> {
  const { invocation, intent, unit, jobs } = progress;
  const { store } = invocation;
  if (extras)
    await store.extras.update(id, (apart) => (apart && apart.rev >= intent.seq ? apart : { rev: intent.seq, extras }));
  if (edit.kind === 'declare') await noteUse(invocation, edit.trigger.calendar, id, intent.seq);

  const write = async (): Promise<TriggerSnapshot | undefined> => {
    for (let conflicts = 0; ; conflicts++) {
      const asOf = invocation.clock.now();
      const stored = (conflicts === 0 && unit?.readTriggers.get(id)) || (await store.triggers.readIgnoringDamage(id));
      const stamp = { ...intent, now: invocation.clock.now() };
      const edited = (stored.value?.seq ?? 0) < intent.seq ? applyEditFields(stored.value, edit, stamp) : undefined;
      if (!edited) return undefined;
      const jobId = idOf(edited.job);
      const settings = (conflicts === 0 && progress.settings) || (await invocation.catalog.settings());
      const job = conflicts === 0 ? (jobs.get(jobId) ?? unit?.readJobs.get(jobId)) : undefined;
      const snapshot = await completeSnapshot(invocation, stored, edited, { asOf, settings, job });
      const written = await commitTrigger(
        invocation,
        snapshot,
        applyEdit(stored.value, edit, stamp, snapshot.evaluation),
      );
      if (written) return written;
      await backOffAfterConflict(invocation, conflicts, 'trigger');
    }
  };
  const written = await invocation.mutex.run(id, write);
  // The job's overlap rule or queue may have changed, so a trigger that waits may now be free to start.
  if (written?.trigger.blocked || written?.trigger.waiting)
    invocation.outbox.wake(wakeUpFor(written.trigger, invocation.clock.now()));
  await tryOrReport(invocation, 'recording runs', () => finalizeEndedRuns(invocation, written));
}

async function recomputeCalendarUsers(invocation: Invocation, calendar: string): Promise<void> {
  const { triggers, calendars } = await usersOf(invocation, calendar);
  await inParallel(triggers, AT_ONCE, ({ id }) =>
    skipIfUnreadable(invocation, 'moving a trigger', () => reconcileOrQuarantine(invocation, id)),
  );
  await afterCalendarChange(invocation, calendar);
  for (const { name } of calendars) await recomputeCalendarUsers(invocation, name);
}
