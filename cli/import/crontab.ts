// The lines of a crontab, as jobs.
import { messageOf, quote } from '../../shared/core/errors.ts';
import { DEFAULT_GROUP } from '../../shared/core/key.ts';
import { fileError } from '../../shared/files/read-text.ts';
import type { JobDeclaration, TriggerDeclaration } from '../../shared/model/api/requests.ts';
import { zoneNamed } from '../../shared/schedule/time/zone.ts';
import { distinctNames, type NamedLine, nameOf } from './crontab-names.ts';
import { readShell } from './crontab-shell.ts';
import { type CrontabLine, splitAtPercents, TASK_NOTES, taskJobOf } from './crontab-task.ts';
import { hasUserColumn, possibleUser } from './crontab-users.ts';
import { checkedTrigger, type Imported, type ImportOptions, TIMEOUT_NOTE, targetFor } from './imported.ts';

const VARIABLE = /^([A-Za-z_]\w*)\s*=\s*(.*)$/;
/** In cronie, a `-` in front only keeps the line out of the system's log. */
const ENTRY = /^-?(@every\s+\S+|@\S+|(?:\S+\s+){4}\S+)\s+(\S.*)$/;
const TIME_FIELD = /^(?:[\d*?][\d*?,/#LW-]*|(?:(?:sun|mon|tue|wed|thu|fri|sat)[\d,/#L-]*)+(?=\s))(?:\s|$)/i;
const SECRET_NAME = /SECRET|TOKEN|PASSW(OR)?D|PASSPHRASE|CREDENTIAL|APIKEY|(^|_)(PASS|KEY|AUTH)($|_)|_PWD$/i;
const PASSWORD_IN_URL = /:\/\/[^\s/:@]*:[^\s/@$]+@/;
/** A line that is switched off, a header or diagram of the columns, a ruler, or a `#!` line. */
const NO_DESCRIPTION =
  /^(@\w+\s|[\d*][\d*,/~-]*\s+([\d*][\d*,/~-]*\s+){2}\S+\s+\S+\s|\w+=|!|[|│└┌+.]\s*[|│─-]|m(in(ute)?s?)?\W+h(ours?|r)?\W+(dom|day|mday|d)\b|[^\p{L}\p{N}]*$)/iu;

type Warn = (warning: string) => void;

interface Entry extends NamedLine, CrontabLine {
  line: number;
  description?: string;
  trigger?: TriggerDeclaration;
  overlap?: JobDeclaration['overlap'];
  task?: ReturnType<typeof taskJobOf>;
}

/** What the lines above have set. */
interface Settings {
  system: boolean;
  env: Record<string, string>;
  timeZone?: string;
}

export function importCrontab(path: string, text: string, options: ImportOptions): Imported {
  const lines = text.split('\n').map((line) => line.trim());
  const rests = lines.flatMap((line) =>
    line.startsWith('#') || VARIABLE.test(line) ? [] : (ENTRY.exec(line)?.[2] ?? []),
  );
  const system = options.system ?? hasUserColumn(path, text, rests);
  const settings: Settings = { system, env: {}, timeZone: options.tz };
  const entries: Entry[] = [];
  const warnings: string[] = [];
  let zoneless: number | undefined;
  for (const [index, line] of lines.entries()) {
    if (!line || line.startsWith('#')) continue;
    const warn: Warn = (warning) => void warnings.push(`${path}:${index + 1}: ${warning}`);
    try {
      const [, variable, value = ''] = VARIABLE.exec(line) ?? [];
      if (variable) setVariable(variable, value.replace(/^(["'])(.*)\1$/, '$2'), settings, options, warn);
      const entry = variable ? undefined : readEntry(line, settings, options, warn);
      if (entry) entries.push({ ...entry, line: index + 1, description: descriptionIn(lines[index - 1] ?? '') });
      if (entry && !settings.timeZone) zoneless ??= index + 1;
    } catch (error) {
      throw fileError(path, index + 1, messageOf(error));
    }
  }
  if (entries.length === 0 && warnings.length === 0)
    throw fileError(path, undefined, 'It holds no crontab entry, Quartz job or calendar.');

  const names = distinctNames(entries);
  const shared = new Set(entries.filter(({ name }, index) => name !== names[index]).map(({ name }) => quote(name)));
  if (shared.size > 0)
    warnings.push(
      `${path}: Several lines would be named ${[...shared].slice(0, 20).join(', ')}, so each has a suffix. Such a name can change when the crontab does: apply with --prune to delete the old job.`,
    );
  if (zoneless !== undefined)
    warnings.push(
      `${path}:${zoneless}: No time zone is set, so times are taken as UTC. Cron uses the machine's zone: pass it as --tz.`,
    );
  if (!options.urlTemplate && !options.task)
    warnings.push(
      'No shell runs here. Each job calls a handler named "command", with its line in data.command: write that handler, or pass --task to run the lines in a container.',
    );
  const jobs = entries.map((entry, index) => jobOf(entry, names[index] as string, options));
  return { document: { jobs }, warnings, notes: options.task ? TASK_NOTES : [TIMEOUT_NOTE] };
}

function setVariable(name: string, value: string, settings: Settings, options: ImportOptions, warn: Warn): void {
  if (name.toUpperCase() === 'CRON_TZ') settings.timeZone = value ? zoneNamed(value).name : options.tz;
  else if (name.toUpperCase() === 'MAILTO')
    warn('MAILTO is not carried over. To hear of failures, add a listener for run.failed.');
  else Object.defineProperty(settings.env, name, { value, enumerable: true, configurable: true });
  if (name === 'TZ')
    warn('TZ is passed to the command, and as in cron does not move the schedule. CRON_TZ or --tz does.');
  if (name === 'RANDOM_DELAY') warn('RANDOM_DELAY delays nothing here. Give the triggers jitterSeconds.');
  warnOfSecret(name, value, options, warn);
}

function warnOfSecret(name: string, value: string, { task }: ImportOptions, warn: Warn): void {
  // A path or another variable only says where the secret is.
  if (!(SECRET_NAME.test(name) && /^[^/$`]/.test(value)) && !PASSWORD_IN_URL.test(value)) return;
  const remedy = task ? 'Move it to the "secrets" of the task\'s container.' : 'Have the handler fetch it instead.';
  warn(`${name} looks like a secret, and would be stored in the job for all who can read it. ${remedy}`);
}

function readEntry(
  line: string,
  settings: Settings,
  options: ImportOptions,
  warn: Warn,
): Omit<Entry, 'line'> | undefined {
  const { expression, user, command } = splitEntry(line, settings.system);
  if (expression.toLowerCase() === '@reboot') {
    warn('@reboot is left out, since no server boots. Run that job when your program starts.');
    return undefined;
  }
  const schedule = { type: 'cron', expression, timeZone: settings.timeZone } as const;
  const trigger = checkedTrigger({ schedule }, options.now, (warning) => warn(`The schedule ${warning}`));
  const doubtful = settings.system || options.system === false ? undefined : possibleUser(command);
  if (doubtful) warn(`${quote(doubtful)} is read as the command. If it is a user, pass --system; if not, --no-system.`);
  const [script = '', ...input] = splitAtPercents(command);
  if (!options.task && input.length > 0)
    warn('In cron, % ends the command and begins its input. It is kept as it was written.');

  const shell = readShell(script);
  for (const [, name = '', value = ''] of shell.assignments.map((each) => /^(\w+)=(.*)$/s.exec(each) ?? []))
    warnOfSecret(name, value, options, warn);
  const overlap = shell.lock && (shell.lock.waits ? 'wait' : 'skip');
  if (shell.lock)
    warn(
      `${shell.lock.program} becomes "overlap: ${overlap}". Runs may share no files, so its lock may not keep out other jobs.`,
    );
  const file = shell.outputs.find((output) => !/^\/(dev|proc)\//.test(output));
  if (options.task && file)
    warn(
      `Output goes to the file ${quote(file)}, which is lost with the container unless it is on a volume. Without the redirection it reaches the task's logs.`,
    );

  const env = { ...settings.env };
  const task = options.task ? taskJobOf(options.task, { command, user, env }, warn) : undefined;
  const variant = [expression, settings.timeZone, user].join(' ');
  return { name: nameOf(shell), variant, command, user, env, trigger, overlap, task };
}

function splitEntry(line: string, system: boolean): { expression: string; user?: string; command: string } {
  const [, expression, rest = ''] = ENTRY.exec(line) ?? [];
  if (line.includes('\x1b[') && !/^[\d*@]\S*\s/.test(line))
    throw new Error("It holds a terminal's colour codes. Save the crontab without them, as `crontab -l > FILE` does.");
  if (/^export\s+\w+=/.test(line)) throw new Error('A crontab sets a variable without "export". Write NAME=value.');
  if (TIME_FIELD.test(rest))
    throw new Error(
      'There are more than five time fields. A crontab has no seconds or years: remove that field, or put the schedule in a job file, which takes six or seven.',
    );
  const [, user, command] = (system ? /^([\w.:$-]+)\s+(.*)$/ : /^()(.*)$/).exec(rest) ?? [];
  if (!expression || !command) {
    const expected = system ? 'a user and a command. If the file has no users, pass --no-system' : 'a command';
    throw new Error(`Expected five time fields or a macro, then ${expected}.`);
  }
  return { expression: expression.replace(/\s+/g, ' '), user: user || undefined, command };
}

function descriptionIn(above: string): string | undefined {
  const comment = /^#[#\s]*(.*)$/.exec(above.replace(/[\s\p{Cc}]+/gu, ' ').trim())?.[1] ?? '';
  return NO_DESCRIPTION.test(comment) ? undefined : comment.slice(0, 2000);
}

function jobOf(entry: Entry, name: string, options: ImportOptions): JobDeclaration {
  const { description, user, env, trigger, overlap, task } = entry;
  const key = { group: options.group ?? DEFAULT_GROUP, name };
  const command = splitAtPercents(entry.command).join('%');
  const data = { command, user, env: Object.keys(env).length > 0 ? env : undefined };
  return {
    ...key,
    description,
    ...(task ?? { target: targetFor('command', key, options), data }),
    ...(overlap && { overlap }),
    triggers: trigger && [trigger],
  };
}
