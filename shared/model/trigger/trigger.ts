// A trigger is one item and one state machine. docs/architecture.md draws it.

import type { Data } from '../../core/data.ts';
import { fractionOf, type Key } from '../../core/key.ts';
import type { CalendarSpec } from '../../schedule/calendar/schema.ts';
import type { Missed } from '../../schedule/misfire.ts';
import type { Timing } from '../../schedule/schema.ts';
import type { Position } from '../../schedule/timetable.ts';
import type { Cause, SchedulerEvent } from '../api/payloads.ts';
import type { EndState, TriggerState } from '../api/states.ts';
import type { Routing } from '../job/job.ts';
import type { OpenRun, Origin } from '../run/run.ts';

/** The parts of a trigger that may be large. */
export interface Extras {
  /** As declared. */
  description?: string;
  /** Laid over the job's data for this trigger's runs. */
  data?: Data;
  /** A calendar that was declared inline, and not by name. */
  calendar?: CalendarSpec;
  /** As declared, for export. The priority in force is `route.priority`. */
  priority?: number;
  /** As declared, for export. The pause in force is `Trigger.pause`. */
  paused?: boolean;
  /** On a listener's carrier, the event to deliver. */
  event?: SchedulerEvent;
  /** On a carrier that another job's run started, its place in the chain. */
  cause?: Cause;
}

/** The even intervals at which a trigger fires, from which the tick works out its wake-ups. */
export interface Periodic {
  /** From one scheduled time to the next. */
  periodMs: number;
  /** The first scheduled time whose wake-up the tick sends. */
  first: number;
  /** The trigger's jitter, or 0. */
  jitterSeconds: number;
}

/** A trigger as it is stored. Times are epoch milliseconds. */
export interface Trigger {
  /** `idOf(key)`, or `carrierId` for a carrier, or `timerId` for a timer. */
  id: string;
  /** Its group and name. A carrier for a backfill or a retry has the key of the trigger that it acts for. */
  key: Key;
  /** The job that it fires. */
  job: Key;
  /** The last transaction applied to it, so that a late roll-forward cannot undo a newer one. */
  seq: number;
  /** The last transaction that altered its declaration. This is its ETag. */
  rev: number;
  /** The transaction that began its current schedule. Part of run ids, so that a new schedule reuses none. */
  born: number;
  /** A digest of the declaration before defaults, by which an unchanged one is recognised. */
  digest: string;
  /** Copied into the due index and into its wake-ups. */
  route: Routing;
  /** The schedule, with its bounds, jitter and misfire rule. */
  timing: Timing;
  /** When the current schedule was declared. Relative times, such as `afterSeconds`, count from here. */
  declaredAt: number;
  /** The stored calendar that it uses, directly or as a base. */
  calendar?: string;
  /** Each write is billed on the whole item, so large extras are stored `apart`, in an item of their own. */
  extras?: Extras | 'apart';
  /** Set on the unlisted triggers that carry a manual run, a backfill or a listener's delivery. */
  carrier?: {
    /** Unset for a retry of a scheduled run. */
    origin?: Origin;
    /** The job's `born`, so that the carrier does not run a later job with the same key. */
    jobBorn: number;
    /** The end of a backfill's range. */
    until?: number;
  };
  /** Set on a timer, whose key is `key.name`. Its extras are always in its own item. */
  timer?: {
    /** The job's `born`. Deleting the job therefore ends the timer without a write. */
    jobBorn: number;
    /** The place of its latest set or cancel among the calls on its key. It is about the time of that call. */
    order: number;
    /** The latest calls that had an `Idempotency-Key`: a digest of that, then a digit for what came of the call. */
    calls?: string[];
    /** When it was first set since it last fired, if that was before `declaredAt`. */
    firstSetAt?: number;
    /** Its last fire was cancelled. */
    cancelled?: true;
    /** The run that closed last, unless a later one is open. */
    lastRun?: { id: string; state: EndState };
  };

  /** How far the schedule has got. `next` is the next fire's time, or null if there is none. */
  position: Position;
  /** The next fire was put there by a misfire rule or by the target, and is not one of the schedule's times. */
  pinned?: true;
  /** The scheduled time of the last fire. */
  previousFireAt?: number;
  /** The schedule's own time for the last fire, if `ifExcluded` had it fire on an earlier day. */
  firedEarlyFor?: number;
  /** The latest scheduled time that has misfired since `previousFireAt`. */
  missedTo?: number;
  /** The `misfired` run that ends at `missedTo`, so that further missed fires can be added to it. */
  lastMisfire?: {
    runId: string;
    /** How many times its record has been replaced. */
    round: number;
    missed: Missed;
    /** When the rule was applied. If that made up for the missed fires with one, this is its time. */
    at: number;
  };
  /** Fires so far, without misfires. */
  timesFired: number;
  /** Runs created so far, `misfired` ones included. Part of run ids, to keep them unique. */
  serial: number;
  /** Its open runs. */
  runs: OpenRun[];

