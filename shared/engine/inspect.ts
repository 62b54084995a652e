// What the tick does about an entry of the due index that is in the past: a dense trigger, one with open runs, or one
// that is overdue.
import { isListener, SYSTEM_QUEUE } from '../model/job.ts';
import type { Settings } from '../model/settings.ts';
import { judge } from '../model/trigger/fire.ts';
import { isOverdue, review } from '../model/trigger/review.ts';
import type { Trigger } from '../model/trigger/trigger.ts';
import { earliest, leasesOf, needOf, place, wakeOf } from '../model/trigger/wake.ts';
import type { DueEntry } from '../store/due-index.ts';
import type { Task } from './engine.ts';
import { wakeUpFor } from './firing/carriers.ts';
import { commit } from './firing/commit.ts';
import { setAside } from './firing/damage.ts';
import { type Look, lookAround } from './firing/look.ts';

export const CLAIM_MS = 30_000;
/** A wake-up that has been sent is given this long, since a burst or a cold start can hold it up. */
const PATIENCE_MS = 60_000;
/**
 * What fell due this lately is in the workers' hands, and reading it would only slow a burst. Its worker sends whatever
 * it needs next within 165 s, and the next tick comes before that.
 */
const JUST_DUE_MS = 30_000;

export interface Sweep {
  settings: Settings;
  asOf: number;
  /** Wake-ups up to this time have been sent. */
  through: number;
  /** After a restart or a standby, nothing that was sent can be counted on. */
  afresh: boolean;
}

interface Inspection {
  trigger: Trigger;
  now: number;
  standby: boolean;
  afresh: boolean;
  claimedInTime: boolean;
  /** Most inspections end without these further reads. */
  lookCloser(): Promise<Look>;
}

/** True if the trigger is overdue. It never throws, since one bad trigger must not hold up its shard. */
export async function inspect(
  task: Task,
  entry: DueEntry,
  { settings, asOf, through, afresh }: Sweep,
): Promise<boolean> {
  const patience = Math.min(PATIENCE_MS, task.config.misfireThresholdMs + 20_000);
  const sentInTime = !afresh && (entry.sent || entry.wakeAt <= through);
  if (sentInTime && entry.wakeAt > asOf - Math.min(patience, JUST_DUE_MS)) return false;
  try {
    const stored = await task.store.triggers.read(entry.id);
    const trigger = stored.value;
    if (!trigger) return false;
    const now = task.clock.now();
    const standby = settings.standby !== undefined && !isListener(trigger.job);
    const claimedInTime = sentInTime || (!afresh && (trigger.sent !== undefined || trigger.claimedAt !== undefined));
    const overdue =
      (needOf(trigger, standby) ?? Number.POSITIVE_INFINITY) <= now - (claimedInTime ? patience : 0) ||
      trigger.runs.some((run) => isOverdue(run, settings, now - 5000));
    const lookCloser = (): Promise<Look> => lookAround(task, stored, trigger, { asOf, settings });
    await (overdue ? claim : keepInPlace)(task, { trigger, now, standby, afresh, claimedInTime, lookCloser });
    return overdue && !trigger.blocked;
  } catch (error) {
    if (!(await setAside(task, error)))
      task.report({ type: 'problem', during: `inspecting trigger ${entry.id}`, error });
    return false;
  }
}

async function keepInPlace(task: Task, { trigger, now, standby, afresh, lookCloser }: Inspection): Promise<void> {
  if (afresh) resend(task, trigger, now);
  const placed = place(trigger, now);
  const inPlace = standby || (placed.wake === undefined && placed.trigger.wakeAt === trigger.wakeAt);
  // A paused trigger is here while it has open runs, and its group may have been resumed.
  if (inPlace && !trigger.pause) return;
  const look = await lookCloser();
  const next = review(trigger, look.scene);
  if (next !== trigger || placed.wake !== undefined || !trigger.pause) await commit(task, look, next);
}

async function claim(
  task: Task,
  { trigger, now, standby, afresh, claimedInTime, lookCloser }: Inspection,
): Promise<void> {
  if (!afresh && now - (trigger.claimedAt ?? 0) < CLAIM_MS) return;
  const look = await lookCloser();
  let next = review(trigger, look.scene);
  // A blocked fire is judged when its turn comes, and needs no claim: this wake-up only guards against a lost one.
  if (!next.blocked && !standby && !look.scene.changing)
    next = { ...judge(next, look.scene, claimedInTime), claimedAt: now };
  const claimed = next === trigger ? look : await commit(task, look, next, true);
  if (!claimed) return;
  task.outbox.wake(wakeUpFor(claimed.trigger, Math.min(now, needOf(claimed.trigger) ?? now)));
  if (afresh) resend(task, claimed.trigger, now);
}

function resend(task: Task, trigger: Trigger, now: number): void {
  const wake = wakeOf(trigger);
  if (wake !== undefined && wake > now && wake === trigger.sent) task.outbox.wake(wakeUpFor(trigger, wake));
  const lease = earliest(leasesOf(trigger));
  if (lease !== undefined) task.outbox.add(SYSTEM_QUEUE, { kind: 'watch', at: lease, ids: [trigger.id] });
}
