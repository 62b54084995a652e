// What a worker should do about a trigger now: apply the overlap rule, wait, or go on to open a run (begin.ts).

import { LIMITS } from '../../core/limits.ts';
import type { Overlap } from '../../model/api/requests.ts';
import type { Job } from '../../model/job/job.ts';
import { overlapOf } from '../../model/job/job.ts';
import type { RequiredLine } from '../../model/line/throttle.ts';
import { cancelled, withRenewedEndingLease } from '../../model/run/attempt.ts';
import { overlapLine } from '../../model/run/line-id.ts';
import type { EvaluationContext } from '../../model/trigger/evaluation-context.ts';
import type { Start } from '../../model/trigger/fire.ts';
import { nextStart, skipRun, takeFire } from '../../model/trigger/fire.ts';
import { reconcile } from '../../model/trigger/reconcile.ts';
import { MAX_SKEW_MS } from '../../model/trigger/skew.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import { fireDueAt, isOneOffTimer, mapRuns } from '../../model/trigger/trigger.ts';
import { waitingRunOf, waitsForPlace, withoutWait, withTicketSpent } from '../../model/trigger/waiting.ts';
import { nextWakeUpAt } from '../../model/trigger/wake.ts';
import type { Invocation } from '../context/invocation.ts';
import { requiredLines } from '../lines/limits.ts';
import type { Admission } from '../triggers/gate.ts';
import { admit } from '../triggers/gate.ts';
import type { TriggerSnapshot } from '../triggers/snapshot.ts';
import { wakeUpFor } from '../triggers/wake-up.ts';
import { beginOrWait, checkedForMisfire, isWaitFor } from './begin.ts';
import { secondsAllowed } from './call-target.ts';
import type { Candidate, Decision } from './decision.ts';

/** Time to record an outcome, after a call that takes its whole time-out. */
const WRAP_UP_MS = 10_000;
/** By overlap rule: how long a trigger that yields to another waits before it first tries again. */
const YIELD_MS = { skip: 250, replace: 250, wait: 2000, allow: 0 };
const MAX_YIELD_MS = 16_000;
/** After this many the tick takes over. Otherwise each duplicate of the wake-up would renew itself without end. */
const MAX_YIELDS = 8;

/** `conflict` if the trigger changed meanwhile, and must be read again. */
export async function decide(
  invocation: Invocation,
  snapshot: TriggerSnapshot,
  candidate: Candidate,
): Promise<Decision | 'conflict'> {
  const { evaluation } = snapshot;
  const { job } = evaluation;
  const reconciled = reconcile(snapshot.trigger, evaluation);
  // The ticket of a wait that has ended is spent first, so that the next start does not ask for places with it.
  if (snapshot.trigger.waiting && !reconciled.waiting) return { kind: 'advance', next: reconciled };
  const start = nextStart(reconciled, evaluation);
  if ((!start || isWaitFor(reconciled, start)) && wokeWaiterEarly(invocation, reconciled, evaluation, candidate))
    return { kind: 'wait', next: reconciled };
  if (!start || !job) return startNothing(reconciled, evaluation);
  const isBacklogged = start.kind === 'fire' && candidate.waitedMs > evaluation.misfireThresholdMs;
  const trigger: Trigger =
    isBacklogged && reconciled.route.exclusive && !reconciled.backlogged
      ? { ...reconciled, backlogged: true }
      : reconciled;
  if (start.kind === 'fire' && trigger.runs.length >= LIMITS.openRunsPerTrigger) return block(trigger);
  if (!candidate.forAdmission && handedBackToQueue(invocation, trigger, job, candidate))
    return { kind: 'wait', next: trigger };

  const overlap = overlapFor(start, job);
  if (waitsForRunOfItsKey(trigger, start, overlap)) return block(trigger);
  const data = (start.kind === 'fire' ? undefined : start.run.data) ?? snapshot.extras.data;
  const required = await requiredLines(invocation, job, trigger.route.queue, data, evaluation.settings);
  // A retry still holds the gate that its first attempt took.
  const needsGate = start.kind !== 'attempt' && overlap !== 'allow';
  if (waitsInWrongLine(trigger, start, required, needsGate)) return { kind: 'advance', next: withoutWait(trigger) };
  const heldFence = isWaitFor(trigger, start) ? trigger.waiting?.fence : undefined;
  const admission: Admission =
    needsGate && heldFence === undefined
      ? await admit(invocation, snapshot, trigger, job, overlap, candidate.entries)
      : { kind: 'go', fence: heldFence };
  switch (admission.kind) {
    case 'stale':
      return 'conflict';
    case 'yield':
      if (!candidate.nudged && !(admission.isInLine && overlap === 'wait'))
        tryAgainLater(invocation, trigger, YIELD_MS[overlap], candidate.yields);
      return overlap === 'skip' ? { kind: 'wait', next: trigger } : waitAtGate(trigger, start, admission.row);
    case 'busy': {
      const decision = applyOverlapRule(trigger, evaluation, start, overlap, admission);
      // A skipped start may hold places. A trigger that is always nearly due would keep them from the run that skips it.
      const mayHoldPlaces = decision.kind === 'advance' && required.length > 0;
      return mayHoldPlaces ? { kind: 'advance', next: withTicketSpent(decision.next) } : decision;
    }
    case 'go': {
      if (!candidate.hasSlot) return { kind: 'wait', next: trigger };
      const { fence, backloggedUntil } = admission;
      return beginOrWait(invocation, snapshot, { trigger, start, required, fence, backloggedUntil }, candidate);
    }
  }
}