  /** Set while it is paused, by name or through a group. */
  pause?: {
    /** When the pause began. */
    since: number;
    /**
     * Set if it was paused by name: the settings' `seq` then. Only a later resume of its group lifts that.
     * For a timer it is the job's `seq`, so that an older read of the job cannot lift the pause.
     */
    own?: number;
  };
  /** Its latest pause in which a fire fell. The deadline of such a fire counts from the resume. */
  lastPause?: { pausedAt: number; resumedAt: number };
  /** The settings' `seq` when it was last resumed by name. Group pauses up to then do not apply to it. */
  freed?: number;
  /** The settings' `seq` when it last took up a group's pause or resume, so that no resume is applied twice. */
  seen: number;
  /** The revision of its stored calendar that `position` was computed with. */
  fitted?: number;
  /** A fire or a queued run is due, but has to wait for another run to end. */
  blocked?: true;
  /** The due fire is late because it waited for a worker, so being `blocked` too does not make it misfire. */
  backlogged?: true;
  /** When it last got a worker, after waiting for one while it held its job's gate. The next holder reads this. */
  backloggedUntil?: number;
  /** Set while its next start waits in a line. The line then wakes it, so the due index need not. */
  waiting?: {
    /** The run that waits. Unset if it is the next fire. */
    run?: string;
    /** When that fire was due. */
    fireDueAt?: number;
    /** It waits in the last of these lines, and has a place in each of the others. */
    lines: string[];
    /** The sort key of its row in the last line. */
    row?: string;
    /** The gate's `fence`, if it holds its job's gate while it waits for a throttle or its queue. */
    fence?: number;
    /** The start of the value that chose its line, for a throttle with `by`. */
    value?: string;
  };
  /** The number of its next start's ticket, 0 if unset. It never goes down. */
  ticket?: number;
  /** Why it cannot fire. While this is set, its state is `error`. */
  error?: string;
  /** It fires no more, because it was deleted or unscheduled. Open runs go on. */
  stopped?: 'deleted' | 'unscheduled';
  /** When it was left with no next fire and no open run. From then on its item has a TTL. */
  finishedAt?: number;

  /** Its time in the due index, which is never later than `nextDueAt`. Unset when nothing is due. */
  wakeAt?: number;
  /** The time of the last wake-up that a writer of this item sent or found sent, so that the next does not send it again. */
  sent?: number;
  /** Set while it fires often and evenly. */
  periodic?: Periodic;
  /** When a tick last found it overdue and woke it. Other ticks leave it alone for `CLAIM_MS`. */
  claimedAt?: number;
}

/** The state that the API shows. */
export function stateOf(trigger: Trigger): TriggerState {
  if (trigger.error !== undefined) return 'error';
  if (isExhausted(trigger)) return 'complete';
  if (trigger.pause) return 'paused';
  return trigger.blocked ? 'blocked' : 'normal';
}

/** Whether no fire will come. A `fixedDelay` trigger has no next fire while its run is open, but gets one after it. */
function isExhausted({ position, stopped, timing, runs }: Trigger): boolean {
  const waitsForRun = timing.schedule.type === 'fixedDelay' && runs.some(({ former }) => !former);
  return position.next === null && (stopped !== undefined || !waitsForRun);
}

/** Whether it has no next fire, no open run and no error to reset. */
export function isFinished(trigger: Trigger): boolean {
  return trigger.position.next === null && trigger.runs.length === 0 && trigger.error === undefined;
}

/** False for a missing trigger, and for a deleted one's tombstone. */
export function exists(trigger: Trigger | undefined): trigger is Trigger {
  return trigger !== undefined && trigger.stopped !== 'deleted';
}

/** When the next fire may start: its time plus its jitter. Undefined if none is coming. */
export function fireDueAt(trigger: Trigger): number | undefined {
  const { position, pause, error } = trigger;
  return position.next === null || pause || error !== undefined ? undefined : withJitter(trigger, position.next);
}

/** Adds the jitter for a fire at `time`. It comes from a hash, so every process gets the same answer. */
export function withJitter({ id, timing }: Trigger, time: number): number {
  return jittered(id, time, timing.jitterSeconds);
}

/** As `withJitter`, for a trigger of which only the id is at hand. */
export function jittered(id: string, time: number, jitterSeconds: number | undefined): number {
  return jitterSeconds ? time + Math.floor(fractionOf(`${id} ${time}`) * jitterSeconds * 1000) : time;
}

/** Maps the open runs. Returns the same object if none changed, which is how callers know to skip the write. */
export function mapRuns(trigger: Trigger, change: (run: OpenRun) => OpenRun): Trigger {
  const runs = trigger.runs.map(change);
  return runs.every((run, index) => run === trigger.runs[index]) ? trigger : { ...trigger, runs };
}

/** The latest time that has fired or misfired. The schedule never goes back to it or before. */
export function lastHandledTime({ previousFireAt, missedTo }: Trigger): number {
  return Math.max(previousFireAt ?? Number.NEGATIVE_INFINITY, missedTo ?? Number.NEGATIVE_INFINITY);
}

export function isOneOffTimer({ timer, timing }: Trigger): boolean {
  return timer !== undefined && timing.schedule.type === 'once';
}

/** Whether the run is a timer's fire that has not started, and so can still be moved, cancelled or paused. */
export function isPendingFire({ timer }: Trigger, run: OpenRun): boolean {
  return timer !== undefined && run.phase === 'queued' && run.attempts === 0 && !run.round && !run.orphanOf;
}

export function isHeldByPause(trigger: Trigger, run: OpenRun): boolean {
  return trigger.pause !== undefined && isPendingFire(trigger, run);
}
