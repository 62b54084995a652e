// A target's instructions, and keeping its run's record true about them. The record is written before they take effect.
import { idOf } from '../../core/key.ts';
import { unlessGone } from '../../model/job/job.ts';
import { compareTries, type OpenRun, type RunRecord } from '../../model/run/run.ts';
import { unschedulesJob, whatIsFollowed } from '../../model/trigger/followed.ts';
import { stop } from '../../model/trigger/reconcile.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import { inParallel } from '../../util/parallel.ts';
import { type Invocation, skipIfUnreadable } from '../context/invocation.ts';
import { updateTrigger } from './commit.ts';

/** Reads the trigger and the job again, since either may have been edited while the target ran. */
export async function withFollowed(
  { store }: Invocation,
  opened: Trigger,
  run: OpenRun,
  record: RunRecord,
): Promise<RunRecord> {
  if (!record.requests) return record;
  const [{ value: trigger = opened }, job] = await Promise.all([
    store.triggers.readForList(opened.id),
    record.requests.data || unschedulesJob(record) ? store.jobs.readForList(idOf(record.job)) : undefined,
  ]);
  const current = trigger.runs.find(({ id }) => id === run.id) ?? run;
  const dataIsStale = run.basis === undefined || job?.value?.dataRev !== run.basis;
  // Deleting a job marks the runs in its triggers, but not those in its carriers and timers.
  const { jobBorn } = opened.carrier ?? opened.timer ?? {};
  const jobIsGone = job && jobBorn !== undefined && !unlessGone(job.value, jobBorn);
  const judged = jobIsGone ? { ...current, orphanOf: record.job } : current;
  return { ...record, ...whatIsFollowed(trigger, judged, record, dataIsStale) };
}

/** Ends the job's other triggers. A recovery may repeat this much later, so those declared since the run are spared. */
export async function unscheduleOthers(invocation: Invocation, ownId: string, record: RunRecord): Promise<void> {
  const { value: job } = await invocation.store.jobs.readIgnoringDamage(idOf(record.job));
  const others = Object.entries(job?.members ?? {}).filter(([id, { done }]) => id !== ownId && !done);
  await inParallel(others, 16, ([id, { rev }]) =>
    skipIfUnreadable(invocation, 'unscheduling a job', () =>
      updateTrigger(invocation, id, (each) =>
        each.rev === rev && each.declaredAt <= record.endedAt ? stop(each, 'unscheduled') : each,
      ),
    ),
  );
}

/** Corrects the record if an edit or another run came between its write and the close. `closedFrom` still has the run. */
export async function correctFollowed(
  { store }: Invocation,
  closedFrom: Trigger,
  record: RunRecord,
  dataWasRefused: boolean,
): Promise<void> {
  const run = closedFrom.runs.find(({ id }) => id === record.id);
  // A record with neither field has no instructions, or was written by a release that did not note them.
  if (!run || !(record.followed || record.overruled)) return;
  const jobWasGone = record.requests?.unschedule === 'job' && !unschedulesJob(record);
  const judged = jobWasGone ? { ...run, orphanOf: record.job } : run;
  const actual = whatIsFollowed(closedFrom, judged, record, dataWasRefused || !record.followed?.data);
  if (JSON.stringify(actual) === JSON.stringify({ followed: record.followed, overruled: record.overruled })) return;
  await store.runs.update(record.id, (stored) =>
    stored && compareTries(stored, record) === 0 ? { ...stored, ...actual } : stored,
  );
}
