import { invalid, quote, SchedulerError } from '../../errors.ts';
import { stripeOf } from '../../model/intent.ts';
import { idOf, type Key, keyOf, showKey } from '../../model/key.ts';
import { LIMITS } from '../../model/limits.ts';
import type { TriggerDeclaration } from '../../model/requests.ts';
import { carrierId, emptyCarrier } from '../../model/trigger/carrier.ts';
import type { Edit } from '../../model/trigger/edit.ts';
import { exists } from '../../model/trigger/trigger.ts';
import type { BackfillView } from '../../model/views.ts';
import { checkMisfire } from '../../schedule/misfire.ts';
import { planOf, reachingBackTo } from '../../schedule/plan.ts';
import { iso, parseTime } from '../../schedule/time/text.ts';
import { Timetable } from '../../schedule/timetable.ts';
import { declareAlone, removeAlone } from '../changes/alone.ts';
import { change } from '../changes/change.ts';
import { noSuch } from '../changes/jobs.ts';
import type { Declared } from '../changes/triggers.ts';
import type { Task } from '../engine.ts';
import { launch } from '../firing/carriers.ts';
import { requireTrigger } from '../queries/triggers.ts';
import { checkSameKey } from './jobs.ts';
import { checkPrecondition, type Precondition } from './precondition.ts';

export function putTrigger(
  task: Task,
  key: Key,
  declaration: TriggerDeclaration,
  precondition: Precondition,
): Promise<Declared> {
  checkSameKey(key, declaration);
  const keys = declaration.job ? [key, keyOf(declaration.job)] : [key];
  return change(task, keys.map(idOf).map(stripeOf), async (draft) => {
    const current = await draft.trigger(idOf(key));
    checkPrecondition(precondition, exists(current) ? current.rev : undefined);
    return declareAlone(draft, key, declaration);
  });
}

export function deleteTrigger(task: Task, key: Key, precondition: Precondition): Promise<void> {
  const id = idOf(key);
  return change(task, [stripeOf(id)], async (draft) => {
    const trigger = await draft.trigger(id);
    if (!exists(trigger)) throw noSuch('Trigger', key);
    checkPrecondition(precondition, trigger.rev);
    await removeAlone(draft, trigger);
  });
}

export function editTrigger(task: Task, key: Key, edit: Edit & { kind: 'pause' | 'resume' | 'reset' }): Promise<void> {
  return change(task, [stripeOf(idOf(key))], async (draft) => {
    const trigger = await draft.trigger(idOf(key));
    if (!exists(trigger)) throw noSuch('Trigger', key);
    if (edit.kind === 'resume') checkMisfire(trigger.timing, edit.misfire);
    if (trigger.finishedAt !== undefined) return;
    draft.edit(trigger.id, edit);
    if (edit.kind !== 'reset') await draft.tell(`trigger.${edit.kind}d`, { job: trigger.job, trigger: key });
  });
}

export async function backfill(
  task: Task,
  key: Key,
  range: { from: string; to: string },
  idempotencyKey?: string,
): Promise<BackfillView> {
  const { trigger, extras, scene } = await requireTrigger(task, key);
  const { schedule } = trigger.timing;
  const from = parseTime(range.from, schedule.timeZone, 'from');
  const asked = parseTime(range.to, schedule.timeZone, 'to');
  if (asked < from) throw invalid('to', `${quote(range.to)} is before from ${quote(range.from)}. Use a later time.`);
  if (schedule.type === 'fixedDelay')
    throw invalid('', 'A fixedDelay schedule has no fire times of its own to backfill. Use run now.');
  if (!scene.job) throw new SchedulerError('CONFLICT', `The job of trigger ${showKey(key)} has been deleted.`);

  // What has not come yet will fire by itself.
  const to = Math.min(asked, scene.now);
  const timing = {
    ...reachingBackTo(trigger.timing, trigger.declaredAt, from),
    misfire: 'fireAll',
    jitterSeconds: undefined,
  } as const;
  const timetable = new Timetable(planOf(timing, trigger.declaredAt), scene.timetable().calendar);
  const position = timetable.first(from);
  const fires = position.next === null || position.next > to ? 0 : timetable.owed(position, to).count;
  if (fires > LIMITS.firesPerBackfill) {
    throw invalid(
      'to',
      `${fires.toLocaleString('en-US')} fires is over the limit of 10,000 for one backfill. Use a shorter range.`,
    );
  }
  const seed = idempotencyKey && `backfill ${trigger.id} ${scene.job.born} ${from} ${asked} ${idempotencyKey}`;
  const blank = emptyCarrier(carrierId(seed ?? task.newId()), scene.job, 'backfill', trigger.declaredAt, key);
  const carrier = { origin: 'backfill', jobBorn: scene.job.born, until: to } as const;
  const { route, calendar } = trigger;
  if (fires > 0)
    await launch(
      task,
      { ...blank, carrier, route, calendar, timing, position },
      { data: extras.data, calendar: extras.calendar },
    );
  return { fires, from: iso(from), to: iso(to) };
}
