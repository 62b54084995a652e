// Tells a crontab from other text, and says what a file that is not read looks like.
import { rootNameOf } from './xml.ts';

const TIME_FIELD =
  /^(?:[\d*?~][\w*?~,/#-]*|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|sun|mon|tue|wed|thu|fri|sat)[\w,/-]*)$/i;
const MACRO = /^@(?:reboot|yearly|annually|monthly|weekly|daily|midnight|hourly)\b|^@[a-z]+\s+[\w/.~$-]+(?:\s|$)/;
const VARIABLE = /^[A-Za-z_]\w*\s*=/;

/** What a file looks like, and what to do about it. The first that matches is used. */
const KINDS: [pattern: RegExp, kind: string, advice?: string][] = [
  [/^%PDF-/, 'a PDF document'],
  [/^PK\p{Cc}/u, 'a zip archive, such as an .xlsx or a .jar', 'Save a sheet as CSV, or import the source folder.'],
  [/^\xd0\xcf\p{Cc}\xe0/u, 'an Office document', 'Save a sheet as CSV.'],
  [/^\xca\xfe\xba\xbe/, 'a compiled Java class', 'Import its source.'],
  [/^\p{Cc}\x8b/u, 'a gzip archive', 'Unpack it first.'],
  [/[^\P{Cc}\t\n\f\r\x7f-\x9f].*[^\P{Cc}\t\n\f\r\x7f-\x9f]/su, 'a binary file'],
  [/\0/, 'text with a NUL character in it', 'Remove that, as `tr -d "\\000"` does.'],
  [/^\{\\rtf/, 'rich text', 'Save it as plain text.'],
  [
    /^\s*(<!--.*?-->\s*)?<(!doctype html|html|head|body|div|table|meta)\b/is,
    'a web page',
    'Download the file itself, not the page that shows it.',
  ],
  [/<Task\b[^>]*schemas\.microsoft\.com/, 'a Windows Task Scheduler task'],
  [/<plist\b/, 'a launchd property list'],
  [/\bAWS::\w+::/, 'a CloudFormation template', "Pass --eventbridge to read the account's schedules."],
  [
    /"(ScheduleExpression|Schedules)"\s*:|^\s*ScheduleExpression:/m,
    'an EventBridge schedule',
    'Pass --eventbridge to read it from the account.',
  ],
  [
    /^\s*(insert\s+into|create\s+table|copy|drop\s+table)\b.*\bqrtz_/im,
    "an SQL dump of Quartz's tables",
    'Load it into a database, and pass --quartz-db.',
  ],
  [/^\s*(insert\s+into|create\s+(table|event|or)|select\s.*(\bfrom\b|\()|alter\s+table)/im, 'SQL'],
  [/"crons"\s*:\s*\[\s*\{/, "Vercel's vercel.json"],
  [/^["']?on["']?:|^\s+runs-on:/m, 'a GitHub Actions workflow'],
  [/^\s*\[(Timer|Unit|Service)\]|^\s*OnCalendar=/m, 'a systemd timer or unit'],
  [/^\s*"?apiVersion"?\s*:/m, 'a Kubernetes manifest with no CronJob'],
  [
    /^(jobs|calendars|listeners|triggers|throttles):|^\s*\{\s*"(jobs|calendars|listeners|triggers|throttles)"\s*:/m,
    'a job file',
    'Pass it to "escapement apply".',
  ],
  [
    /^org\.quartz\./m,
    "Quartz's settings",
    'They hold no schedules. Import the XML file that they name, or pass --quartz-db.',
  ],
  [/^spring[.:]/m, "Spring's configuration", 'Import the source folder that holds it.'],
  [/^\s*(resource|provider|module)\s+"/m, 'Terraform'],
  [/^\s*pipeline\s*\{/m, 'a Jenkinsfile'],
  [/^FROM\s+\S+(\s+AS\s+\S+)?$/m, 'a Dockerfile'],
  [/^\s*BEGIN:VCARD/i, 'a vCard'],
  [/^\s*BEGIN:VEVENT/im, 'part of an .ics file', 'It must start with BEGIN:VCALENDAR.'],
  [/^(\d+|@\w+)\s+\d+\s+[a-z][\w.-]*\s+\S/m, 'an anacrontab'],
  [/^#!/, 'a script'],
  [/^```|^#+ .*\n\n[A-Z][a-z]* \w+ /m, 'Markdown'],
  [
    /^\s*(import|package|using|from|def|function|const|class|public|require|every)\s+\S/m,
    'source code with no @Scheduled',
  ],
  [/^\s*\[[\w. "-]+\]\s*$/m, 'an INI or TOML file'],
  [/^\s*(\/\/.*\s*)*[{[]/, 'JSON'],
  [/^(---|(- )?[\w.-]+:(\s.*)?)$/m, 'YAML'],
  [/^(export )?[\w.-]+\s*=/m, 'a file of settings'],
  [/^.*([,;\t]).*\n.*\1/, 'a table with no column of dates'],
];

/** A crontab with some faulty lines is still a crontab, so that its reader can say which line is wrong. */
export function isCrontab(text: string): boolean {
  const lines = text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'));
  const entries = lines.filter(looksLikeEntry).length;
  const others = lines.filter((line) => !looksLikeEntry(line) && !VARIABLE.test(line));
  if (text.includes('\0')) return false;
  if (entries === 0) return others.length === 0 && lines.some((line) => /^(SHELL|MAILTO|CRON_TZ)\b/.test(line));
  if (others.length <= 1 || entries > 2 * others.length) return true;
  const rest = `${text.startsWith('#!') ? '#!\n' : ''}${others.join('\n')}`;
  return others.length <= 2 * entries && !rootNameOf(text) && !KINDS.some(([pattern]) => pattern.test(rest));
}

function looksLikeEntry(line: string): boolean {
  const words = line.split(/\s+/);
  const [first = '', second = ''] = words;
  const isValue = /^[a-z].*[:=]|^[["'{<(|]|^(-|\/\/)$/i.test(first) || second === '=';
  const isAnacron = /^\S+\s+\d+\s+[a-z][\w.-]{3}/i.test(line);
  if (isValue || isAnacron || !(MACRO.test(line) || TIME_FIELD.test(first) || TIME_FIELD.test(second))) return false;
  const fields = words.slice(0, 5).filter((word) => TIME_FIELD.test(word));
  if (fields.some((field) => field.startsWith('*'))) return fields.length >= 3;
  return MACRO.test(line) || (fields.length === 5 && /[a-z]/i.test(words.slice(5).join('')));
}

/** One or two sentences, such as "It looks like SQL, which is not read." */
export function describeFile(text: string): string {
  if (text.split('\n').every((line) => /^\s*(#|$)/.test(line)))
    return text.trim() ? 'It holds only comments.' : 'It is empty.';
  const start = text.slice(0, 20_000).replace(/\n\s*\n/g, '\n\n');
  const root = rootNameOf(text);
  const xmlKinds = /web page|Windows|launchd/;
  const [, kind, advice] = KINDS.find(([pattern, name]) => (!root || xmlKinds.test(name)) && pattern.test(start)) ?? [];
  if (!kind && !root)
    return 'It looks like text with no schedule in it: no line has the five time fields of a crontab.';
  return `It looks like ${kind ?? `XML whose root is <${root}>`}, which is not read.${advice ? ` ${advice}` : ''}`;
}
