import type { Key } from '../../core/key.ts';
import type { Misfire } from '../../schedule/schema.ts';
import type { JobDeclaration, Overlap, RetryPolicy } from '../api/requests.ts';
import { isAsync, isRemote } from '../api/target.ts';

export const DEFAULT_QUEUE = 'default';
/** Carries listeners' deliveries and the tick's own work, so that neither waits behind users' jobs. */
export const SYSTEM_QUEUE = 'system';
/** A listener's target is kept as a job in this group, which no user can name. */
export const LISTENER_GROUP = '.';

/** A job's declaration, without its key and its triggers. */
export type JobSpec = Omit<JobDeclaration, 'group' | 'name' | 'triggers'>;

/** A job's entry for one of its triggers. */
export interface Member {
  /** The trigger's `rev`. While the two differ, a transaction is still being rolled forward. */
  rev: number;
  /** The trigger was declared inside the job, so declaring the job without it deletes it. */
  inline?: true;
  /** The trigger is deleted. The entry stays until its open runs have ended. */
  gone?: true;
  /** `fired` once the trigger has finished; `void` if it was declared with nothing left to fire. */
  done?: 'fired' | 'void';
}

/** A job as it is stored. Times are epoch milliseconds. */
export interface Job {
  /** Its group and name. */
  key: Key;
  /** The `seq` of the transaction that created it. Tells it from an earlier, deleted job with the same key. */
  born: number;
  /** The last transaction applied to it, so that a late roll-forward cannot undo a newer one. */
  seq: number;
  /** The last transaction that altered its declaration. This is its ETag. */
  rev: number;
  /** The last transaction that altered `spec.data`. Data persisted under an older revision is ignored. */
  dataRev: number;
  /** What was declared, without defaults. */
  spec: JobSpec;
  /** Whether the job stays once all its triggers have finished. */
  durable: boolean;
  /** Its triggers, by id. */
  members: Record<string, Member>;
  /** Set for good by its first timer. Every change to the job must then be written to its copies too. */
  hasTimers?: true;
  /** Its latest pause or resume by name. Its triggers are paused one by one, and its timers read this. */
  pause?: JobPause;
  /** Since when it has had an `expect`, without a break. */
  expectedSince?: number;
  /** When it was first declared. */
  createdAt: number;
  /** When a declaration of the job last changed it. */
  updatedAt: number;
  /** Marks a tombstone. */
  deleted?: true;
}

export interface JobPause {
  /** The transaction that paused or resumed it. */
  seq: number;
  /** The settings' `seq` then, which orders it against the pauses and resumes of its group. */
  settingsSeq: number;
  /** When the pause began. */
  pausedAt: number;
  /** Undefined while it lasts. */
  resumedAt?: number;
  /** The rule that the resume gave for the fires that fell in the pause. */
  misfire?: Misfire;
}

/** What a wake-up needs to know, so that the tick can send it without reading the trigger. */
export interface Routing {
  /** The name of the queue that its wake-ups go to. */
  queue: string;
  /** Among wake-ups for the same time, the higher goes first. */
  priority: number;
  /** How long one call of the target may take. */
  seconds: number;
  /**
   * Its wake-up needs a message of its own, because another handler that crashed the worker would take this run too.
   */
  solo?: true;
  /** The job's overlap rule allows one run at a time, so a run must pass the job's gate. */
  exclusive?: true;
}

export const DEFAULT_ROUTING: Routing = { queue: DEFAULT_QUEUE, priority: 5, seconds: 60 };

const MAX_HAND_OFF_SECONDS = 60;
/** A container can take longer than the usual time-out just to start. */
const REMOTE_TIMEOUT_SECONDS = 86_400;
const MAX_FINISHED_MEMBERS = 100;

/** The job's overlap rule. With `persistData` the default is `wait`, so that each run sees the last one's data. */
export function overlapOf({ spec }: Pick<Job, 'spec'>): Overlap {
  return spec.overlap ?? (spec.persistData ? 'wait' : 'allow');
}

/** The job's timeout, in seconds. */
export function timeoutOf({ spec }: Pick<Job, 'spec'>): number {
  return spec.timeoutSeconds ?? (isRemote(spec.target) ? REMOTE_TIMEOUT_SECONDS : DEFAULT_ROUTING.seconds);
}

