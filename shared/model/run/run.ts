// A run is open while it lives in its trigger's item, and becomes a record in the history when it ends.

import type { Data } from '../../core/data.ts';
import { digest, idOf, type Key } from '../../core/key.ts';
import type { Missed } from '../../schedule/misfire.ts';
import type { Cause } from '../api/payloads.ts';
import type { EndState } from '../api/states.ts';
import type { Instructions, Launched } from './outcome.ts';

/** What started a run, if not a schedule. */
export type Origin = 'manual' | 'backfill' | 'chain' | 'listener';

/** An attempt that did not succeed. */
export interface PastAttempt {
  /** Its number, from 1. */
  attempt: number;
  /** When it began. */
  startedAt: number;
  /** When it ended, or was found to be lost. */
  endedAt: number;
  /** How it ended. */
  state: EndState;
  /** The start of its error message. */
  error?: string;
}

/** How a run ended. */
export interface Ending {
  /** Its final state. */
  state: EndState;
  /** When it ended. */
  endedAt: number;
  /** What the target returned, as text. */
  result?: string;
  /** Why it did not succeed. */
  error?: string;
  /** For a `misfired` run, the fires that it stands for. */
  missed?: Missed;
  /** If this record replaces an earlier one of the same stretch, how many fires that one counted. */
  missedBefore?: number;
  /** The fires that it stands for fell in a pause, or the misfire rule has put another in their place. */
  notOwed?: true;
  /** What the target asked of the scheduler. */
  requests?: Instructions;
  /** What in the target's answer could not be read. */
  warnings?: string[];
}

/** The instructions that took effect. */
export interface Followed extends Omit<Instructions, 'data'> {
  /** The job's data was replaced. */
  data?: true;
}

/** The state of an attempt whose work is an ECS task or a Step Functions execution. */
export interface Remote {
  /** What is launched. */
  source: { type: 'ecs'; task: string } | { type: 'stepFunctions'; arn: string };
  /** When the attempt times out. */
  deadline: number;
  /** Set once the work must stop: how the attempt is then to end. */
  stopping?: { state: 'cancelled' | 'timedOut'; error: string; since: number };
  /** Since when checks have not found the work. */
  missingSince?: number;
  /** Why the launch was not confirmed, or why the work could not be checked. */
  fault?: string;
}

/** What an open run and its record have in common. Times are epoch milliseconds. */
interface RunCore {
  /** Made by `runId`. */
  id: string;
  /** The fire's time on the schedule, without jitter. */
  scheduledAt: number;
  /** Calls of the target so far. A worker whose attempt is no longer the latest cannot close the run. */
  attempts: number;
  /** How many times it has been retried through the API or, if it is `misfired`, extended. */
  round?: number;
  /** When the first attempt began. */
  startedAt?: number;
  /** When the latest attempt began. */
  firedAt?: number;
  /** The trigger's fire before this one, which the target is told. */
  previousFireAt?: number;
  /** The trigger's next fire as of this one, which the target is told. */
  nextFireAt?: number;
  /** The latest few attempts that did not succeed. */
  log?: PastAttempt[];
  /** How long its attempts that have ended took. Unset for a run that has had only one, to keep its item small. */
  earlierMs?: number;
  /** What the latest attempt launched. */
  launched?: Launched;
}

export type Phase =
  /** Not yet let through by the job's overlap rule, its throttles or its queue. */
  | 'queued'
  /** A worker holds it until `due`. */
  | 'running'
  /** An `async` target has it, and must be heard from by `due`. With `remote`, `due` is the time of the next check. */
  | 'away'
  /** The next attempt is at `due`. */
  | 'retrying'
  /** Its end is decided, and anyone may record it. */
  | 'ending';

