// The flags of `timers set`, and the request that they stand for.
import type { Command } from 'commander';
import type { TimerOptions } from '../../client/timers.ts';
import { invalid } from '../../shared/core/errors.ts';
import { type Context, calendarFrom, dataFrom, numberFrom, scheduleFrom } from './arguments.ts';
import { secondsFrom } from './duration.ts';

type Flags = Context['options'];

const TIME_FLAGS = ['at', 'after', 'every', 'schedule'];

export function withTimerOptions(set: Command): Command {
  return set
    .option('--at <time>', 'fire once, at this ISO 8601 time, which needs an offset or --tz')
    .option('--after <duration>', 'fire once, after such as 90s, 1h30m or 2d', secondsFrom)
    .option('--every <duration>', 'fire at this interval', secondsFrom)
    .option('--schedule <schedule>', 'fire on a cron expression, an RRULE, or any schedule as JSON')
    .option('--tz <zone>', 'the time zone of --at, --every or --schedule (default: UTC)')
    .option('--dialect <dialect>', 'of a cron expression: unix, quartz, spring or eventbridge')
    .option('--data <json>', "laid over the job's data")
    .option('--if-exists <rule>', 'if the key has a fire to come: replace (default) or keep')
    .option('--max-delay <duration>', 'fire at most this long after the first set since it last fired', secondsFrom)
    .option('--start-at <time>', 'when the schedule starts')
    .option('--end-at <time>', 'the last time at which to fire')
    .option('--calendar <calendar>', 'times to exclude: the name of a stored calendar, or one as JSON')
    .option('--if-excluded <rule>', 'for a fire that the calendar excludes: skip (default), nextDay or previousDay')
    .option('--misfire <rule>', 'for fires that are too late, such as fireAll, fireNow or skip')
    .option('--priority <n>', 'among waiting fires, the higher goes first', numberFrom(-2_147_483_648, 2_147_483_647))
    .option('--jitter <duration>', 'delay each fire by up to this long', secondsFrom)
    .option('--idempotency-key <key>', 'a repeat of the command with this key sets nothing');
}

/** The API checks the values, so they are passed on as they were typed. */
export function timerOptionsFrom(flags: Flags): TimerOptions {
  return {
    ...timeFrom(flags),
    data: dataFrom(flags.data, '--data'),
    ifExists: flags.ifExists,
    maxDelaySeconds: flags.maxDelay,
    startAt: flags.startAt,
    endAt: flags.endAt,
    calendar: calendarFrom(flags.calendar),
    ifExcluded: flags.ifExcluded,
    misfire: flags.misfire,
    priority: flags.priority,
    jitterSeconds: flags.jitter,
  };
}

function timeFrom(flags: Flags): Pick<TimerOptions, 'at' | 'afterSeconds' | 'schedule'> {
  const given = TIME_FLAGS.filter((name) => flags[name] !== undefined).map((name) => `--${name}`);
  if (given.length === 0) throw invalid('', 'Say when the timer fires, with --at, --after, --every or --schedule.');
  if (given.length > 1) throw invalid('', `Give only one of ${given.join(' and ')}.`);
  const { at, after, every, schedule, tz, dialect } = flags;
  if (schedule !== undefined) return { schedule: scheduleFrom(schedule, { tz, dialect }) as TimerOptions['schedule'] };
  if (dialect !== undefined) throw invalid('--dialect', 'is for a cron expression in --schedule. Leave it out.');
  if (every !== undefined) return { schedule: { type: 'simple', intervalSeconds: every, timeZone: tz } };
  if (tz === undefined) return { at, afterSeconds: after };
  return { schedule: { type: 'once', at, afterSeconds: after, timeZone: tz } };
}

/** The API's errors name fields of the request, and the user typed flags. */
export function namingFlags(error: unknown, flags: Flags): unknown {
  const { code, field, message } = error as { code?: string; field?: string; message: string };
  if (code !== 'INVALID' || !field || !message.startsWith(`${field}: `)) return error;
  const reason = message.slice(field.length + 2).replace('together with startAt', 'together with --start-at');
  const [name = '', ...inside] = field.split('.');
  if (field === 'schedule.timeZone' && flags.tz !== undefined) return invalid('--tz', reason);
  if (name === 'schedule' && flags.schedule === undefined)
    return invalid(`--${TIME_FLAGS.find((each) => flags[each] !== undefined)}`, reason);
  const option = name.replace(/Seconds$/, '');
  if (flags[option] === undefined) return error;
  const flag = `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  return invalid(flag, inside.length > 0 ? `${inside.join('.')}: ${reason}` : reason);
}
