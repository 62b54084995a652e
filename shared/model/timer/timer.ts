// A timer is a trigger that is stored under its job and its key. It is no member of its job, so setting it is one
// conditional write. From then on it goes through the same tick, worker and state machine as any trigger.

import type { Key } from '../../core/key.ts';
import { digest, idOf } from '../../core/key.ts';
import { isoOrNull } from '../../schedule/time/text.ts';
import type { SetOutcome, TimerView } from '../api/timers.ts';
import type { Routing } from '../job/job.ts';
import { cancelled } from '../run/attempt.ts';
import type { OpenRun } from '../run/run.ts';
import { stop } from '../trigger/reconcile.ts';
import { withOrphanedRuns } from '../trigger/redeclare.ts';
import { viewOpenRun } from '../trigger/run-view.ts';
import type { Trigger } from '../trigger/trigger.ts';
import { isPendingFire, mapRuns, stateOf } from '../trigger/trigger.ts';

export type Timer = Trigger & { timer: NonNullable<Trigger['timer']> };

/** What setting a timer needs to know of its job. */
export interface TimerOwner {
  /** The job's key. */
  job: Key;
  /** The job's `born`. */
  born: number;
  /** The job's routing. */
  route: Routing;
}

/** One request to set or cancel a timer. */
export interface TimerCall {
  /** When it was made. A delay counts from here. */
  at: number;
  /** The same for each repeat of the request. Undefined if a repeat cannot be told. */
  id?: string;
  /** Set if it came through a user's transaction, and so may have been overtaken by a later call. */
  order?: number;
}

export type CallResult = SetOutcome | 'cancelled' | 'notPending';

/** The group in `trigger` of a timer's runs. The name is the timer's key. */
export const TIMER_GROUP = 'TIMER';

const CALLS_REMEMBERED = 4;
/** Results are stored as their place in this list, so it may only be added to. */
const RESULTS: CallResult[] = ['created', 'replaced', 'kept', 'cancelled', 'notPending'];

export function timerId(job: Key, key: string): string {
  return digest(`\0timer\0${idOf(job)}\0${key}`, 20);
}

/** `verb` keeps a cancel apart from a set that was given the same `Idempotency-Key`. */
export function callIdOf(verb: 'set' | 'cancel', idempotencyKey: string | undefined): string | undefined {
  return idempotencyKey && digest(`${verb} ${idempotencyKey}`, 8);
}

/** Whether it has a fire to come, or one that waits for a throttle. */
export function isPending(timer: Trigger): boolean {
  return !timer.stopped && (stateOf(timer) !== 'complete' || pendingRunOf(timer) !== undefined);
}

/** Whether it is pending, or has an open run whose `nextFireAt` could set it again. */
export function mayFireAgain(timer: Trigger): boolean {
  return isPending(timer) || (!timer.stopped && timer.runs.some(({ former }) => !former));
}

/** Whether it has fired since it was last set. A fire that still waits for a throttle does not count. */
export function hasStartedRun(timer: Trigger): boolean {
  return timer.timesFired > (pendingRunOf(timer) ? 1 : 0);
}

function pendingRunOf(timer: Trigger): OpenRun | undefined {
  return timer.runs.find((run) => isPendingFire(timer, run));
}

/** Ends the run of a fire that waits for a throttle. It has been listed as queued, so it is recorded as cancelled. */
export function withoutPendingRun(timer: Trigger, reason: string, now: number): Trigger {
  return mapRuns(timer, (run) => (isPendingFire(timer, run) ? cancelled(run, reason, now) : run));
}

/**
 * The stored timer, or a blank one that does not `exist` yet. A timer of an earlier job of that name counts for
 * nothing, but its open runs must still be seen to their end.
 */
export function timerOf(stored: Trigger | undefined, { job, born, route }: TimerOwner, key: string): Timer {
  if (stored?.timer?.jobBorn === born) return stored as Timer;
  return {
    id: timerId(job, key),
    key: { group: TIMER_GROUP, name: key },
    job,
    seq: 0,
    rev: 0,
    born: 0,
    digest: '',
    seen: 0,
    timesFired: 0,
    serial: stored?.serial ?? 0,
    route,
    timing: { schedule: { type: 'once', afterSeconds: 0 } },
    declaredAt: 0,
    timer: { jobBorn: born, order: 0 },
    position: { next: null },
    stopped: 'deleted',
    runs: stored ? withOrphanedRuns(withOwnData(stored)).runs : [],
    wakeAt: stored?.wakeAt,
  };
}

/** Gives each run that has started its own copy of the timer's data, before that is replaced. */
export function withOwnData(timer: Trigger): Trigger {
  const data = (timer.extras === 'apart' ? undefined : timer.extras?.data) ?? {};
  return mapRuns(timer, (run) => (run.data || run.end?.missed || isPendingFire(timer, run) ? run : { ...run, data }));
}

/** What came of this call, if the timer has had it before. */
export function earlierResult({ timer }: Timer, { id }: TimerCall): CallResult | undefined {
  const entry = id === undefined ? undefined : timer.calls?.find((each) => each.startsWith(id));
  return entry === undefined ? undefined : RESULTS[Number(entry.at(-1))];
}

/** Notes the call, so that a repeat of it does nothing and an older request cannot undo it. */
export function withCall(timer: Timer, { at, id, order }: TimerCall, result: CallResult): Timer {
  const { calls } = timer.timer;
  return {
    ...timer,
    timer: {
      ...timer.timer,
      order: order ?? Math.max(at, Math.floor(timer.timer.order) + 1),
      calls: id === undefined ? calls : [...(calls ?? []), id + RESULTS.indexOf(result)].slice(-CALLS_REMEMBERED),
    },
  };
}

/**
 * The `order` for a request that a user's transaction will carry. Direct calls have whole numbers, so a half puts it
 * after every call so far and before any later one, even within one millisecond.
 */
export function orderOfRequest(stored: Trigger | undefined, now: number): number {
  return Math.max(now - 1, Math.floor(stored?.timer?.order ?? 0)) + 0.5;
}

/** Stops the fire that is to come. An open run goes on, but its `nextFireAt` no longer sets the timer again. */
export function cancelTimer(timer: Timer, now: number): [Timer, CallResult] {
  if (!isPending(timer)) return [{ ...timer, runs: timer.runs.map((run) => ({ ...run, former: true })) }, 'notPending'];
  const halted = stop(withoutPendingRun(timer, 'Its timer was cancelled.', now), 'unscheduled');
  return [{ ...halted, pause: undefined, timer: { ...timer.timer, cancelled: true } }, 'cancelled'];
}

/** A timer as the API shows it. */
export function viewTimer(timer: Trigger): TimerView {
  const { job, key, position, timing, extras, error } = timer;
  const run = timer.runs.at(-1);
  const open = run && viewOpenRun(timer, run);
  const idle = timer.runs.some(({ phase }) => phase !== 'ending') ? 'running' : 'complete';
  return {
    job,
    key: key.name,
    state: isPending(timer) ? 'pending' : timer.timer?.cancelled ? 'cancelled' : idle,
    nextFireAt: isoOrNull(pendingRunOf(timer)?.scheduledAt ?? position.next),
    data: (extras === 'apart' ? undefined : extras?.data) ?? {},
    schedule: timing.schedule.type === 'once' ? undefined : timing.schedule,
    lastRun: open ? { id: open.id, state: open.state } : timer.timer?.lastRun,
    error,
  };
}
