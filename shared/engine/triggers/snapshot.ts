// Reads a trigger together with everything that decisions about it depend on.

import { idOf } from '../../core/key.ts';
import { isAsync } from '../../model/api/target.ts';
import { type Job, unlessGone } from '../../model/job/job.ts';
import type { OpenRun, RunRecord } from '../../model/run/run.ts';
import type { Settings } from '../../model/scheduler/settings.ts';
import type { EvaluationContext } from '../../model/trigger/evaluation-context.ts';
import { isOverdue } from '../../model/trigger/reconcile.ts';
import type { Extras, Trigger } from '../../model/trigger/trigger.ts';
import { compileCalendar } from '../../schedule/calendar/calendar.ts';
import { planOf } from '../../schedule/plan.ts';
import { Timetable } from '../../schedule/timetable.ts';
import type { Stored } from '../../store/repository.ts';
import { resolveCalendar } from '../context/catalog.ts';
import type { Engine } from '../context/engine.ts';

const NO_JOB = 'Its stored job is missing or damaged. Declare the job and this trigger again.';
/** It says to delete first, because declaring an unchanged trigger writes nothing. */
const NO_DATA = 'Its stored data is missing or damaged. Delete the trigger, and declare it again.';

export interface TriggerSnapshot {
  /** The version that was read, on which the next write is conditional. */
  stored: Stored<Trigger>;
  trigger: Trigger;
  /** Its extras, wherever they are stored. */
  extras: Extras;
  evaluation: EvaluationContext;
  /** Its job as it was read, even if deleted. */
  storedJob: Stored<Job>;
}

/** What the caller has read already. It may be a moment older than the trigger, and is read again if that shows. */
export interface Preloaded {
  /** When those reads began. */
  asOf: number;
  settings: Settings;
  job?: Stored<Job>;
}

/** Undefined if there is no such trigger. With `jobId`, the usual case takes one round trip. */
export async function loadSnapshot(engine: Engine, id: string, jobId?: string): Promise<TriggerSnapshot | undefined> {
  const { store, catalog, clock } = engine;
  const asOf = clock.now();
  const [stored, settings, job] = await Promise.all([
    store.triggers.read(id),
    catalog.settings(),
    jobId === undefined ? undefined : store.jobs.readIgnoringDamage(jobId),
  ]);
  return stored.value && completeSnapshot(engine, stored, stored.value, { asOf, settings, job });
}

/** Reads what else a trigger depends on: its job, extras and calendar, and the records of its overdue runs. */
export async function completeSnapshot(
  engine: Engine,
  stored: Stored<Trigger>,
  trigger: Trigger,
  preloaded: Preloaded,
): Promise<TriggerSnapshot> {
  const { store, catalog, clock } = engine;
  const settingsAreStale =
    trigger.seen > preloaded.settings.seq || (trigger.fitted ?? 0) > preloaded.settings.calendarsRev;
  const settings = settingsAreStale ? await catalog.settings() : preloaded.settings;
  const now = clock.now();
  const recordsOf = (wanted: (run: OpenRun) => boolean): Promise<Stored<RunRecord>[]> =>
    Promise.all(trigger.runs.filter(wanted).map(({ id }) => store.runs.readIgnoringDamage(id)));
  const [storedJob, apart, resolvedCalendar, records] = await Promise.all([
    preloaded.job?.value && isInStep(trigger, preloaded.job.value)
      ? preloaded.job
      : store.jobs.readIgnoringDamage(idOf(trigger.job)),
    trigger.extras === 'apart' ? store.extras.readIgnoringDamage(trigger.id) : undefined,
    trigger.calendar === undefined
      ? undefined
      : resolveCalendar(trigger.calendar, (name) => catalog.calendar(name, settings)),
    recordsOf((run) => isOverdue(run, settings, now)),
  ]);
  const extras = (trigger.extras === 'apart' ? apart?.value?.extras : trigger.extras) ?? {};
  const found = storedJob.value;
  const { jobBorn = found?.born } = trigger.carrier ?? trigger.timer ?? {};
  const job = unlessGone(found, jobBorn);
  // A timer ends when its job is gone, but a job that is only damaged may be restored. Such an item has no TTL.
  const awaitsRepair = trigger.timer !== undefined && !found && storedJob.item !== undefined && !storedJob.item.expires;
  // An async target may have reported its outcome while the call that handed it the work went on to fail.
  if (job && isAsync(job.spec.target))
    records.push(...(await recordsOf((run) => run.phase === 'retrying' && run.due <= now)));
  const broken = !found ? NO_JOB : apart && !apart.value ? NO_DATA : undefined;

  let timetable: Timetable | undefined;
  const evaluation: EvaluationContext = {
    now,
    asOf: preloaded.asOf,
    settings,
    job,
    misfireThresholdMs: engine.config.misfireThresholdMs,
    changing: awaitsRepair || (job !== undefined && !isInStep(trigger, job)) || (apart?.value?.rev ?? 0) > trigger.rev,
    broken,
    // Other workers keep their cached calendar until `calendarsRev` is raised, so `fitted` must not pass that.
    calendar: resolvedCalendar && { ...resolvedCalendar, rev: Math.min(resolvedCalendar.rev, settings.calendarsRev) },
    recorded: records.flatMap(({ value }) => value ?? []),
    timetable(): Timetable {
      const calendar = extras.calendar ?? trigger.calendar;
      timetable ??= new Timetable(
        planOf(trigger.timing, trigger.declaredAt),
        calendar === undefined
          ? undefined
          : compileCalendar(calendar, (name) => resolvedCalendar?.lookup(name), trigger.timing.schedule.timeZone),
      );
      return timetable;
    },
  };
  return { stored, trigger, extras, evaluation, storedJob };
}

/** False while a transaction has written the job and not yet the trigger. */
function isInStep(trigger: Trigger, job: Job): boolean {
  if (job.key.name !== trigger.job.name || job.key.group !== trigger.job.group) return false;
  if (trigger.carrier) return trigger.carrier.jobBorn === job.born;
  if (trigger.timer) return trigger.timer.jobBorn === job.born && job.seq >= (trigger.pause?.own ?? 0);
  const member = job.members[trigger.id];
  // The job drops a finished trigger from `members` before the trigger's own write, so that may still have an open run.
  return member ? member.rev === trigger.rev : trigger.position.next === null && job.seq >= trigger.rev;
}
