// The gate lets one run of a job through at a time. A trigger takes the gate first, and then opens its run. One that
// finds it taken waits in the gate's line.

import type { Key } from '../../core/key.ts';
import { idOf, sameKey } from '../../core/key.ts';
import type { Overlap } from '../../model/api/requests.ts';
import type { Job } from '../../model/job/job.ts';
import type { Contender, Gate } from '../../model/run/gate.ts';
import { compareContenders, EMPTY_GATE, LISTED_WAITERS_READ, withoutWaiters } from '../../model/run/gate.ts';
import { overlapLine } from '../../model/run/line-id.ts';
import type { OpenRun } from '../../model/run/run.ts';
import type { Trigger } from '../../model/trigger/trigger.ts';
import type { LineEntry } from '../../model/trigger/waiting.ts';
import { ticketOf, waitingRunOf, waitsForPlace } from '../../model/trigger/waiting.ts';
import { startDueAt } from '../../model/trigger/wake.ts';
import { waiterRow } from '../../store/line-items.ts';
import { backOffAfterConflict } from '../../store/repository.ts';
import type { Invocation } from '../context/invocation.ts';
import { readLine, updateLine } from '../lines/update-line.ts';
import { addWaiter } from '../lines/waiters.ts';
import { headOfGateLine } from './leave-lines.ts';
import type { TriggerSnapshot } from './snapshot.ts';

export type Admission =
  /** It may open a run, which must carry this `fence`. */
  | { kind: 'go'; fence?: number; backloggedUntil?: number }
  /** This run, of this trigger, holds the gate. */
  | { kind: 'busy'; triggerId: string; run: OpenRun; row?: string }
  /** No run holds the gate, but another trigger is about to open one. `isInLine` if that one is sure to wake the next. */
  | { kind: 'yield'; row?: string; isInLine?: boolean }
  /** The trigger has changed since it was read. */
  | { kind: 'stale' };

/** How long a holder has to open its run before others may take the gate from it. */
const OPENING_MS = 5000;
/** Up to this many, all the triggers of a job are read at each admission, in case one is due and not yet a waiter. */
const FEW_TRIGGERS = 25;

/**
 * Tries to take the gate for the trigger. If another has it, the trigger gets a row in the line, unless the rule is
 * `skip`. That row is added to `entries`, and is in the answer.
 */
