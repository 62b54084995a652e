// What a worker does with one wake-up.
import type { Job } from '../../model/job.ts';
import type { OpenRun } from '../../model/run.ts';
import { wakeOf } from '../../model/trigger/wake.ts';
import type { WakeUp } from '../../queue/message.ts';
import type { Slots } from '../../runtime/concurrency.ts';
import { afterRace } from '../../store/shelf.ts';
import { type Task, tolerate } from '../engine.ts';
import { attempt } from './attempt.ts';
import { commit, transition } from './commit.ts';
import { setAside } from './damage.ts';
import { finishEnded } from './finish.ts';
import { wakeWaiters } from './gatekeeper.ts';
import { type Look, lookAt } from './look.ts';
import { type Decision, decide, type Visitor } from './open.ts';

/** A trigger that is catching up goes back through the queue after this many, so that it crowds out no one. */
const STARTS_PER_VISIT = 10;
/** After this many failures in a row, the trigger is left to the tick. */
const MAX_FAILURES = 6;
const MAX_ERRORS = 5;

interface Opening extends Omit<Decision, 'next'> {
  look?: Look;
  run?: OpenRun;
}

/** The message that a wake-up came in. */
export interface Pack extends Pick<Visitor, 'packed'> {
  /** Called before a run may open. It sees to it that a watchdog is on its way. */
  watch(): Promise<void>;
}

export async function visit(task: Task, { nudge, ...wakeUp }: WakeUp, { watch, packed }: Pack): Promise<void> {
  const slots = task.slots.get(task.outbox.specOf(wakeUp.route.queue).name) as Slots;
  const begun: Promise<unknown>[] = [];
  const alongside = (during: string, work: () => Promise<unknown>): void =>
    void begun.push(tolerate(task, during, work));

  /** True if more is due. */
  const once = async (freeSlot: (() => void) | undefined, isFirst: boolean): Promise<boolean> => {
    const { look, run, waits, passes, replaces } = await tryToOpen(task, wakeUp, {
      worker: task.newId(),
      hasSlot: !!freeSlot,
      packed,
      nudged: isFirst && nudge === true,
      yields: (isFirst && wakeUp.yields) || 0,
    });
    if (look && run && freeSlot) {
      alongside(`run ${run.id}`, () => attempt(task, look, run, look.scene.job as Job, freeSlot).finally(freeSlot));
    } else freeSlot?.();
    if (!look) return false;
    if (look.trigger.runs.some((each) => each.end)) alongside('recording runs', () => finishEnded(task, look));
    if (passes) await wakeWaiters(task, look.trigger.job);
    if (replaces) await finishEnded(task, await transition(task, replaces.triggerId, replaces.change));
    return !waits && (wakeOf(look.trigger) ?? Number.POSITIVE_INFINITY) <= task.clock.now();
  };

  let freeSlot: (() => void) | undefined;
  try {
    // The run that must be skipped or replaced may be the very one that holds the last slot.
    if (slots.full && wakeUp.route.exclusive) await once(undefined, true);
    for (let starts = 1; ; starts++) {
      freeSlot = await slots.take(wakeUp.at, wakeUp.route.priority);
      await watch();
      const more = await once(freeSlot, starts === 1);
      freeSlot = undefined;
      if (more && starts === STARTS_PER_VISIT) task.outbox.wake({ ...wakeUp, yields: undefined, at: task.clock.now() });
      if (!more || starts === STARTS_PER_VISIT) break;
    }
  } catch (error) {
    freeSlot?.();
    await afterFailure(task, wakeUp, error);
  }
  await Promise.all(begun);
}

function tryToOpen(task: Task, { id, at, jobId, route }: WakeUp, visitor: Visitor): Promise<Opening> {
  const opened = (look: Look): OpenRun | undefined => look.trigger.runs.find((run) => run.worker === visitor.worker);
  let hasWritten = false;
  let asOpened: Look | undefined;
  /** Undefined if it must be tried again. */
  const tryOnce = async (): Promise<Opening | undefined> => {
    const look = await lookAt(task, id, jobId);
    if (!look) return {};
    // Our last write went through, though we were told that it had not.
    if (asOpened && opened(look)) {
      task.outbox.wake({ id, jobId, route, at: wakeOf(look.trigger) ?? task.clock.now() });
      // The run goes on with the job that it was opened for, which may have been changed or deleted since.
      return { look: asOpened, run: opened(look), waits: true };
    }
    const { next, stale, ...rest } = await decide(task, look, visitor);
    if (stale) return undefined;
    if (next === look.trigger) return { ...rest, look };
    hasWritten = true;
    if (opened({ ...look, trigger: next })) asOpened = { ...look, trigger: next };
    const after = await commit(task, look, next, !rest.waits);
    return after && { ...rest, look: after, run: opened(after) };
  };
  const loop = async (): Promise<Opening> => {
    for (let race = 0, errors = 0; ; race++) {
      try {
        const opening = await tryOnce();
        if (opening) return opening;
      } catch (error) {
        // Any write may have opened a run, which giving up would leave without a worker.
        if (!hasWritten || ++errors === MAX_ERRORS) throw error;
      }
      await afterRace(task, race, 'trigger');
    }
  };
  const inTurn = (): Promise<Opening> => task.turns.take(id, () => task.rush.open(at, route.priority, loop));
  return route.exclusive ? task.turns.take(`gate ${jobId}`, inTurn) : inTurn();
}

async function afterFailure(task: Task, wakeUp: WakeUp, error: unknown): Promise<void> {
  if (await setAside(task, error)) return;
  task.report({ type: 'problem', during: `looking at trigger ${wakeUp.id}`, error });
  const failures = (wakeUp.failures ?? 0) + 1;
  if (failures < MAX_FAILURES) task.outbox.wake({ ...wakeUp, failures, at: task.clock.now() + 250 * 2 ** failures });
}
