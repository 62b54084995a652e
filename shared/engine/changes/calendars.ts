import { quote, SchedulerError } from '../../errors.ts';
import { showKey } from '../../model/key.ts';
import { compileCalendar } from '../../schedule/calendar/calendar.ts';
import type { CalendarSpec } from '../../schedule/calendar/schema.ts';
import { checkAllowsSomething } from '../../schedule/check.ts';
import { calendarId } from '../../store/store.ts';
import type { Draft } from './draft.ts';
import { type Declared, differences } from './triggers.ts';
import { usersOf } from './uses.ts';

/** Call `checkCalendar` once all the calendars of a change are planned, since one may stand on another. */
export async function declareCalendar(draft: Draft, name: string, spec: CalendarSpec): Promise<Declared> {
  // Not from the cache, which would find a damaged one unchanged and leave it so.
  const stored = await draft.task.store.calendars.readPastDamage(calendarId(name));
  const current = stored.value?.spec;
  const changed = current && differences(current, spec);
  if (changed?.length === 0) return { verdict: 'unchanged', warnings: [] };
  draft.putCalendar(name, spec);
  if (stored.item) draft.add({ kind: 'refit', calendar: name });
  return { verdict: current ? 'updated' : 'created', warnings: [], changed };
}

/** Checks a calendar with its bases, and the calendars that stand on it. */
export async function checkCalendar(draft: Draft, name: string, seen = new Set<string>()): Promise<void> {
  if (seen.has(name)) return;
  seen.add(name);
  checkAllowsSomething(compileCalendar(name, (await draft.chain(name)).lookup), draft.now);
  const isNew = (await draft.task.catalog.calendar(name, draft.settings))?.spec === undefined;
  if (!isNew)
    for (const user of (await usersOf(draft.task, name)).calendars) await checkCalendar(draft, user.name, seen);
}

export async function removeCalendar(draft: Draft, name: string): Promise<void> {
  const { triggers, calendars } = await usersOf(draft.task, name);
  const users = [
    ...triggers.map(({ key, carrier }) => `${carrier ? 'a backfill of ' : ''}trigger ${showKey(key)}`),
    ...calendars.map((each) => `calendar ${quote(each.name)}`),
  ];
  if (users.length > 0) {
    const named = users.slice(0, 3).join(', ') + (users.length > 3 ? ` and ${users.length - 3} more` : '');
    throw new SchedulerError(
      'CONFLICT',
      `Calendar ${quote(name)} is in use by ${named}. Change or delete those first.`,
    );
  }
  draft.putCalendar(name, undefined);
}
