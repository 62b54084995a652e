// What setting a timer does.

import { invalid, within } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Calendar, CalendarLookup } from '../../schedule/calendar/calendar.ts';
import { compileCalendar, namedIn } from '../../schedule/calendar/calendar.ts';
import { checkMatchesSomething } from '../../schedule/check.ts';
import { hasSameTimes } from '../../schedule/compare.ts';
import { validateMisfireRule } from '../../schedule/misfire.ts';
import { planOf } from '../../schedule/plan.ts';
import type { Timing } from '../../schedule/schema.ts';
import { END_OF_TIME } from '../../schedule/time/civil.ts';
import { iso, parseInstant } from '../../schedule/time/text.ts';
import type { Position } from '../../schedule/timetable.ts';
import { Timetable } from '../../schedule/timetable.ts';
import { byteLength } from '../../util/bytes.ts';
import { toMs } from '../../util/duration.ts';
import type { SetOutcome, TimerBody } from '../api/timers.ts';
import { misfire } from '../trigger/misfire.ts';
import { afterEarlierFires, withNewBounds } from '../trigger/redeclare.ts';
import type { Extras, Trigger } from '../trigger/trigger.ts';
import { isPendingFire, mapRuns } from '../trigger/trigger.ts';
import type { Timer, TimerOwner } from './timer.ts';
import { hasStartedRun, isPending, withOwnData, withoutPendingRun } from './timer.ts';

/** A request to set a timer that has been checked. */
export interface TimerSetting {
  /** A single time is always a `once` with `at`. */
  timing: Timing;
  /** The first fire, if the schedule starts with this call. */
  position: Position;
  extras: Extras;
  /** Its calendar with all its bases. */
  compiled?: Calendar;
  /** The stored calendar that it uses, directly or as a base. */
  calendar?: string;
  /** The revision of that calendar. */
  fitted?: number;
  priority?: number;
  keepsExisting: boolean;
  maxDelayMs?: number;
}

export interface SettingContext {
  /** When the call was made. */
  at: number;
  misfireThresholdMs: number;
  /** The stored calendars that the request names. */
  calendars?: { lookup: CalendarLookup; rev: number };
}

/** Throws, naming the field, if the timer cannot be set. */
export function checkTimer(body: TimerBody, { at: now, misfireThresholdMs, calendars }: SettingContext): TimerSetting {
  const { at, afterSeconds, schedule, data, ifExists, maxDelaySeconds, calendar, priority, ...rest } = body;
  if ([at, afterSeconds, schedule].filter((each) => each !== undefined).length !== 1)
    throw invalid('', 'A timer needs exactly one of "at", "afterSeconds" and "schedule".');
  if (maxDelaySeconds !== undefined && body.startAt !== undefined)
    throw invalid('maxDelaySeconds', 'cannot be used together with startAt. Keep one.');
  for (const field of ['at', 'startAt', 'endAt'] as const)
    if (!schedule && body[field] !== undefined) parseInstant(body[field], field);
  const given: Timing = { ...rest, schedule: schedule ?? { type: 'once', at, afterSeconds } };
  const plan = planOf(given, now);
  validateMisfireRule(given, given.misfire);
  checkMatchesSomething(plan, 'To keep a timer from firing, cancel it.');
  const isOneOff = plan.oneOff || given.schedule.type === 'once';
  if (!isOneOff && maxDelaySeconds !== undefined)
    throw invalid('maxDelaySeconds', 'is for a timer that fires once, and this schedule repeats. Leave it out.');

  const extras: Extras = { data, calendar: typeof calendar === 'object' ? calendar : undefined };
  if (extras.calendar && byteLength(JSON.stringify(extras.calendar)) > LIMITS.dataBytes)
    throw invalid('calendar', 'is over the limit of 64 KB for a timer. Store it under a name, and give that.');
  const lookup = calendars?.lookup ?? ((): undefined => undefined);
  const compiled =
    calendar === undefined
      ? undefined
      : within('calendar', () => compileCalendar(calendar, lookup, given.schedule.timeZone));
  const timing = isOneOff ? onceAt(given, plan.times.last as number) : given;
  const timetable = new Timetable(isOneOff ? planOf(timing, now) : plan, compiled);
  return {
    timing,
    position: isOneOff ? timetable.first() : timetable.firstOnceDeclared(now, misfireThresholdMs),
    extras,
    compiled,
    calendar: namedIn(calendar),
    fitted: calendars?.rev || undefined,
    priority,
    keepsExisting: ifExists === 'keep',
    maxDelayMs: maxDelaySeconds === undefined ? undefined : toMs(maxDelaySeconds),
  };
}

