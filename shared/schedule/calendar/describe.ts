import type { CalendarSpec } from './schema.ts';

const LISTED = 6;

/** What a calendar excludes, in a few words. */
export function describeCalendar(calendar: CalendarSpec): string {
  const { base } = calendar;
  const also =
    base === undefined ? '' : `, and ${typeof base === 'string' ? `what "${base}" does` : describeCalendar(base)}`;
  if (calendar.type === 'daily') return `${calendar.invert ? 'all but ' : ''}${calendar.from} to ${calendar.to}${also}`;
  if (calendar.type === 'cron') return calendar.expression + also;
  const all = 'dates' in calendar ? calendar.dates : calendar.days;
  return (
    (all.slice(0, LISTED).join(', ') || 'nothing') +
    (all.length > LISTED ? ` and ${all.length - LISTED} more` : '') +
    also
  );
}
