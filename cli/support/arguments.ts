// What several commands read from the command line.

import { type Command, InvalidArgumentError } from 'commander';
import { EscapementClient } from '../../client/client.ts';
import type { ClientOptions } from '../../client/transport.ts';
import type { Data } from '../../shared/core/data.ts';
import { invalid, messageOf, quote, SchedulerError } from '../../shared/core/errors.ts';
import { type Key, keyOf } from '../../shared/core/key.ts';
import { checkNumbersIn } from '../../shared/core/numbers.ts';
import type { CalendarRef } from '../../shared/schedule/calendar/schema.ts';
import { scheduleInText } from '../../shared/schedule/text.ts';
import { type Columns, say, sayJson, sayTable, warn, withProgress } from './output.ts';

export interface Globals {
  url?: string;
  stack?: string;
  region?: string;
  json?: boolean;
}

/** What an action is given. */
export interface Context {
  client: EscapementClient;
  args: string[];
  // biome-ignore lint/suspicious/noExplicitAny: each command declares its own options.
  options: Globals & Record<string, any>;
  /** Prints `value` with --json, and otherwise calls `readable`. */
  show<Value>(value: Value, readable: (value: Value) => void): void;
}

/** The stack that was named, unless only its variable names it and a URL is given too. */
export function stackName({ url, stack }: Globals): string | undefined {
  return stack ?? (url || process.env.ESCAPEMENT_URL ? undefined : process.env.ESCAPEMENT_STACK);
}

export async function connection(globals: Globals): Promise<ClientOptions> {
  const { url, region } = globals;
  const name = stackName(globals);
  return name && !url ? (await import('./stack.ts')).findInStack(name, region) : { url, region };
}

/** Makes a command's action out of one that talks to the API. */
export function online(action: (context: Context) => Promise<unknown>): (this: Command) => Promise<void> {
  return async function (this: Command): Promise<void> {
    const options = this.optsWithGlobals();
    await action({
      client: await clientFor(this),
      options,
      args: this.args,
      show: (value, readable) => (options.json ? sayJson(value) : readable(value)),
    });
  };
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  escapement ${line}`).join('\n')}`;
}

/** Adds the argument that names a job or a trigger. */
export function keyed(command: Command, thing: string): Command {
  return command
    .argument(`<${thing}>`, 'NAME or GROUP/NAME')
    .option('-g, --group <group>', 'the group, if a name has "/" in it');
}

export function withMisfireOption(resume: Command): Command {
  return resume.option('--misfire <rule>', 'for what fell in the pause, this once: fireAll, fireNow or skip');
}

export function keyIn({ args: [text = ''], options: { group } }: Pick<Context, 'args' | 'options'>): Key {
  const slash = group === undefined ? text.indexOf('/') : -1;
  return slash < 0 ? keyOf({ group, name: text }) : { group: text.slice(0, slash), name: text.slice(slash + 1) };
}

export function numberFrom(min: number, max: number, whole = true): (text: string) => number {
  return (text): number => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (value >= min && value <= max && (!whole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`Use a ${whole ? 'whole ' : ''}number from ${min} to ${max}.`);
  };
}

export function dataFrom(text: string | undefined, flag: string): Data | undefined {
  try {
    if (text === undefined) return undefined;
    checkNumbersIn(text);
    return JSON.parse(text);
  } catch (error) {
    throw error instanceof SchedulerError ? error : invalid(flag, `${quote(text)} is not JSON: ${messageOf(error)}`);
  }
}

/** Reads a schedule's text, or any schedule as JSON. The result has not been checked. */
export function scheduleFrom(text: string, { tz, dialect }: { tz?: string; dialect?: string }): object {
  const plain = scheduleInText(text);
  const written = plain.type === 'cron' ? { ...plain, dialect } : plain;
  const given = text.trimStart().startsWith('{') ? dataFrom(text, 'schedule') : written;
  return { ...given, ...(tz && { timeZone: tz }) };
}

/** Prints up to --limit rows, and warns if there are more. */
export async function showList<Row>(
  context: Context,
  source: AsyncIterable<Row>,
  columns: Columns<Row>,
  none: string,
): Promise<void> {
  const rows: Row[] = [];
  const gather = async (): Promise<boolean> => {
    for await (const row of source) {
      if (rows.length === context.options.limit) return true;
      rows.push(row);
    }
    return false;
  };
  const hasMore = await withProgress(() => `Read ${rows.length}`, gather());
  context.show(rows, () => (rows.length > 0 ? sayTable(rows, columns) : say(none)));
  if (hasMore) warn([`The list was cut short at ${rows.length}. Raise --limit to see more.`]);
}

export async function clientFor(command: Command): Promise<EscapementClient> {
  return new EscapementClient({ maxAttempts: 3, ...(await connection(command.optsWithGlobals())) });
}

/** The value of `--calendar`: a calendar as JSON, or the name of a stored one. The request's schema checks it. */
export function calendarFrom(text: string | undefined): CalendarRef | undefined {
  return text?.trimStart().startsWith('{') ? (dataFrom(text, '--calendar') as CalendarRef) : text;
}
