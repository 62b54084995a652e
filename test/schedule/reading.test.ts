import { expect, test } from 'vitest';
import { compileCalendar } from '../../shared/schedule/calendar/calendar.ts';
import { planOf } from '../../shared/schedule/plan.ts';
import { Timetable } from '../../shared/schedule/timetable.ts';
import { cron, NOW, previewOf } from './helpers.ts';

const first = (schedule, more = {}) => previewOf({ schedule, count: 2, ...more }).fireTimes.map((t) => t.slice(0, 19));

// 1 January 2027 is a Friday.
test.for([
  ['0 9 * * 1', 'unix', '2027-01-04T09:00:00'],
  ['0 9 * * 7', 'unix', '2027-01-03T09:00:00'],
  ['0 9 15 * sat, sun', 'unix', '2027-01-02T09:00:00'],
  ['0 9 */2 * MON', 'unix', '2027-01-11T09:00:00'],
  ['@Weekly', 'unix', '2027-01-03T00:00:00'],
  ['0 0 9 ? * 1', 'quartz', '2027-01-03T09:00:00'],
  ['0 0 9 * * 1', 'spring', '2027-01-04T09:00:00'],
  ['0 9 ? * 2 *', 'eventbridge', '2027-01-04T09:00:00'],
  ['cron(0 9 L * ? 2028)', 'eventbridge', '2028-01-31T09:00:00'],
  ['rate(5 minutes)', 'eventbridge', '2027-01-01T00:00:00'],
  ['at(2027-06-01T10:00:00)', 'eventbridge', '2027-06-01T10:00:00'],
])('%s is %s', ([expression, dialect, time]) => {
  expect(previewOf({ schedule: cron(expression) }).dialect).toBe(dialect);
  expect(first(cron(expression))[0]).toBe(time);
});

test('another plausible reading earns a warning', () => {
  const warnings = (expression, more) => previewOf({ schedule: cron(expression, more) }).warnings?.join();
  expect(warnings('0 0 9 ? * 2')).toMatch(/Spring/);
  expect(warnings('0 9 1 * MON')).toMatch(/either/);
  expect(warnings('0 0 9 ? * MON#1')).toBeUndefined();
  expect(warnings('0 0 9 ? * 2', { dialect: 'quartz' })).toBeUndefined();
});

test.for([
  [cron('0 0 25 * * ?'), 'schedule.expression: hour 25 is outside 0-23'],
  [cron('*/0 * * * *'), 'step of 0'],
  [cron('0 0 9 13 * FRI'), 'ambiguous'],
  [cron('0 0 9 ? * MON#6'), '1-5'],
  [cron('* * *'), 'has 3 fields'],
  [
    cron('@daily', { timeZone: 'Europe/Pari' }),
    'schedule.timeZone: "Europe/Pari" is not a time zone. Did you mean "Europe/Paris"?',
  ],
  [cron('@daily', { timeZone: 'new york' }), 'America/New_York'],
  [cron('@daily', { timezone: 'UTC' }), 'Did you mean "timeZone"?'],
  [{ type: 'simple', intervalSeconds: 0 }, 'at least 1'],
  [{ type: 'once', at: '2027-02-30T00:00Z' }, 'not an ISO 8601 time'],
  [{ type: 'once', at: '2027-02-03T00:00' }, 'has no offset'],
  [{ type: 'once' }, 'either "at" or "afterSeconds"'],
  [{ type: 'rrule', rule: 'FREQ=DAILY;BYHOUR=24' }, 'BYHOUR "24" is outside 0-23'],
])('%j is refused', ([schedule, message]) => {
  expect(() => previewOf({ schedule })).toThrow(message);
});

test.for(['2027-03-14T08:00+01', '20270314T070000Z', '2027-W10-7T07:00:00,000z', '2027-073 02:00-0500'])(
  '%s is an ISO 8601 time',
  (at) => expect(first({ type: 'ONCE', at })).toEqual(['2027-03-14T07:00:00']),
);

test.for([
  [cron('0 0 6 ? * MON-FRI', { timeZone: 'europe/paris' }), 'At 06:00, Monday through Friday (Europe/Paris)'],
  [cron('0 0 6 L-2W * ?'), 'At 06:00, on the weekday nearest 2 days before the last day of the month (UTC)'],
  [cron('0 0 6 ? * 2'), 'At 06:00, only on Monday (UTC)'],
  [{ type: 'simple', intervalSeconds: 300, repeatCount: 2 }, 'Every 5 minutes, 3 times in all'],
  [{ type: 'rrule', rule: 'FREQ=MONTHLY;BYDAY=-1FR' }, 'Every month, on the last Friday (UTC)'],
])('%j in words', ([schedule, words]) => expect(previewOf({ schedule }).description).toBe(words));

test('a calendar that excludes everything gives no times, and says why', () => {
  for (const ifExcluded of ['skip', 'nextDay']) {
    for (const expression of ['* * * * * ?', '0/2 * * * * ?']) {
      const answer = previewOf({ schedule: cron(expression), calendar: cron(expression), ifExcluded });
      expect(answer).toMatchObject({ fireTimes: [], warnings: [expect.stringContaining('excludes every time')] });
    }
  }
});

test('a loop of bases is named', () => {
  const calendars = { a: { type: 'weekly', days: [], base: 'b' }, b: { type: 'weekly', days: [], base: 'a' } };
  expect(() => previewOf({ schedule: cron('@daily'), calendar: 'a' }, calendars)).toThrow('"a" → "b" → "a"');
});

test('neither a search nor a count takes a step for each second', () => {
  const calendar = compileCalendar(cron('* * * * JAN-OCT ?'), () => undefined);
  let asked = 0;
  const at = (time) => {
    asked++;
    return calendar.at(time);
  };
  const counting = { zone: calendar.zone, at };
  const timetable = new Timetable(planOf({ schedule: cron('* * * * * ?') }, NOW), counting);
  const position = timetable.first();
  expect(position.next).toBe(Date.parse('2027-11-01'));
  expect(timetable.owed(position, Date.parse('2027-12-01') - 1).count).toBe(30 * 86_400);
  expect(asked).toBeLessThan(500);
});

test('a fire moved off the day of a clock change keeps its own time', () => {
  const request = { calendar: { type: 'weekly', days: ['sunday'] }, ifExcluded: 'nextDay', startAt: '2027-03-28' };
  expect(first(cron('30 2 * * *', { timeZone: 'Europe/Paris' }), request)).toEqual([
    '2027-03-29T00:30:00',
    '2027-03-30T00:30:00',
  ]);
});

test.for([
  [{ schedule: { type: 'simple', intervalSeconds: 60, repeatCount: 3 } }, '2027-01-01T00:03:00Z'],
  [{ schedule: cron('0 0 9 L * ? 2027-2029') }, '2029-12-31T09:00:00Z'],
  [{ schedule: cron('0 9 * * MON'), endAt: '2027-02-01T09:00Z' }, '2027-02-01T09:00:00Z'],
  [{ schedule: { type: 'rrule', rule: 'FREQ=WEEKLY;COUNT=3' } }, '2027-01-15T00:00:00Z'],
  [{ schedule: { type: 'dailyTimeInterval', interval: 12, unit: 'hour', repeatCount: 4 } }, '2027-01-03T00:00:00Z'],
  [{ schedule: cron('@daily') }, null],
])('the final fire of %j', ([timing, time]) => {
  const timetable = new Timetable(planOf(timing, NOW));
  expect(timetable.final(timetable.first())).toBe(time && Date.parse(time));
});