/** `at` is when the call was made, and `now` when it is applied. They differ for one in a user's transaction. */
export function setTimer(
  timer: Timer,
  owner: TimerOwner,
  setting: TimerSetting,
  { at, now }: { at: number; now: number },
): [Timer, SetOutcome] {
  const wasPending = isPending(timer);
  if (wasPending && setting.keepsExisting) return [timer, 'kept'];
  const { timing, extras, calendar, fitted, priority = owner.route.priority } = setting;
  const fields = {
    extras: extras.data || extras.calendar ? extras : undefined,
    calendar,
    fitted,
    route: { ...owner.route, priority },
    sent: undefined,
  };
  const firstSetAt = wasPending ? (timer.timer.firstSetAt ?? (hasStartedRun(timer) ? at : timer.declaredAt)) : at;
  const next =
    timing.schedule.type === 'once'
      ? setOneOff(timer, setting, at, firstSetAt, now)
      : wasPending && goesOn(timer, timing)
        ? continueSchedule(timer, setting, now)
        : startSchedule(timer, setting, at, now);
  const state = { ...timer.timer, cancelled: undefined, firstSetAt: firstSetAt === at ? undefined : firstSetAt };
  return [{ ...next, ...fields, timer: state }, wasPending ? 'replaced' : 'created'];
}

function setOneOff(timer: Timer, setting: TimerSetting, at: number, firstSetAt: number, now: number): Trigger {
  const bounded =
    setting.maxDelayMs === undefined ? setting : noLaterThan(setting, firstSetAt + setting.maxDelayMs, at);
  // Each call means one more fire, even for a time that this key has fired at or passed.
  const restarted = restart(
    timer,
    takesPlaceInLine(timer, setting, bounded) ? neverMisfiring(bounded) : bounded,
    at,
    now,
  );
  const { previousFireAt = 0 } = restarted;
  return {
    ...restarted,
    missedTo: undefined,
    previousFireAt: previousFireAt < (bounded.position.next ?? 0) ? restarted.previousFireAt : undefined,
  };
}

/** Whether `maxDelay` has brought the fire forward, in place of one that waits for a throttle. */
function takesPlaceInLine(timer: Timer, asked: TimerSetting, bounded: TimerSetting): boolean {
  return bounded.position.next !== asked.position.next && timer.runs.some((run) => isPendingFire(timer, run));
}

/** The wait has made it late, and what waits for a throttle never misfires. */
function neverMisfiring(setting: TimerSetting): TimerSetting {
  return { ...setting, timing: { ...setting.timing, misfire: undefined } };
}

/** Brings a one-off forward to `latest`, and shortens its jitter to the time that is left until then. */
function noLaterThan(setting: TimerSetting, latest: number, at: number): TimerSetting {
  const time = Math.min(planOf(setting.timing, at).times.last as number, latest);
  const timing = onceAt(setting.timing, time);
  const position = new Timetable(planOf(timing, at), setting.compiled).first();
  const secondsLeft = Math.max(0, latest - Math.max(time, position.next ?? time)) / 1000;
  const jitterSeconds = timing.jitterSeconds && Math.min(timing.jitterSeconds, secondsLeft);
  return { ...setting, timing: { ...timing, jitterSeconds }, position };
}

function startSchedule(timer: Timer, setting: TimerSetting, at: number, now: number): Trigger {
  const timetable = (): Timetable => new Timetable(planOf(setting.timing, at), setting.compiled);
  return afterEarlierFires(restart(timer, setting, at, now), { timetable });
}

/** A `startAt` that is left out is no change: the schedule began when the timer was first set. */
function goesOn(timer: Timer, timing: Timing): boolean {
  return hasSameTimes(timer.timing, { ...timing, startAt: timing.startAt ?? timer.timing.startAt }, timer.declaredAt);
}

function continueSchedule(timer: Timer, setting: TimerSetting, now: number): Trigger {
  const timing = { ...setting.timing, startAt: setting.timing.startAt ?? timer.timing.startAt };
  const timetable = (): Timetable => new Timetable(planOf(timing, timer.declaredAt), setting.compiled);
  return withNewBounds({ ...withOwnData(timer), timing }, { timetable }, now);
}

function restart(timer: Timer, { timing, position, compiled }: TimerSetting, at: number, now: number): Trigger {
  const old = withOwnData(
    withoutPendingRun(recordDueFires(timer, compiled, now), 'Its timer was set again before it started.', now),
  );
  const { id, key, job, seq, rev, born, digest, seen, route, serial, previousFireAt, missedTo, wakeAt } = old;
  const { runs } = mapRuns(old, (run) => ({ ...run, former: true }));
  return {
    id,
    key,
    job,
    seq,
    rev,
    born,
    digest,
    seen,
    route,
    serial,
    previousFireAt,
    missedTo,
    wakeAt,
    runs,
    timing,
    position,
    declaredAt: at,
    timesFired: 0,
  };
}

/** Moving a one-off is the point of setting it again. The due fires of a schedule that is replaced must leave a trace. */
function recordDueFires(timer: Timer, calendar: Calendar | undefined, now: number): Trigger {
  if (timer.timing.schedule.type === 'once' || (timer.position.next ?? Number.POSITIVE_INFINITY) > now) return timer;
  const timetable = (): Timetable => new Timetable(planOf(timer.timing, timer.declaredAt), calendar);
  return misfire(timer, { now, asOf: now, timetable }, { rule: 'skip' });
}

function onceAt(timing: Timing, time: number): Timing {
  const at = iso(Math.min(Math.max(0, time), END_OF_TIME));
  return { ...timing, schedule: { type: 'once', at, timeZone: timing.schedule.timeZone } };
}
