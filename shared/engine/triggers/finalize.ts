// What happens after an attempt. A run that has ended is finalized in three steps, each safe to repeat:
// record it in the history, apply its effects, and close it by taking it out of its trigger.

import { idOf } from '../../core/key.ts';
import { isListener } from '../../model/job/job.ts';
import { afterAttempt } from '../../model/run/attempt.ts';
import { EMPTY_GATE, withSavedData } from '../../model/run/gate.ts';
import type { Outcome } from '../../model/run/outcome.ts';
import type { Ending, OpenRun, RunRecord } from '../../model/run/run.ts';
import { compareTries } from '../../model/run/run.ts';
import { closeRun, recordOf } from '../../model/trigger/close.ts';
import type { EvaluationContext } from '../../model/trigger/evaluation-context.ts';
import { unschedulesJob } from '../../model/trigger/followed.ts';
import { reconcile } from '../../model/trigger/reconcile.ts';
import { viewRecord } from '../../model/trigger/run-view.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import { mapRuns } from '../../model/trigger/trigger.ts';
import { NO_ITEM } from '../../store/repository.ts';
import type { Invocation } from '../context/invocation.ts';
import { updateTrigger } from './commit.ts';
import { correctFollowed, unscheduleOthers, withFollowed } from './followed.ts';
import { wakeWaiters } from './leave-lines.ts';
import { noteHealth } from './note-health.ts';
import { publish, runEvent } from './publish.ts';
import { loadSnapshot, type TriggerSnapshot } from './snapshot.ts';
import { wakeUpFor } from './wake-up.ts';

/** After this long, the settings that a run began with may no longer name the right listeners. */
const FRESH_SETTINGS_MS = 250;
/** A worker whose clock is ahead of ours may recover a run this long before its lease ends. */
const EARLY_RECOVERY_MS = 5000;

/** Stores what came of an attempt: the run ends, waits for a retry, or is handed off to an async target. */
export async function storeOutcome(
  invocation: Invocation,
  snapshot: TriggerSnapshot,
  run: OpenRun,
  outcome: Outcome,
  endedAt: number,
  beforeClose?: () => Promise<void>,
): Promise<void> {
  const job = run.orphanOf ? undefined : snapshot.evaluation.job;
  const next = afterAttempt(run, job, outcome, endedAt);
  // A call is also cancelled when another worker has recovered the run. That must not end the run.
  const holdsRun = outcome.kind !== 'cancelled' || (await isStillMine(invocation, snapshot, run));
  if (next.end) {
    if (holdsRun) await finalizeRun(invocation, snapshot, run, next.end, beforeClose);
    return;
  }

  // The phase must match too, so that a late report does not fail an attempt that has already timed out.
  const isThisAttempt = (each: OpenRun): boolean =>
    each.id === run.id && compareTries(each, run) === 0 && (each.phase === 'running' || each.phase === run.phase);
  const updated = await updateTrigger(invocation, snapshot.trigger.id, (trigger, evaluation) => {
    // An async target's time-out counts from this write, so that a heartbeat that came before it is not lost.
    const at = outcome.kind === 'accepted' ? evaluation.now : endedAt;
    const changed = mapRuns(trigger, (each) => (isThisAttempt(each) ? afterAttempt(each, job, outcome, at) : each));
    return reconcile(changed, evaluation);
  });
  if (next.phase === 'retrying' && outcome.kind !== 'snoozed') reportRetry(invocation, snapshot.trigger, next);
  await finalizeEndedRuns(invocation, updated);
}

export function reportRetry({ report }: Invocation, { job }: Trigger, { id, attempts, log, due }: OpenRun): void {
  report({ type: 'retrying', job, runId: id, attempt: attempts, error: log?.at(-1)?.error, nextAttemptAt: due });
}

/** Finalizes the runs whose `end` is stored in the trigger, such as those that were skipped, misfired or cancelled. */
export async function finalizeEndedRuns(invocation: Invocation, snapshot: TriggerSnapshot | undefined): Promise<void> {
  if (!snapshot) return;
  for (const run of snapshot.trigger.runs) if (run.end) await finalizeRun(invocation, snapshot, run, run.end);
}

/** For a run that is in the history and still in its trigger, because its worker is busy or has died. */
export async function finalizeRecordedRun(invocation: Invocation, triggerId: string, record: RunRecord): Promise<void> {
  const snapshot = await loadSnapshot(invocation, triggerId, idOf(record.job));
  const run = snapshot?.trigger.runs.find(({ id }) => id === record.id);
  if (!snapshot || !run) return;
  const end = compareTries(record, run) >= 0 ? { state: record.state, endedAt: record.endedAt } : run.end;
  if (end) await finalizeRun(invocation, snapshot, run, end);
}