/** How long a worker waits for the target. An `async` or remote target only has to accept the work, so its wait is capped. */
export function callSecondsOf(job: Pick<Job, 'spec'>): number {
  const { target } = job.spec;
  return isAsync(target) || isRemote(target) ? Math.min(timeoutOf(job), MAX_HAND_OFF_SECONDS) : timeoutOf(job);
}

/** The job's retry policy, with defaults filled in. */
export function retryOf({ key, spec }: Job): RetryPolicy {
  // A listener's delivery is tried for about nine hours.
  const attempts = isListener(key) ? { maxAttempts: 20, backoffSeconds: 1 } : { maxAttempts: 1, backoffSeconds: 10 };
  return { ...attempts, factor: 2, maxBackoffSeconds: 3600, ...spec.retry };
}

/** The routing for a trigger of this job with the given priority. */
export function routingOf(job: Job, priority = DEFAULT_ROUTING.priority): Routing {
  const route: Routing = {
    queue: isListener(job.key) ? SYSTEM_QUEUE : (job.spec.queue ?? DEFAULT_QUEUE),
    priority,
    seconds: callSecondsOf(job),
  };
  if (job.spec.recover === false) route.solo = true;
  if (overlapOf(job) !== 'allow') route.exclusive = true;
  return route;
}

/** Whether this is the key of the hidden job that holds a listener's target. */
export function isListener(job: Key): boolean {
  return job.group === LISTENER_GROUP;
}

/** Whether the job's item may get a TTL: it is deleted, or it is not durable and has nothing left to fire. */
export function canExpire(job: Job): boolean {
  return job.deleted ?? (!job.durable && !job.hasTimers && Object.values(job.members).every((member) => member.done));
}

/**
 * Whether the API shows the job. One that has finished is hidden but still stored, so that deploying the same
 * declaration does not fire it again.
 */
export function isVisible(job: Job | undefined): job is Job {
  if (!job || job.deleted) return false;
  const members = Object.values(job.members);
  // A job whose triggers never had anything to fire stays visible, so that its owner can see why.
  return (
    job.durable ||
    members.some(({ done }) => !done) ||
    (members.length > 0 && members.every(({ done }) => done === 'void'))
  );
}

/** Notes that revision `rev` of a trigger has finished. */
export function withFinished(job: Job, triggerId: string, rev: number): Job {
  const member = job.members[triggerId];
  if (member?.rev !== rev || member.done) return job;
  const members = { ...job.members, [triggerId]: { ...member, done: 'fired' as const } };
  if (member.gone) delete members[triggerId];
  // Keep only the latest finished entries, or a job that is given many one-off triggers would outgrow its item.
  const finished = Object.entries(members).filter(([, each]) => each.done && !each.inline);
  for (const [id] of finished.slice(0, -MAX_FINISHED_MEMBERS)) delete members[id];
  return { ...job, members };
}

/**
 * Merges the job that a transaction planned into the stored one. Workers may have marked triggers as `done` since the
 * plan was made, and overwriting `members` would lose that.
 */
export function mergePlannedJob(current: Job | undefined, planned: Job): Job {
  if (!current || current.born !== planned.born) return planned;
  const members = Object.entries(planned.members).flatMap(([id, member]): [string, Member][] => {
    if (member.rev === planned.seq) return [[id, member]];
    const stored = current.members[id];
    return stored ? [[id, stored.done ? { ...member, done: stored.done } : member]] : [];
  });
  // A first timer, and the tick's lifting of a pause, are written without a lock too.
  const { hasTimers } = current;
  return {
    ...planned,
    members: Object.fromEntries(members),
    hasTimers,
    durable: planned.durable || (hasTimers === true && current.durable && planned.spec.durable === undefined),
    pause: planned.pause && planned.pause.seq === current.pause?.seq ? current.pause : planned.pause,
  };
}

/** The stored job, unless it has been deleted, or made again since it had this `born`. */
export function unlessGone(stored: Job | undefined, born: number | undefined): Job | undefined {
  return stored && !stored.deleted && stored.born === born ? stored : undefined;
}