/** Retries by hand often come many at once, and must not skip or replace each other. */
function overlapFor(start: Start, job: Job): Overlap {
  const overlap = overlapOf(job);
  return overlap !== 'allow' && start.kind === 'queued' && start.run.round ? 'wait' : overlap;
}

/**
 * A worker whose clock is ahead may have put the start in line before it is due by ours. No wake-up but this one would
 * come before the next tick, so it is sent again for that time. True if it was.
 */
function wokeWaiterEarly(
  { outbox }: Invocation,
  trigger: Trigger,
  { asOf }: EvaluationContext,
  { place }: Candidate,
): boolean {
  const dueAt = waitingRunOf(trigger)?.due ?? trigger.waiting?.fireDueAt;
  if (dueAt === undefined || dueAt <= asOf || dueAt > asOf + MAX_SKEW_MS) return false;
  outbox.wake({ ...wakeUpFor(trigger, dueAt), place });
  return true;
}

/** The job's rule, throttles or queue have changed since it joined, or a retry needs the ticket that its wait has. */
function waitsInWrongLine(trigger: Trigger, start: Start, required: RequiredLine[], needsGate: boolean): boolean {
  const { waiting } = trigger;
  if (!waiting) return false;
  if (!isWaitFor(trigger, start)) return required.length > 0;
  if (!waitsForPlace(trigger)) return !needsGate || waiting.lines[0] !== overlapLine(trigger.job);
  return (
    needsGate !== (waiting.fence !== undefined) || waiting.lines.some((line, index) => line !== required[index]?.line)
  );
}

/** Runs of one timer never overlap. Only a recurring timer's fire is left to the job's rule to skip or replace. */
function waitsForRunOfItsKey(trigger: Trigger, start: Start, overlap: Overlap): boolean {
  if (!trigger.timer || start.kind === 'attempt') return false;
  if (start.kind === 'fire' && !isOneOffTimer(trigger) && (overlap === 'skip' || overlap === 'replace')) return false;
  return trigger.runs.some(({ phase }) => phase !== 'queued' && phase !== 'ending');
}