async function finalizeRun(
  invocation: Invocation,
  snapshot: TriggerSnapshot,
  run: OpenRun,
  end: Ending,
  beforeClose?: () => Promise<void>,
): Promise<void> {
  const { trigger: opened, extras } = snapshot;
  const mine = await withFollowed(invocation, opened, run, recordOf(opened, extras, run, end));
  const record = await writeToHistory(invocation, mine);
  // A retry by hand runs in a carrier, and so would leave this run in its trigger for ever.
  const wasRetried = (record.round ?? 0) > (mine.round ?? 0);
  if (wasRetried) return void (await closeAndWake(invocation, snapshot, run, mine));
  const laterAttemptEnded = compareTries(record, mine) > 0;
  if (laterAttemptEnded || (await laterAttemptBegan(invocation, snapshot, run))) return;
  if (record === mine) invocation.report({ type: 'ended', record });
  const dataWasRefused = await saveData(invocation, run, record);
  await applyEffects(invocation, snapshot, run, record);
  await noteHealth(invocation, snapshot, run, record);
  await beforeClose?.();
  const closedFrom = await closeAndWake(invocation, snapshot, run, record);
  // For a record that was stored earlier, newer data in the gate may have come after this run's was kept.
  if (closedFrom) await correctFollowed(invocation, closedFrom, record, dataWasRefused && record === mine);
}

/** Returns the trigger as it was before, unless another process had closed the run. */
async function closeAndWake(
  invocation: Invocation,
  snapshot: TriggerSnapshot,
  run: OpenRun,
  record: RunRecord,
): Promise<Trigger | undefined> {
  let closedFrom: Trigger | undefined;
  const close = (trigger: Trigger, evaluation: EvaluationContext): Trigger => {
    const next = closeRun(trigger, evaluation, record);
    closedFrom = next === trigger ? undefined : trigger;
    return next;
  };
  const closed = await updateTrigger(invocation, snapshot.trigger.id, close, snapshot);
  // Several workers may finalize a run whose `end` is stored. Only the one that closes it wakes the waiters.
  if (run.end && !closedFrom) return undefined;
  if (closed?.trigger.blocked) invocation.outbox.wake(wakeUpFor(closed.trigger, invocation.clock.now()));
  if (run.fence !== undefined) await wakeWaiters(invocation, record.job);
  return closedFrom;
}

async function isStillMine({ store }: Invocation, snapshot: TriggerSnapshot, run: OpenRun): Promise<boolean> {
  const trigger = await store.triggers.get(snapshot.trigger.id);
  return trigger?.runs.some((each) => each.id === run.id && each.worker === run.worker) ?? false;
}

/** Whether the run's lease has ended and another attempt has begun, whose outcome is then the one that counts. */
async function laterAttemptBegan(
  { store, clock }: Invocation,
  snapshot: TriggerSnapshot,
  run: OpenRun,
): Promise<boolean> {
  if (run.end || clock.now() + EARLY_RECOVERY_MS < run.due) return false;
  const trigger = await store.triggers.get(snapshot.trigger.id);
  return trigger?.runs.some((each) => each.id === run.id && compareTries(each, run) > 0) ?? false;
}

/** Returns the record that stands, which is another worker's if that recorded this attempt, or a later one, first. */
async function writeToHistory({ store }: Invocation, mine: RunRecord): Promise<RunRecord> {
  // A listener's delivery may be repeated anyway, so only a failed one is worth the write.
  if (isListener(mine.job) && mine.state === 'succeeded' && !mine.round) return mine;
  const keepLater = (stored: RunRecord | undefined): RunRecord =>
    stored && compareTries(stored, mine) >= 0 ? stored : mine;
  return (await store.runs.update(mine.id, keepLater, NO_ITEM)) as RunRecord;
}

/** Saves the data that the run handed back. True if that was refused, because a later run's is stored. */
async function saveData({ store }: Invocation, run: OpenRun, record: RunRecord): Promise<boolean> {
  const data = record.requests?.data;
  if (!data || record.state !== 'succeeded' || run.basis === undefined) return false;
  const gate = await store.gates.update(idOf(record.job), (old) => withSavedData(old ?? EMPTY_GATE, run, record, data));
  return gate?.saved?.runId !== run.id;
}

/** Unschedules the job's other triggers if the target asked for that, and tells listeners. */
async function applyEffects(
  invocation: Invocation,
  { evaluation, trigger }: TriggerSnapshot,
  run: OpenRun,
  record: RunRecord,
): Promise<void> {
  const { clock, catalog } = invocation;
  if (unschedulesJob(record) && !run.orphanOf) await unscheduleOthers(invocation, trigger.id, record);
  const settings = clock.now() - evaluation.asOf > FRESH_SETTINGS_MS ? await catalog.settings() : evaluation.settings;
  // A lost run's worker may have died before it published `run.started`.
  const names = record.state === 'lost' ? ['started', record.state] : [record.state];
  // A `misfired` run that has grown is still one event.
  const round = record.missed ? 0 : record.round;
  for (const name of names)
    await publish(invocation, settings, `run.${name}`, () => runEvent(name, viewRecord(record), round, record.endedAt));
}
