// The tick's work on one shard of the due index. It reads what is due and nothing else.
import { isListener, SYSTEM_QUEUE } from '../model/job.ts';
import type { Settings } from '../model/settings.ts';
import { judge } from '../model/trigger/fire.ts';
import { isOverdue, review } from '../model/trigger/review.ts';
import type { Trigger } from '../model/trigger/trigger.ts';
import { earliest, HORIZON_MS, leasesOf, needOf, place, wakeOf } from '../model/trigger/wake.ts';
import { Outbox } from '../queue/outbox.ts';
import { inParallel } from '../runtime/concurrency.ts';
import { type DueEntry, dueEntryOf, timeKey } from '../store/due-index.ts';
import type { Claim } from '../store/store.ts';
import type { Query, Row } from '../store/tables.ts';
import type { Task } from './engine.ts';
import { wakeUpFor } from './firing/carriers.ts';
import { commit } from './firing/commit.ts';
import { lookAround } from './firing/look.ts';
import { setAside } from './firing/visit.ts';

const PAGE = 1000;
const CLAIM_MS = 30_000;
/** A wake-up that has been sent is given this long, since a burst or a cold start can hold it up. */
const PATIENCE_MS = 60_000;
const INSPECTIONS_AT_ONCE = 100;

interface Sweep {
  settings: Settings;
  asOf: number;
  /** Wake-ups up to this time have been sent. */
  through: number;
  /** After a restart or a standby, nothing that was sent can be counted on. */
  afresh: boolean;
}

type Page = { rows: Row[]; next?: Row };

/** Answers with how many triggers were overdue. With `handOff`, a crowded shard is left to a worker. */
export async function sweep(task: Task, shard: number, handOff: boolean): Promise<number> {
  const { store, catalog, clock, database } = task;
  const asOf = clock.now();
  const [read, settings] = await Promise.all([store.claims.readPastDamage(String(shard)), catalog.settings()]);
  const claim: Claim = read.value ?? { epoch: 0, through: 0 };
  const afresh = claim.epoch < settings.epoch;
  const state: Sweep = { settings, asOf, afresh, through: afresh ? 0 : claim.through };

  const index = { table: 'triggers', index: 'due', partition: `due#${shard}`, limit: PAGE } as const;
  const until = Math.max(asOf + HORIZON_MS, state.through + 1);
  const past: Query = { ...index, to: `${timeKey(asOf)}~` };
  const ahead: Query = { ...index, from: timeKey(Math.max(asOf, state.through) + 1), to: `${timeKey(until)}~` };
  const [pastPage, aheadPage] = await Promise.all([database.query(past), database.query(ahead)]);
  if (handOff && (pastPage.next || aheadPage.next)) {
    // Twice, so that one lost message delays nothing. The claim keeps the second from repeating the first.
    for (const delay of [0, 5000]) task.outbox.add(SYSTEM_QUEUE, { kind: 'tick', at: asOf + delay, shard });
    return 0;
  }

  const owed = afresh || aheadPage.next !== undefined || aheadPage.rows.some((row) => !dueEntryOf(row).sent);
  const heldByOther = claim.hold && claim.hold.until > asOf && claim.hold.epoch >= settings.epoch;
  const hold = { epoch: settings.epoch, until: asOf + CLAIM_MS };
  const held = owed && !heldByOther ? await store.claims.write(String(shard), read, { ...claim, hold }) : undefined;

  let [sent, backlog] = [0, 0];
  const sendAhead = async (): Promise<boolean> => {
    const outbox = new Outbox(task.queue, task.config.queues, clock);
    return eachPage(task, ahead, aheadPage, async (entries) => {
      for (const { id, wakeAt, jobId = id, route = UNKNOWN_ROUTE } of entries.filter(
        (entry) => afresh || !entry.sent,
      )) {
        outbox.wake({ id, at: wakeAt, jobId, route });
        sent++;
      }
      await outbox.flush();
    });
  };
  const inspectPast = (): Promise<boolean> =>
    eachPage(task, past, pastPage, async (entries) => {
      const overdue = await inParallel(entries, INSPECTIONS_AT_ONCE, (entry) => inspectSafely(task, entry, state));
      backlog += overdue.filter(Boolean).length;
      await task.outbox.flush();
    });

  const results = await Promise.allSettled([held && sendAhead(), inspectPast()]);
  const [allSent, allSeen] = results.map((result) => result.status === 'fulfilled' && result.value);
  if (held) {
    const done = allSent && (allSeen || !afresh);
    await store.claims.write(
      String(shard),
      held,
      done ? { epoch: settings.epoch, through: until } : { ...claim, hold: undefined },
    );
  }
  task.report({ type: 'swept', shard, sent, backlog });
  for (const result of results) if (result.status === 'rejected') throw result.reason;
  return backlog;
}

