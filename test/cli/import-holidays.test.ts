import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { importFrom, importText } from '../../cli/import/index.ts';
import { createTestScheduler } from '../../testing/index.ts';
import { ROOT, scratch } from '../support/processes.ts';

const now = Date.parse('2027-01-01');
const calendarOf = ({ document, warnings }) => ({ ...document.calendars[0], warnings });
const file = async (path, options) => calendarOf(await importFrom(path, { now, ...options }));
const fixture = (name, options) => file(join(ROOT, 'test/cli/fixtures', name), options);
const read = (text, options) => calendarOf(importText('f', text, { now, ...options }));
/** Each event is its lines, separated by spaces. */
const feed = (events, head = '') =>
  `BEGIN:VCALENDAR\n${head}\n${events.map((event) => `BEGIN:VEVENT\nUID:a\n${event.replace(/ (?=[A-Z-]+[:;])/g, '\n')}\nEND:VEVENT\n`).join('')}END:VCALENDAR\n`;
const days = (text) => text.split(' ').map((day) => (day.length === 5 ? `2027-${day}` : day));

test('a CSV cell that speaks against its row is followed, or named', () => {
  const closed = read('Holiday,Date,Office closed\nNew Year,2027-01-01,Yes\nColumbus,2027-10-11,No');
  expect(closed.dates).toEqual(days('01-01'));
  for (const note of ['Observed 7/5/2027', 'No'])
    expect(read(`Holiday,Date,Notes\nIndependence Day,2027-07-04,${note}`).warnings).toContainEqual(
      expect.stringContaining(`f:2: 2027-07-04 is taken as a holiday, and "${note}" beside it is not acted on.`),
    );
});

