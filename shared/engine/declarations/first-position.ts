// Where a schedule that is declared now begins.

import { invalid, within } from '../../core/errors.ts';
import type { TriggerDeclaration } from '../../model/api/requests.ts';
import { compileCalendar, namedIn } from '../../schedule/calendar/calendar.ts';
import { checkMatchesSomething } from '../../schedule/check.ts';
import { validateMisfireRule } from '../../schedule/misfire.ts';
import { planOf } from '../../schedule/plan.ts';
import type { Timing } from '../../schedule/schema.ts';
import { parseTime } from '../../schedule/time/text.ts';
import { type Position, Timetable } from '../../schedule/timetable.ts';
import type { UnitOfWork } from '../transactions/unit-of-work.ts';

/** Throws if the schedule, its misfire rule or its calendar is not valid. */
export async function firstPosition(
  unit: UnitOfWork,
  timing: Timing,
  calendar: TriggerDeclaration['calendar'],
  catchUpFrom: string | undefined,
): Promise<{ position: Position; fitted?: number; timetable: Timetable }> {
  const { misfireThresholdMs, historyMs } = unit.invocation.config;
  const plan = planOf(timing, unit.now);
  validateMisfireRule(timing, timing.misfire);
  checkMatchesSomething(plan);
  const chain = await unit.calendarWithBases(namedIn(calendar));
  const compiled =
    calendar === undefined
      ? undefined
      : within('calendar', () => compileCalendar(calendar, chain.lookup, timing.schedule.timeZone));
  const timetable = new Timetable(plan, compiled);
  // No time is owed from further back than the history goes, since a trigger that had fired it is forgotten by now.
  return {
    position:
      catchUpFrom === undefined
        ? timetable.firstOnceDeclared(unit.now, plan.oneOff ? historyMs : misfireThresholdMs)
        : timetable.first(Math.max(catchUpTime(catchUpFrom, timing), unit.now - historyMs)),
    fitted: chain.rev || undefined,
    timetable,
  };
}

function catchUpTime(text: string, { schedule, startAt }: Timing): number {
  if (startAt === undefined && !(schedule.type === 'once' && schedule.at !== undefined))
    throw invalid(
      'catchUpFrom',
      'needs a startAt, since a schedule has no times before its start. Give it the same time.',
    );
  return parseTime(text, schedule.timeZone, 'catchUpFrom');
}
