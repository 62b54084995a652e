import { idOf } from '../../core/key.ts';
import { deadlineOf } from '../../model/health/deadlines.ts';
import type { Health } from '../../model/health/health.ts';
import { afterFailedRun, afterSuccess, hasWorkForWorker, healthOf, withOwedFire } from '../../model/health/health.ts';
import { type Job, SYSTEM_QUEUE, unlessGone } from '../../model/job/job.ts';
import { FAILURE_STATES } from '../../model/run/failures.ts';
import type { OpenRun, RunRecord } from '../../model/run/run.ts';
import type { EvaluationContext } from '../../model/trigger/evaluation-context.ts';
import { timersPausedSince } from '../../model/trigger/timer-pause.ts';
import type { Invocation } from '../context/invocation.ts';
import type { TriggerSnapshot } from './snapshot.ts';

/** After a run of this length, its job's `expect` is worth a read. */
const FRESH_JOB_MS = 10_000;

/** Notes a run that has ended in its job's health. It is safe to repeat, and writes nothing for a job without `expect`. */
export async function noteHealth(
  invocation: Invocation,
  { trigger, evaluation }: TriggerSnapshot,
  run: OpenRun,
  record: RunRecord,
): Promise<void> {
  const { settings } = evaluation;
  const job = record.state === 'succeeded' ? evaluation.job : await latestJob(invocation, evaluation);
  const expect = job?.spec.expect;
  if (!job || !expect || run.orphanOf) return;
  const { clock, store, outbox } = invocation;
  const isOwed = expect.finishWithinSeconds !== undefined && !trigger.carrier && !trigger.timer && !record.notOwed;
  let changed = false;
  const note = (stored: Health | undefined): Health | undefined => {
    // The run began under an older `expect`, which has since been removed.
    if (stored && (stored.basis > (job.expectedSince ?? 0) || (stored.ended && stored.basis === job.expectedSince)))
      return stored;
    const health = healthOf(stored, job);
    let next = health;
    if (record.state === 'succeeded')
      next = afterSuccess(health, expect, record, clock.now(), timersPausedSince(job, settings) !== undefined);
    else if (FAILURE_STATES.includes(record.state)) next = afterFailedRun(health, expect, record, clock.now());
    if (record.state !== 'succeeded' && isOwed)
      next = withOwedFire(next, record, deadlineOf(trigger, record.scheduledAt, job, settings), expect);
    changed = next !== health;
    return next;
  };
  const id = idOf(job.key);
  const health = await store.health.update(id, note);
  if (changed && health && hasWorkForWorker(health))
    outbox.add(SYSTEM_QUEUE, { kind: 'tick', at: clock.now(), health: id });
}

/** The run's job as it is now, since `expect` may have been changed during a long run. */
async function latestJob({ store, clock }: Invocation, { job, asOf }: EvaluationContext): Promise<Job | undefined> {
  if (!job || clock.now() - asOf < FRESH_JOB_MS) return job;
  const { value } = await store.jobs.readForList(idOf(job.key));
  return unlessGone(value, job.born);
}