describe('iCalendar', () => {
  test('the zone is that of --tz, of the feed, or of each schedule', async () => {
    expect((await fixture('ics/zone.ics')).timeZone).toBe('Asia/Tokyo');
    expect((await fixture('ics/zone.ics', { tz: 'Asia/Seoul' })).timeZone).toBe('Asia/Seoul');
    expect((await fixture('ics/observance.ics')).timeZone).toBe('schedule');
    expect(read(feed(['DTSTART:20270101'], 'X-WR-TIMEZONE:UTC')).timeZone).toBe('schedule');
    expect(read(feed(['DTSTART;TZID=Tokyo Standard Time:20270101T000000 DURATION:P1D'])).timeZone).toBe('Asia/Tokyo');
    expect(read(feed(['DTSTART:20270101'], 'X-WR-TIMEZONE:Mars')).warnings[0]).toMatch(/"Mars" is not known.*--tz/);
  });

  test('worked weekends are exceptions, and the calendar applies', async () => {
    const { warnings, ...calendar } = await fixture('ics/makeup-workday.ics');
    expect(calendar).toMatchObject({ dates: days('10-01 10-02 10-03'), except: days('10-09 10-10') });
    expect((await createTestScheduler().apply({ calendars: [calendar] })).created).toHaveLength(1);
  });

  test.for(['Special Non-Working Day', 'Non-working Saturday', 'Labour Day', '停止上班'])(
    '%s is a day off',
    (title) => {
      expect(read(feed([`DTSTART:20270501 SUMMARY:${title}`])).dates).toEqual(days('05-01'));
    },
  );

  test('observances are named, and can be filtered', async () => {
    const observances = (options) => fixture('ics/observance.ics', options);
    expect((await observances()).warnings).toEqual([expect.stringMatching(/"Shamrock Day", "Town Fair.*--exclude/)]);
    expect(await observances({ exclude: ['observance', 'REGIONAL'] })).toMatchObject({
      dates: days('01-01'),
      warnings: [],
    });
    expect((await observances({ include: ['public holiday'] })).dates).toEqual(days('01-01 08-09'));
    expect((await observances({ exclude: ['typo'] })).warnings[0]).toMatch(/"typo" matches nothing/);
  });

  test('a feed that has run out, one from Outlook, and one folded inside a character', async () => {
    expect((await fixture('ics/all-past.ics')).warnings).toEqual([expect.stringMatching(/2019-12-25, has passed/)]);
    expect(await fixture('ics/outlook-utc.ics')).toMatchObject({ dates: days('12-24'), timeZone: 'Europe/Berlin' });
    expect((await fixture('ics/fold-mid-character.ics')).dates).toEqual(days('01-01'));
  });

  test('a name is unescaped', () => {
    expect(read(feed(['DTSTART:20270101'], String.raw`X-WR-CALNAME:Office\, Berlin\; HQ`)).name).toBe(
      'Office, Berlin; HQ',
    );
  });

  const BERLIN = 'X-WR-TIMEZONE:Europe/Berlin';
  const ALL_DAY = 'X-MICROSOFT-CDO-ALLDAYEVENT:TRUE';
  test.for([
    ['DTSTART;VALUE=DATE:20271224T000000', '12-24'],
    ['DTSTART:2027-12-24T00:00:00 DTEND:2027-12-25', '12-24'],
    ['DTSTART:20271224 DURATION:P2D', '12-24 12-25'],
    ['DTSTART:20271224 DTEND:20271224', '12-24'],
    ['DTSTART;TZID=Europe/Berlin:20271224', '12-24'],
    ['DTSTART:20271224T000000 DTEND:20271225T235959', '12-24 12-25'],
    ['DTSTART:20271224T000000 DURATION:PT24H', '12-24'],
    ['DTSTART:20271224T000000Z DTEND:20271225T000000Z', '12-24', BERLIN],
    ['DTSTART:20270327T230000Z DTEND:20270328T220000Z', '03-28', BERLIN],
    ['DTSTART;TZID=Own zone:20271224T000000 DTEND;TZID=Own zone:20271225T000000', '12-24'],
    [`DTSTART:20271223T110000Z DTEND:20271224T110000Z ${ALL_DAY}`, '12-24'],
    [`DTSTART:20271224T080000Z DTEND:20271225T080000Z ${ALL_DAY}`, '12-24'],
    ['DTSTART:20271224|DTSTART:20271225 STATUS:cancelled', '12-24'],
    ['DTSTART:20271125 RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;UNTIL=20281123', '11-25 2028-11-23'],
    ['DTSTART:20270101 RRULE:FREQ=DAILY;UNTIL=20270102T235959Z', '01-01 01-02', BERLIN],
    ['DTSTART:20270101 RRULE:FREQ=DAILY;UNTIL=20270102T230000Z', '01-01 01-02 01-03', BERLIN],
    ['DTSTART:20270101 RRULE:FREQ=DAILY;UNTIL=20270103T045959Z', '01-01 01-02'],
    ['DTSTART:20190101 RRULE:FREQ=YEARLY;COUNT=2', '2019-01-01 2020-01-01'],
    ['DTSTART:20270101 RRULE:FREQ=WEEKLY;COUNT=2 RRULE:FREQ=MONTHLY;COUNT=2', '01-01 01-08 02-01'],
    ['DTSTART:20270101 RDATE:20270201,20270301 EXDATE:20270301', '01-01 02-01'],
    ['DTSTART:20270101 RDATE;VALUE=PERIOD:20270201T000000Z/P2D', '01-01 02-01 02-02'],
    [
      'DTSTART:20270107T230000Z DURATION:P1D RRULE:FREQ=WEEKLY;BYDAY=TH;COUNT=3 EXDATE:20270114T230000Z',
      '01-08 01-22',
      BERLIN,
    ],
    ['DTSTART:20270107T230000Z DURATION:P1D RRULE:FREQ=WEEKLY;BYDAY=FR;COUNT=2', '01-08 01-15', BERLIN],
    ['DTSTART;TZID=Asia/Tokyo:20270101T000000 DURATION:P1D RRULE:FREQ=DAILY;UNTIL=20270101T150000Z', '01-01 01-02'],
    ['DTSTART:20270101 RDATE:20270201|RECURRENCE-ID:20270201 DTSTART:20270202', '01-01 02-02'],
    ['DTSTART:20270101 RRULE:FREQ=DAILY;COUNT=3|RECURRENCE-ID:20270102 STATUS:CANCELLED', '01-01 01-03'],
    [
      'DTSTART:20270101 RRULE:FREQ=WEEKLY;COUNT=3|RECURRENCE-ID;RANGE=THISANDFUTURE:20270108 DTSTART:20270109',
      '01-01 01-09 01-16',
    ],
  ])('%s covers %s', ([events, dates, head]) => {
    expect(read(feed(events.split('|'), head)).dates).toEqual(days(dates));
  });

  test.for([
    ['DTSTART:20271223T230000Z DTEND:20271224T230000Z', /no all-day event.*--tz/],
    ['DTSTART:20271224 DTEND:20271220', /^f:3: .*ends before it starts/],
    ['DTSTART:20270206 RRULE:RSCALE=CHINESE;FREQ=YEARLY', /RSCALE/],
    ['DTSTART:20270230', /^f:3: .*is not a date/],
  ])('%s is refused', ([event, message]) => {
    expect(() => read(feed([event]))).toThrow(message);
  });
});

describe('CSV', () => {
  test('a plain file', async () => {
    const expected = { name: 'holidays', timeZone: 'schedule', dates: days('01-01 12-25'), warnings: [] };
    expect(await fixture('csv/holidays.csv')).toMatchObject(expected);
  });

  test.for([
    '2027-01-02\n2027-12-25',
    '2027-01-02 A day off\n2027-12-25 Another',
    '# Ours\n2027-01-02 # Day 2, a day off\n25 Dec 2027\t#Another',
    '2027-01-02: A day off\n2027-12-25 - Another',
    '02.01.2027 Frei\n25.12.2027 Weihnachten',
    'Holidays:\ndate,name\n2027-01-02,A\n#2027-02-02,Dropped\n2027-12-25,B',
    'date,name\n2027-01-02,A\n2027-01-02,B\n2027-12-25,25 December 2027',
    'date,name\n2027-01-02\0,A\n2027-12-25,B\0',
    'sep=;\nName;Datum\nNeujahr, spät;02.01.2027\nWeihnachten;25.12.2027\n;\n',
    'Holidays 2027,\nExported,2026-12-01\n,\nName,Date\n"A, b",1/2/2027\nB,12/25/2027',
    'Printed on,2026-12-01\nA,2027-01-02\nB,2027-12-25',
    'id\tdate\tupdated\n1\t2027-01-02\t2026-05-05\n2\t2027-12-25\t2026-05-05',
    'Year,Month,Day\n2027,1,2\n2027,Dec,25',
    'Date|Name\nJanuary 2, 2027|A\nSaturday, December 25th, 2027|B',
    'date\n46389\n46746',
    'Holiday,Start,End\nA,46389,\nB,46746,46746',
    'date,name\n2027-01-02,A\ndate,name\n2027-12-25,B\nTotal,2',
    'Subject,Start Date,End Date,End Time,All day event\nA,1/2/2027,1/3/2027,12:00:00 AM,True\nB,12/25/2027,12/26/2027,12:00:00 AM,True\nC,3/3/2027,3/3/2027,1:00:00 PM,False',
  ])('%j is 2 January and 25 December', (text) => {
    expect(read(text).dates).toEqual(days('01-02 12-25'));
  });

  test.for([
    ...['20271225', '2027/12/25', '25-Dec-27', '12/25/27', 'Sat 25 Dec 2027', '25. Dezember 2027', '25 déc. 2027'],
    ...[
      '25 de diciembre de 2027',
      '2027年12月25日',
      '2027-12-25T00:00:00.000Z',
      '12/25/2027 12:00:00 AM',
      '="2027-12-25"',
    ],
  ])('%s is a date', (date) => {
    expect(read(`date;name\n${date};A`).dates).toEqual(days('12-25'));
  });

  test.for([
    ...['2027-12-24 to 2027-12-26', '2027-12-24/2027-12-26', '24/12/2027-26/12/2027', '24-26 Dec 2027'],
    ...['Dec 24–26, 2027', '24.-26.12.2027', '24 Dec - 26 Dec 2027', '2027年12月24日至26日', '2027-12-24;2027-12-26'],
  ])('%s is a range', (dates) => {
    expect(read(`name;from;to\nA;${dates}`).dates).toEqual(days('12-24 12-25 12-26'));
  });

  test.for([
    ['date\n01/02/2027', /^f:2: .*--date-order dmy for 2027-02-01, or --date-order mdy for 2027-01-02/],
    ['Holiday,Start,End\n', /It holds no date/],
    ['date\n25/12/27', /--date-order ymd for 2025-12-27/],
    ['date\n25/12/2027\n12/26/2027', /^f:3: .*another order than "25\/12\/2027" on line 2/],
    ['date,name\n2027-02-30,A\n2027-12-25,B', /^f:2: "2027-02-30" is not a date/],
    ['2027-02-30,A\n2027-12-25,B', /^f:1: "2027-02-30" is not a date/],
    ['25-Dec,A\n2027-12-26,B', /^f:1: "25-Dec" is not a date/],
    ['A,Jan 1\nB,2027-12-25', /^f:1: "Jan 1" is not a date/],
    ['date,name\n25-Dec,A', /^f:2: .*with its year/],
    ['date,name\n2027-12-23T23:00:00Z,A', /^f:2: .*is not a date/],
    ['date,observed\n2027-12-25,2027-12-24', /"date" and "observed".*--date-column/],
    ['start,end\n2027-12-25,2027-12-24', /^f:2: It ends on 2027-12-24/],
  ])('%j is refused', ([text, message]) => {
    expect(() => read(text)).toThrow(message);
  });

  test('a range may run into the next year', () => {
    expect(read('date\n31 Dec - 1 Jan 2028').dates).toEqual(days('12-31 2028-01-01'));
  });

  test('flags settle the order and the column', () => {
    const text = 'date,observed\n01/02/2027,03/02/2027';
    expect(read(text, { dateOrder: 'dmy', dateColumn: ['Observed'] }).dates).toEqual(days('02-03'));
    expect(read(text, { dateOrder: 'mdy', dateColumn: ['1', '2'] }).dates).toEqual(days('01-02 03-02'));
  });

  test.for([
    ['UTF-16', Buffer.from('\ufeffdate\tname\r\n25 déc. 2027\tNoël\r\n', 'utf16le')],
    ['Windows-1252', Buffer.from('date;name\r\n25 déc. 2027;Noël\r\n', 'latin1')],
    ['GBK', Buffer.from('2027\xc4\xea12\xd4\xc225\xc8\xd5,A\r\n', 'latin1')],
  ])('a file in %s', async ([, bytes]) => {
    expect((await file(join(scratch({ f: bytes }), 'f'))).dates).toEqual(days('12-25'));
  });
});
