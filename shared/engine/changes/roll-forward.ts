// Carries out a committed change. Each write is conditional on the change's number, so any number of processes
// may do this, at any time, and none undoes a newer change.
import type { Intent, Step } from '../../model/intent.ts';
import { type Job, overlapOf, SYSTEM_QUEUE, withChange } from '../../model/job.ts';
import { idOf } from '../../model/key.ts';
import type { Settings } from '../../model/settings.ts';
import { finishEdit, restate } from '../../model/trigger/edit.ts';
import { inParallel } from '../../runtime/concurrency.ts';
import { namedIn } from '../../schedule/calendar/calendar.ts';
import { afterRace, type Stored } from '../../store/shelf.ts';
import { calendarId, ONLY } from '../../store/store.ts';
import { pastUnreadable, type Task, tolerate } from '../engine.ts';
import { carriersOf, launch, wakeUpFor } from '../firing/carriers.ts';
import { commit } from '../firing/commit.ts';
import { reviewOrSetAside } from '../firing/damage.ts';
import { finishEnded } from '../firing/finish.ts';
import { type Look, lookAround } from '../firing/look.ts';
import { publish } from '../firing/publish.ts';
import type { Draft } from './draft.ts';
import { CALENDAR_USER, noteUse, usersOf } from './uses.ts';

const AT_ONCE = 50;
/** Each round may rest on those before it. A worker that finds a job ahead of its trigger waits. */
const ROUNDS: Step['kind'][][] = [
  ['calendar', 'subscriptions', 'receipt', 'job'],
  ['settings'],
  ['trigger', 'carrier'],
  ['refit'],
  ['event', 'tick'],
];

interface Rolling {
  task: Task;
  intent: Intent;
  /** What the change read when it was planned, which saves reading it again if nothing has come between. */
  draft?: Draft;
  jobs: Map<string, Stored<Job>>;
  settings?: Settings;
}

export async function rollForward(task: Task, intent: Intent, steps: Step[], draft?: Draft): Promise<void> {
  const rolling: Rolling = { task, intent, draft, jobs: new Map(), settings: draft?.settings };
  for (const kinds of ROUNDS) {
    const round = steps.filter(({ kind }) => kinds.includes(kind));
    await inParallel(round, AT_ONCE, (step) => roll(rolling, step));
  }
}

async function roll(rolling: Rolling, step: Step): Promise<unknown> {
  const { task, intent } = rolling;
  const { store } = task;
  const unlessNewer =
    <Value extends { seq: number }>(value: Value) =>
    (current: Value | undefined): Value =>
      current && current.seq >= intent.seq ? current : value;
  switch (step.kind) {
    case 'calendar': {
      const { name, spec } = step.calendar;
      await noteUse(task, namedIn(spec), CALENDAR_USER + calendarId(name), intent.seq);
      return store.calendars.update(calendarId(name), unlessNewer(step.calendar));
    }
    case 'subscriptions':
      return store.subscriptions.update(ONLY, unlessNewer(step.subscriptions));
    case 'receipt':
      return store.receipts.update(step.id, unlessNewer(step.receipt));
    case 'settings':
      rolling.settings = await store.settings.update(ONLY, unlessNewer(step.settings));
      return undefined;
    case 'job':
      return rollJob(rolling, step.job);
    case 'trigger':
      return rollTrigger(rolling, step);
    case 'carrier':
      // It may outlast its trigger, and needs the calendar until it ends.
      await noteUse(task, step.carrier.calendar, step.carrier.id, step.carrier.seq);
      return launch(task, step.carrier, step.extras);
    case 'refit':
      return refitUsers(task, step.calendar);
    case 'event':
      return publish(task, rolling.settings ?? (await task.catalog.settings()), step.event.event, () => step.event);
    case 'tick':
      return task.outbox.add(SYSTEM_QUEUE, { kind: 'tick', at: step.at });
  }
}

async function rollJob({ task, intent, draft, jobs }: Rolling, job: Job): Promise<void> {
  const id = idOf(job.key);
  const apply = (current: Job | undefined): Job =>
    current && current.seq >= intent.seq ? current : withChange(current, job);
  jobs.set(id, await task.store.jobs.revise(id, apply, draft?.readJobs.get(id)));
  if (!job.deleted) return;
  if (overlapOf(job) !== 'allow' || job.spec.persistData) {
    await task.store.gates.update(id, (gate) =>
      gate?.saved && gate.saved.basis <= intent.seq ? { ...gate, saved: undefined } : gate,
    );
  }
  // Their workers will find the job gone and cancel them.
  const carriers = await Promise.all(
    (await carriersOf(task, job.key, 1000)).map((each) => task.store.triggers.readPastDamage(each)),
  );
  for (const { value } of carriers) if (value) task.outbox.wake(wakeUpFor(value, task.clock.now()));
}

async function rollTrigger(rolling: Rolling, { id, edit, extras }: Step & { kind: 'trigger' }): Promise<void> {
  const { task, intent, draft, jobs } = rolling;
  const { store } = task;
  if (extras)
    await store.extras.update(id, (apart) => (apart && apart.rev >= intent.seq ? apart : { rev: intent.seq, extras }));
  if (edit.kind === 'declare') await noteUse(task, edit.trigger.calendar, id, intent.seq);

  const write = async (): Promise<Look | undefined> => {
    for (let race = 0; ; race++) {
      const asOf = task.clock.now();
      const stored = (race === 0 && draft?.readTriggers.get(id)) || (await store.triggers.readPastDamage(id));
      const restated = (stored.value?.seq ?? 0) < intent.seq ? restate(stored.value, edit, intent) : undefined;
      if (!restated) return undefined;
      const jobId = idOf(restated.job);
      const settings = (race === 0 && rolling.settings) || (await task.catalog.settings());
      const job = race === 0 ? (jobs.get(jobId) ?? draft?.readJobs.get(jobId)) : undefined;
      const look = await lookAround(task, stored, restated, { asOf, settings, job });
      const written = await commit(task, look, finishEdit(restated, edit, intent, look.scene));
      if (written) return written;
      await afterRace(task, race, 'trigger');
    }
  };
  const written = await task.turns.take(id, write);
  // The job's overlap rule may have changed.
  if (written?.trigger.blocked) task.outbox.wake(wakeUpFor(written.trigger, task.clock.now()));
  await tolerate(task, 'recording runs', () => finishEnded(task, written));
}

async function refitUsers(task: Task, calendar: string): Promise<void> {
  const { triggers, calendars } = await usersOf(task, calendar);
  await inParallel(triggers, AT_ONCE, ({ id }) =>
    pastUnreadable(task, 'moving a trigger', () => reviewOrSetAside(task, id)),
  );
  for (const { name } of calendars) await refitUsers(task, name);
}
