// Whether a job does what its `expect` says. A run that ends is noted here, and deadlines are checked by the tick.

import { digest } from '../../core/key.ts';
import { iso } from '../../schedule/time/text.ts';
import { toMs } from '../../util/duration.ts';
import type { JobView } from '../api/views.ts';
import type { Job, JobSpec } from '../job/job.ts';
import { headlineOfError } from '../run/failures.ts';
import type { RunRecord } from '../run/run.ts';
import { MAX_SKEW_MS } from '../trigger/skew.ts';

export type Expectation = NonNullable<JobSpec['expect']>;

/** A turn from healthy to unhealthy, or back. */
export interface HealthChange {
  /** Counts the job's changes, which makes its event's id. */
  number: number;
  state: 'healthy' | 'unhealthy';
  at: number;
  reason?: string;
}

/** A fire that ended without success. Unless a retry succeeds, the job is unhealthy at `deadline`. */
export interface OwedFire {
  runId: string;
  scheduledAt: number;
  deadline: number;
  /** The `finishWithinSeconds` that gave the deadline. */
  within?: number;
  /** What became of it, as it is to be read in a reason. */
  fate: string;
}

export interface Health {
  /** The job's `expectedSince`. Once the job's differs, this item counts for nothing. */
  basis: number;
  /** Its latest change, or number 0. */
  current: HealthChange;
  /** How many runs in a row have failed. */
  failures: number;
  /** The latest of those, so that a run that is finalized twice counts once. */
  counted: string[];
  /** When a run last succeeded, as far as is noted. The history may have a later one. */
  succeededAt: number;
  /** Deadlines up to this time have been reported, or have been made good by a success. */
  checkedTo: number;
  owed: OwedFire[];
  /** The changes that listeners and the alarm topic have yet to be told of. */
  untold: HealthChange[];
  /** `pauseAfterFailures` has been reached, and the job has yet to be paused. */
  mustPause?: true;
  /** A worker is telling of the changes, and others leave that to it until this time. */
  tellingUntil?: number;
  /** When the tick must next look at it. */
  checkAt?: number;
  /** The job has been deleted, or no longer has `expect`. */
  ended?: true;
}

/** A retry by hand can recover a job that `pauseAfterFailures` has paused, and "recovered" alone would then mislead. */
const STILL_PAUSED = 'A run has succeeded, but the job is still paused, and does not fire until it is resumed.';

const MAX_COUNTED = 20;
const MAX_OWED = 20;
const MAX_UNTOLD = 50;
/** A success whose fire was this recent is found in the history when it is needed, and need not be noted. */
export const RECENT_FIRE_MS = 60_000;

/** The stored health, or that of a job that has only just been given its `expect`. */
export function healthOf(stored: Health | undefined, { expectedSince = 0 }: Job): Health {
  if (stored?.basis === expectedSince && !stored.ended) return stored;
  const at = expectedSince;
  return {
    basis: at,
    current: { number: 0, state: 'healthy', at },
    failures: 0,
    counted: [],
    succeededAt: at,
    checkedTo: at,
    owed: [],
    untold: [],
    checkAt: at,
  };
}

export function hasWorkForWorker({ untold, mustPause }: Health): boolean {
  return untold.length > 0 || mustPause === true;
}

export function turnedUnhealthy(health: Health, reason: string, now: number): Health {
  return health.current.state === 'unhealthy' ? health : turned({ ...health, owed: [] }, 'unhealthy', now, reason);
}

function turned(health: Health, state: HealthChange['state'], at: number, reason?: string): Health {
  const current = { number: health.current.number + 1, state, at, reason };
  return { ...health, current, untold: [...health.untold, current].slice(-MAX_UNTOLD), checkAt: at };
}