/** A run that is still stored in its trigger's item. */
export interface OpenRun extends RunCore {
  /** Where it is in the state machine that docs/architecture.md draws. */
  phase: Phase;
  /** When it next needs attention: the time to start if `queued` or `retrying`, and otherwise the end of a lease. */
  due: number;
  /**
   * A token from the worker that began the attempt. If that write applied but was reported as failed, the worker
   * recognises its run by this.
   */
  worker?: string;
  /** Attempts that failed or timed out, counted against `retry.maxAttempts`. */
  failures?: number;
  /** Times that the handler asked to run again at once, counted against `LIMITS.immediateRetries`. */
  agains?: number;
  /** Times that its worker's lease expired, counted against `LIMITS.recoveries`. */
  deaths?: number;
  /** Set while the attempt has remote work, or may have. */
  remote?: Remote;
  /** How many launches of remote work are known to be over. */
  launches?: number;
  /** Launches in a row that found no capacity, counted against `LIMITS.capacityRetries`. */
  refusals?: number;
  /** This attempt repeats one whose worker died. */
  recovering?: true;
  /** It was cancelled, and its worker or its remote work has yet to stop. */
  cancel?: true;
  /** The gate's `fence` when this run took it. Unset if the job allowed overlap when the run began. */
  fence?: number;
  /** The lines in which its attempt has a place, and the number of the ticket that it has them under. */
  places?: { ticket: number; lines: string[] };
  /** With `persistData`, the job's `dataRev` when the attempt began. */
  basis?: number;
  /** The trigger has since been given another schedule, which this run must not move. */
  former?: true;
  /** The job that it ran for, once that job is deleted or the trigger has moved to another. It is not retried. */
  orphanOf?: Key;
  /** The data that its timer or one-off trigger had when it fired, if that name has been used again since. */
  data?: Data;
  /** Set in the phase `ending`. */
  end?: Ending;
}

/** An ended run, as the history stores it. */
export interface RunRecord extends RunCore, Ending {
  /** The job that ran. */
  job: Key;
  /** The trigger that fired it. */
  trigger: Key;
  /** Unset for a fire of a schedule. */
  origin?: Origin;
  /** Its place in a chain, if another job's run started it. */
  cause?: Cause;
  /** The trigger's data, or a listener's event. A run that succeeded cannot be retried, and keeps it only if it is small. */
  data?: Data;
  /** It succeeded, and its data was too large to keep. */
  dataDropped?: true;
  /** How long its attempts took, if that is not the time from `startedAt` to `endedAt`. */
  durationMs?: number;
  /** Those of `requests` that took effect. Unset by releases that did not note it. */
  followed?: Followed;
  /** Why the rest of `requests` did not. */
  overruled?: string[];
}

const RUN_ID = /^[0-9a-z]{10}-([0-9a-v]{8})([0-9a-v]{20})[0-9a-vz][0-9a-v]{6}$/;
/** Begins the last seven characters in the id of a timer's run. No digest has this letter. */
const TIMER_MARK = 'z';

/**
 * A run's id sorts by time, and holds its history partition and its trigger's id, so that the run can be found from the
 * id alone. `fire` tells apart one trigger's runs for the same time.
 */
export function runId(scheduledAt: number, job: Key, triggerId: string, fire: string, ofTimer = false): string {
  const unique = ofTimer ? TIMER_MARK + digest(fire, 6) : digest(fire, 7);
  return `${runIdsFrom(scheduledAt)}-${historyPartitionOf(job)}${triggerId}${unique}`;
}

export function isTimerRun(id: string): boolean {
  return id.at(-7) === TIMER_MARK;
}

/** A lower bound for the ids of runs scheduled at `time` or later. */
export function runIdsFrom(time: number): string {
  return Math.max(0, time).toString(36).padStart(10, '0');
}

/** Names the partition that holds the job's history. Jobs may share one, so readers must check a record's `job`. */
export function historyPartitionOf(job: Key): string {
  return idOf(job).slice(0, 8);
}

/** The history partition and the trigger id in a run's id. Undefined if it is not a run's id. */
export function parseRunId(id: string): { history: string; triggerId: string } | undefined {
  const [, history, triggerId] = RUN_ID.exec(id) ?? [];
  return history && triggerId ? { history, triggerId } : undefined;
}

/** Orders two versions of one run by `round`, then by `attempts`. Positive if `a` is the later. */
export function compareTries(a: RunCore, b: RunCore): number {
  return (a.round ?? 0) - (b.round ?? 0) || a.attempts - b.attempts;
}

/** How long the run's attempts took, without the waits between them. Undefined if none began. */
export function durationOf({
  durationMs,
  startedAt,
  firedAt,
  endedAt,
  attempts,
  log = [],
}: RunRecord): number | undefined {
  if (durationMs !== undefined || startedAt === undefined) return durationMs;
  // Format 1 has only the log of the latest attempts to go by.
  const last = log.at(-1)?.attempt === attempts ? 0 : endedAt - (firedAt ?? startedAt);
  return log.reduce((sum, past) => sum + past.endedAt - past.startedAt, last);
}