/** For an entry that is damaged. The worker that reads the trigger knows better. */
const UNKNOWN_ROUTE = { queue: 'default', priority: 5, seconds: 60 };

/** False if time ran out first. */
async function eachPage(
  task: Task,
  query: Query,
  first: Page,
  use: (entries: DueEntry[]) => Promise<void>,
): Promise<boolean> {
  for (let page = first; ; page = await task.database.query({ ...query, after: page.next })) {
    await use(page.rows.map(dueEntryOf));
    if (!page.next) return true;
    if (task.clock.now() > task.deadline() - 5000) return false;
  }
}

/** One bad trigger must not hold up its shard. */
async function inspectSafely(task: Task, entry: DueEntry, state: Sweep): Promise<boolean> {
  try {
    return await inspect(task, entry, state);
  } catch (error) {
    if (!(await setAside(task, error)))
      task.report({ type: 'problem', during: `inspecting trigger ${entry.id}`, error });
    return false;
  }
}

/** An entry in the past is a dense trigger, one with open runs, or one that is overdue. True for the last. */
async function inspect(task: Task, entry: DueEntry, { settings, asOf, through, afresh }: Sweep): Promise<boolean> {
  const stored = await task.store.triggers.read(entry.id);
  const trigger = stored.value;
  if (!trigger) return false;
  const now = task.clock.now();
  const standby = settings.standby !== undefined && !isListener(trigger.job);
  const claimedInTime =
    !afresh && (entry.sent || entry.wakeAt <= through || trigger.sent !== undefined || trigger.claimedAt !== undefined);
  const patience = claimedInTime ? Math.min(PATIENCE_MS, task.config.misfireThresholdMs + 20_000) : 0;
  const overdue =
    (needOf(trigger, standby) ?? Number.POSITIVE_INFINITY) <= now - patience ||
    trigger.runs.some((run) => isOverdue(run, settings, now - 5000));

  if (!overdue) {
    if (afresh) resend(task, trigger, now);
    const placed = place(trigger, now);
    const inPlace = standby || (placed.wake === undefined && placed.trigger.wakeAt === trigger.wakeAt);
    // A paused trigger is here while it has open runs, and its group may have been resumed.
    if (inPlace && !trigger.pause) return false;
  } else if (!afresh && now - (trigger.claimedAt ?? 0) < CLAIM_MS) return true;

  const look = await lookAround(task, stored, trigger, { asOf, settings });
  let next = review(trigger, look.scene);
  if (!overdue) {
    if (next !== trigger || place(next, now).wake !== undefined || !trigger.pause) await commit(task, look, next);
    return false;
  }
  // A blocked fire is judged when its turn comes, and needs no claim: this wake-up only guards against a lost one.
  if (!next.blocked && !standby && !look.scene.changing)
    next = { ...judge(next, look.scene, claimedInTime), claimedAt: now };
  const claimed = next === trigger ? look : await commit(task, look, next, true);
  if (claimed) task.outbox.wake(wakeUpFor(claimed.trigger, Math.min(now, needOf(claimed.trigger) ?? now)));
  if (claimed && afresh) resend(task, claimed.trigger, now);
  return !trigger.blocked;
}

function resend(task: Task, trigger: Trigger, now: number): void {
  const wake = wakeOf(trigger);
  if (wake !== undefined && wake > now && wake === trigger.sent) task.outbox.wake(wakeUpFor(trigger, wake));
  const lease = earliest(leasesOf(trigger));
  if (lease !== undefined) task.outbox.add(SYSTEM_QUEUE, { kind: 'watch', at: lease, ids: [trigger.id] });
}