function startNothing(trigger: Trigger, { now, asOf, changing, settings }: EvaluationContext): Decision {
  // The process that ended a run has not recorded it in time, so this one takes over.
  const hasUnrecordedRun = trigger.runs.some((run) => run.phase === 'ending' && run.due <= now);
  const next = hasUnrecordedRun ? mapRuns(trigger, (run) => withRenewedEndingLease(run, now)) : trigger;
  // Deciding again at once about something that is due and cannot start would be a busy loop.
  const dueButCannotStart = (nextWakeUpAt(next) ?? Number.POSITIVE_INFINITY) <= asOf;
  const mustWait = dueButCannotStart || changing || settings.standby !== undefined;
  return { kind: mustWait ? 'wait' : 'advance', next };
}

/** Sends the wake-up back to the queue if this process must not take the run. True if it did. */
function handedBackToQueue(invocation: Invocation, trigger: Trigger, job: Job, candidate: Candidate): boolean {
  const isSameQueue = candidate.queue === trigger.route.queue;
  const wakeUp = { ...wakeUpFor(trigger, invocation.clock.now()), place: isSameQueue ? candidate.place : undefined };
  // Since the wake-up was sent, the trigger may have become `solo`, or its job may have moved to another queue.
  if ((candidate.sharesProcess && wakeUp.route.solo) || !isSameQueue) {
    invocation.outbox.wake({ ...wakeUp, nudge: candidate.nudged || undefined, yields: candidate.yields || undefined });
    return true;
  }
  const couldOutliveProcess =
    wakeUp.at + secondsAllowed(invocation, trigger, job) * 1000 + WRAP_UP_MS > invocation.deadline();
  if (couldOutliveProcess) invocation.outbox.wake(wakeUp);
  return couldOutliveProcess;
}

function tryAgainLater({ outbox, clock }: Invocation, trigger: Trigger, firstDelayMs: number, yields: number): void {
  const at = clock.now() + Math.min(firstDelayMs * 2 ** yields, MAX_YIELD_MS);
  if (yields < MAX_YIELDS) outbox.wake({ ...wakeUpFor(trigger, at), yields: yields + 1 });
}

/** Another run of the job is open. */
function applyOverlapRule(
  trigger: Trigger,
  evaluation: EvaluationContext,
  start: Start,
  overlap: Overlap,
  { triggerId: holderId, run: open, row }: Admission & { kind: 'busy' },
): Decision {
  // A backfill's fires are all due at once, and must not skip or replace each other. Nor may the runs of a one-off timer.
  if ((trigger.carrier || isOneOffTimer(trigger)) && holderId === trigger.id) return block(trigger);
  if (overlap === 'skip') return { kind: 'advance', next: skipStart(trigger, evaluation, start) };
  const isStopping = open.cancel || open.phase === 'ending';
  if (overlap === 'wait' || isStopping) return waitAtGate(trigger, start, row);
  // The time is that of the holder's own read, since this worker may be frozen before it gets there.
  const cancelRun = (holder: Trigger, { now }: EvaluationContext): Trigger =>
    mapRuns(holder, (run) => (run.id === open.id ? cancelled(run, 'A newer run replaced it.', now) : run));
  return { kind: 'replace', next: waitAtGate(trigger, start, row).next, holderId, cancelRun };
}

function skipStart(trigger: Trigger, evaluation: EvaluationContext, start: Start): Trigger {
  const { next, due } = checkedForMisfire(trigger, evaluation, start);
  if (!due) return next;
  const [taken, run] = start.kind === 'fire' ? takeFire(next, evaluation) : [next, start.run];
  return skipRun(taken, run, evaluation.now);
}

/** With a row in the gate's line, the trigger leaves the due index. Without one, it waits for a run of its own. */
function waitAtGate(trigger: Trigger, start: Start, row: string | undefined): Decision {
  if (row === undefined || trigger.waiting) return block(trigger);
  const what = start.kind === 'fire' ? { fireDueAt: fireDueAt(trigger) } : { run: start.run.id };
  return block({ ...trigger, sent: undefined, waiting: { ...what, lines: [overlapLine(trigger.job)], row } });
}

function block(trigger: Trigger): Decision {
  return { kind: 'wait', next: trigger.blocked ? trigger : { ...trigger, blocked: true } };
}