export async function admit(
  invocation: Invocation,
  snapshot: TriggerSnapshot,
  trigger: Trigger,
  job: Job,
  overlap: Overlap,
  entries: LineEntry[],
): Promise<Admission> {
  const { gates, triggers } = invocation.store;
  // A run from before the job had this rule holds no fence, but still counts.
  const earlier = trigger.runs.find(
    (run) => run.fence === undefined && run.phase !== 'queued' && run.phase !== 'ending',
  );
  if (earlier) return { kind: 'busy', triggerId: trigger.id, run: earlier };
  const jobId = idOf(job.key);
  const line = overlapLine(job.key);
  const token = snapshot.stored.item?.token as string;
  let row = trigger.waiting?.row;

  for (let conflicts = 0; ; conflicts++) {
    const [read, state] = await Promise.all([gates.readIgnoringDamage(jobId), readLine(invocation, line)]);
    const gate = read.value ?? EMPTY_GATE;
    const { holder } = gate;
    // Read after the gate. If the holder has nothing with this fence by now, and cannot open a run, it never will.
    const held = holder && (await triggers.readIgnoringDamage(holder.id));
    if (holder?.id === trigger.id && held?.item?.token !== token) return { kind: 'stale' };
    if (holder?.id === trigger.id && holder.token === token)
      return { kind: 'go', fence: gate.fence, backloggedUntil: gate.backloggedUntil };

    const waitsWithGate = held?.value?.waiting?.fence === gate.fence;
    const run =
      held?.value &&
      (waitsWithGate ? waitingRunOf(held.value) : held.value.runs.find((each) => each.fence === gate.fence));
    const opening = holder && held?.value && held.item?.token === holder.token;
    if (opening && held.value && invocation.clock.now() - holder.at > OPENING_MS) {
      // Rewriting the holder unchanged gives it a new token, so its stalled write to open a run will fail.
      await triggers.write(holder.id, held, held.value);
    } else {
      const isHeld = run || opening || waitsWithGate;
      const ahead = isHeld
        ? undefined
        : await whoIsAhead(invocation, job, gate, trigger, state.value?.listed !== undefined);
      if (ahead && !ahead.first) {
        const mine = { id: trigger.id, token, at: invocation.clock.now() };
        const backloggedUntil = Math.max(gate.backloggedUntil ?? 0, held?.value?.backloggedUntil ?? 0) || undefined;
        const taken = {
          ...withoutWaiters(gate, [trigger.id, ...ahead.gone]),
          fence: gate.fence + 1,
          holder: mine,
          backloggedUntil,
        };
        if (await gates.write(jobId, read, taken)) return { kind: 'go', fence: taken.fence, backloggedUntil };
      } else if (row !== undefined || overlap === 'skip' || (holder?.id === trigger.id && isHeld)) {
        // A trigger that waits for its own run needs no row, since closing that run wakes it.
        const first = ahead?.first;
        if (first && !ahead.isInLine)
          invocation.outbox.wake({ id: first.id, at: first.dueAt, jobId, route: first.route, nudge: true });
        return run && holder
          ? { kind: 'busy', triggerId: holder.id, run, row }
          : { kind: 'yield', row, isInLine: ahead?.isInLine };
      } else {
        // The loop then reads the holder again, in case its run closed before we had a row, and so did not wake us.
        row = waiterRow(startDueAt(trigger) as number, trigger.route.priority, ticketOf(trigger));
        entries.push({ line, ticket: ticketOf(trigger), row });
        // Listed before the row is stored too, so that the tick clears the row if this worker dies in between.
        if (!state.value?.listed) await updateLine(invocation, line, { kind: 'join' });
        await addWaiter(invocation, line, row, trigger);
        await updateLine(invocation, line, { kind: 'join' });
      }
    }
    await backOffAfterConflict(invocation, conflicts, 'job');
  }
}

/** `first` is the trigger that should go before this one, if any. `gone` are those in `gate.waiters` that no longer wait. */
async function whoIsAhead(
  invocation: Invocation,
  job: Job,
  gate: Gate,
  trigger: Trigger,
  lineIsListed: boolean,
): Promise<{ first?: Contender; isInLine: boolean; gone: string[] }> {
  const listed = gate.waiters.slice(0, LISTED_WAITERS_READ).map(({ id }) => id);
  const live = Object.keys(job.members).filter((id) => !job.members[id]?.done);
  // The job's other triggers may be due and not in the line yet. Once we have waited, they have had time to join.
  const members = live.length <= FEW_TRIGGERS || !trigger.blocked ? live : [];
  const ids = [...new Set([...listed, ...members])].filter((id) => id !== trigger.id);
  const [head, reads] = await Promise.all([
    lineIsListed ? headOfGateLine(invocation, overlapLine(job.key)) : undefined,
    Promise.all(ids.map((id) => invocation.store.triggers.readIgnoringDamage(id))),
  ]);
  const now = invocation.clock.now();
  const others = [head, ...reads.map(({ value }) => value)].flatMap((other) => contenderOf(other, job.key, now) ?? []);
  const me: Contender = { id: trigger.id, dueAt: startDueAt(trigger) as number, route: trigger.route };
  const [first] = others
    .filter((other) => other.id !== me.id && compareContenders(other, me) < 0)
    .sort(compareContenders);
  const isInLine =
    first !== undefined && first.id === head?.id && head.waiting !== undefined && trigger.waiting === undefined;
  return { first, isInLine, gone: listed.filter((id) => !others.some((other) => other.id === id)) };
}

/** Undefined unless the trigger has something due to start for this job. */
function contenderOf(trigger: Trigger | undefined, job: Key, now: number): Contender | undefined {
  const dueAt = trigger && sameKey(trigger.job, job) && !waitsForPlace(trigger) ? startDueAt(trigger) : undefined;
  // A waiter's clock may be a little ahead of ours.
  const isDue = dueAt !== undefined && dueAt <= now + (trigger?.blocked ? OPENING_MS : 0);
  return trigger && isDue ? { id: trigger.id, dueAt, route: trigger.route } : undefined;
}