/** Returns `health` itself for most successes of a healthy job, which then need no write. */
export function afterSuccess(
  health: Health,
  expect: Expectation,
  record: RunRecord,
  now: number,
  isPaused: boolean,
): Health {
  const { id, scheduledAt, endedAt } = record;
  const noted = { ...health, failures: 0, succeededAt: Math.max(health.succeededAt, endedAt) };
  // A run may be finalized again long after it ended, and is then no news.
  if (health.current.state === 'unhealthy')
    return endedAt + MAX_SKEW_MS < health.current.at
      ? health
      : turned({ ...noted, checkedTo: now, mustPause: undefined }, 'healthy', now, isPaused ? STILL_PAUSED : undefined);
  const owed = health.owed.filter(({ runId }) => runId !== id);
  const every = expect.succeedEverySeconds;
  const mustNote =
    every !== undefined &&
    endedAt > health.succeededAt &&
    (endedAt - health.succeededAt > toMs(every) / 2 || endedAt - scheduledAt > RECENT_FIRE_MS);
  return mustNote || health.failures > 0 || owed.length < health.owed.length ? { ...noted, owed } : health;
}

/** Counts a run that ended `failed`, `timedOut` or `lost`. */
export function afterFailedRun(
  health: Health,
  { failuresInARow, pauseAfterFailures }: Expectation,
  record: RunRecord,
  now: number,
): Health {
  const limit = Math.min(failuresInARow ?? Number.POSITIVE_INFINITY, pauseAfterFailures ?? Number.POSITIVE_INFINITY);
  const mark = digest(`${record.id} ${record.round ?? 0}`, 8);
  const countsOn =
    limit !== Number.POSITIVE_INFINITY && (health.current.state === 'healthy' || pauseAfterFailures !== undefined);
  if (!countsOn || health.counted.includes(mark) || record.endedAt < health.succeededAt) return health;
  const failures = health.failures + 1;
  const pauses = failures >= (pauseAfterFailures ?? Number.POSITIVE_INFINITY);
  const next: Health = {
    ...health,
    failures,
    counted: [...health.counted, mark].slice(-MAX_COUNTED),
    ...(pauses && { mustPause: true, checkAt: now }),
  };
  if (failures < limit) return next;
  const runs = failures === 1 ? 'A run failed' : `${failures} runs in a row failed`;
  return turnedUnhealthy(
    next,
    `${runs}${pauses ? ', so the job was paused' : ''}. The last error: ${headlineOfError(record.error ?? record.state)}`,
    now,
  );
}

/** Notes a fire of a trigger that ended without success. */
export function withOwedFire(health: Health, record: RunRecord, deadline: number, expect: Expectation): Health {
  const { id, scheduledAt, state, error, missed } = record;
  const isKnown = deadline <= health.checkedTo || health.owed.some(({ runId }) => runId === id);
  if (health.current.state === 'unhealthy' || isKnown || health.owed.length >= MAX_OWED) return health;
  const fate = missed ? 'it misfired' : `it ended as ${state}${error ? `: ${headlineOfError(error)}` : ''}`;
  return {
    ...health,
    owed: [...health.owed, { runId: id, scheduledAt, deadline, within: expect.finishWithinSeconds, fate }],
    checkAt: Math.min(health.checkAt ?? deadline, deadline),
  };
}

/** A job's health as the API shows it. */
export function viewHealth({ state, at, reason }: HealthChange): NonNullable<JobView['health']> {
  return { state, since: iso(at), reason };
}

/** After any change to the job, its deadlines must be worked out again. */
export function afterJobEdit(health: Health, { pause, spec }: Job, now: number): Health {
  const within = spec.expect?.finishWithinSeconds;
  const owed = within === undefined ? [] : health.owed.map((fire) => withDeadline(fire, within));
  const isResumed = health.current.reason === STILL_PAUSED && pause?.resumedAt !== undefined;
  return {
    ...health,
    owed,
    current: isResumed ? { ...health.current, reason: undefined } : health.current,
    checkAt: now,
  };
}

function withDeadline(fire: OwedFire, within: number): OwedFire {
  return { ...fire, within, deadline: fire.deadline + toMs(within) - toMs(fire.within ?? within) };
}
