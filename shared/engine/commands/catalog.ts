import { ALL_STRIPES } from '../../model/intent.ts';
import type { CalendarDeclaration, ListenerDeclaration } from '../../model/requests.ts';
import { checkCalendar, declareCalendar, removeCalendar } from '../changes/calendars.ts';
import { change } from '../changes/change.ts';
import { noSuch } from '../changes/jobs.ts';
import { declareListener, removeListener } from '../changes/listeners.ts';
import type { Declared } from '../changes/triggers.ts';
import type { Task } from '../engine.ts';
import { listenerId } from '../firing/publish.ts';
import { checkSameKey } from './jobs.ts';
import { checkPrecondition, type Precondition } from './precondition.ts';

export function putCalendar(
  task: Task,
  name: string,
  declaration: CalendarDeclaration,
  precondition: Precondition,
): Promise<Declared> {
  checkSameKey({ name }, declaration);
  const { name: _name, ...spec } = declaration;
  return change(task, ALL_STRIPES, async (draft) => {
    checkPrecondition(precondition, (await draft.calendar(name))?.seq);
    const declared = await declareCalendar(draft, name, spec);
    if (declared.verdict !== 'unchanged') await checkCalendar(draft, name);
    return declared;
  });
}

export function deleteCalendar(task: Task, name: string, precondition: Precondition): Promise<void> {
  return change(task, ALL_STRIPES, async (draft) => {
    const calendar = await draft.calendar(name);
    if (!calendar) throw noSuch('Calendar', name);
    checkPrecondition(precondition, calendar.seq);
    await removeCalendar(draft, name);
  });
}

export function putListener(
  task: Task,
  name: string,
  declaration: ListenerDeclaration,
  precondition: Precondition,
): Promise<Declared> {
  checkSameKey({ name }, declaration);
  return change(task, ALL_STRIPES, async (draft) => {
    checkPrecondition(precondition, (await draft.job(listenerId(name)))?.rev);
    return declareListener(draft, name, declaration);
  });
}

export function deleteListener(task: Task, name: string, precondition: Precondition): Promise<void> {
  return change(task, ALL_STRIPES, async (draft) => {
    const job = await draft.job(listenerId(name));
    if (!job) throw noSuch('Listener', name);
    checkPrecondition(precondition, job.rev);
    await removeListener(draft, job);
  });
}
