// Splits a CSV file into rows, and finds its header and the columns that hold dates.
import { parse } from 'csv-parse/sync';
import { messageOf, quote } from '../../shared/core/errors.ts';
import { fileError } from '../../shared/files/read-text.ts';
import { DATE_ORDERS, readDays, serialDay } from './csv-dates.ts';

export interface Row {
  line: number;
  cells: string[];
}

export interface Table {
  /** In lower case, with spaces between words. It is empty if the file has no header. */
  header: string[];
  rows: Row[];
}

/** The columns of a date and, where there is one, of the last day of its range. */
export interface DateColumns {
  start: number;
  end?: number;
}

const DELIMITERS = [',', ';', '\t', '|'];
/** How many lines are read to tell the delimiter. */
const SAMPLE_LINES = 60;
/** The start of a crontab, JSON, YAML or SQL, any of which may hold a date between commas. */
const OTHER_FORMAT =
  /^(?:[\d*][\d*,/~-]*\s+[\d*][\d*,/~-]*\s+[\d*?L][\w*,/~-]*\s+[\w*,/-]+\s+[\w*?,/#-]+\s|@\w+\s|(?!sep=)\w+\s*=|[{[]|--|\/\*|[a-z]\w*:\s*$|(INSERT INTO|CREATE TABLE|COPY) )/;
/** A name with a digit might be the end of a range, so it is not set apart. */
const NAMED_DATE = /^(\d{1,4}[-/.]\d\d?[-/.]\d{2,4})(?::|\s+[-–—])?\s+(\p{L}\D*)$/u;
const DATE = /\b(dates?|datum|fecha|data|dato|day|when|observed)\b|日期|日付|月日|날짜|дата/;
const START = /\b(start|starts|from|begin|begins|first|von|beginn|du|desde|inicio|van)\b|startdat|début|开始|開始/;
const END = /\b(end|ends|to|until|till|through|last|bis|ende|fin|au|hasta|tot)\b|enddat|结束|終了/;
const BOOKKEEPING = /creat|updat|modif|export|print|remind|added|generat/;

export function isDate(cell: string): boolean {
  return DATE_ORDERS.some((order) => readDays(cell, order) !== undefined);
}

/** Whether the first lines of a text are a table with dates in it, or under a header that promises them. */
export function looksLikeCsv(text: string): boolean {
  if (/^\s*"?sep=."?[,;\t]*$/im.test(text.slice(0, 20))) return true;
  const first = /^[ \t]*([^#\s].*)/m.exec(text)?.[1] ?? '';
  if (OTHER_FORMAT.test(first)) return false;
  const rows = sample(text, delimiterOf(text)).filter(({ cells }) => !cells[0]?.startsWith('#'));
  // The text may not be decoded yet, so 2027年1月1日 may show other characters between its numbers.
  const promisesDates = /^((start |holiday )?dates?|datum|fecha|year)$|^20\d\d[\x80-\xff]\D\d/i;
  const headsRange = (cells: string[]): boolean =>
    [/^(start|from|von)$/i, /^(end|to|until|bis)$/i].every((name) => cells.some((cell) => name.test(cell)));
  return rows.some(({ cells }) => headsRange(cells) || cells.some((cell) => isDate(cell) || promisesDates.test(cell)));
}

export function readTable(path: string, text: string): Table {
  const [hint = '', declared] = /^\s*"?sep=(.)"?[,;\t]*$/im.exec(text.slice(0, 20)) ?? [];
  const body = text.replace(hint, hint.replace(/.+/g, ''));
  let rows: Row[];
  try {
    rows = rowsOf(body, declared ?? delimiterOf(body));
  } catch (error) {
    throw fileError(path, undefined, `It could not be read as CSV: ${messageOf(error).slice(0, 200)}`);
  }
  // A row that is commented out. "#" alone heads a column of numbers, and "#1" may be one of them.
  rows = rows.filter(({ cells }) => !(/^#(?!\d{1,3}$)/.test(cells[0] ?? '') && cells.some(isDate)));
  return withDatePartsJoined(splitAtHeader(rows));
}

function rowsOf(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  parse(text, {
    delimiter,
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
    on_record(record: string[], { lines }): null {
      // Spreadsheets keep a cell as text by writing it as ="…" or after an apostrophe.
      const cells = record.map((cell) =>
        cell
          .replace(/[\0\u200b\u200e\u200f]/g, '')
          .trim()
          .replace(/^="(.*)"$|^'(.*?)'?$|^"(.*)"$/, '$1$2$3'),
      );
      if (cells.some(Boolean)) rows.push({ line: lines, cells: withNameApart(cells) });
      return null;
    },
  });
  return rows;
}

/** In a plain list the name follows the date after a space, a dash or a colon, or as a comment. */
function withNameApart(cells: string[]): string[] {
  const [first = '', ...rest] = cells;
  const named = rest.length === 0 ? NAMED_DATE.exec(first) : null;
  const [, date, name = ''] = /^([^#]*\S)\s+#\s*(.*)$/.exec(first) ?? named ?? [];
  return date !== undefined && (named || isDate(date)) ? [date, name, ...rest] : cells;
}

function sample(text: string, delimiter: string): Row[] {
  // Each line is read alone, so that a stray quote spoils no other.
  return text.split('\n', SAMPLE_LINES).flatMap((line) => {
    try {
      return rowsOf(line, delimiter);
    } catch {
      return [];
    }
  });
}

/** The delimiter that sets the most dates apart, or failing that splits the most rows. */
function delimiterOf(text: string): string {
  const scored = DELIMITERS.map((delimiter) => {
    const rows = sample(text, delimiter);
    const dates = rows.flatMap(({ cells }) => cells).filter(isDate).length;
    return { delimiter, dates, split: rows.filter(({ cells }) => cells.length > 1).length };
  });
  return scored.sort((a, b) => b.dates - a.dates || b.split - a.split)[0]?.delimiter ?? ',';
}

/** What is above the header is a title, which may hold a date of its own. */
function splitAtHeader(rows: Row[]): Table {
  const isData = ({ cells }: Row): boolean =>
    cells.some(
      (cell) =>
        isDate(cell) || lacksYear(cell) || /^\d{1,4}[-/.](\d\d?[-/.]|\d\d?$|\p{L}{3})|^(\d\d?|\d{5,8})$/u.test(cell),
    );
  const isTitle = ({ cells }: Row): boolean =>
    cells.filter(Boolean).length <= 2 && (BOOKKEEPING.test(words(cells[0] ?? '')) || /:$/.test(cells[0] ?? ''));
  const isYears = ({ cells }: Row): boolean =>
    !cells.some(isDate) && cells.filter((cell) => /^20\d\d$/.test(cell)).length > 1;
  const namesDates = ({ cells }: Row): boolean =>
    !cells.some(isDate) && cells.some((cell) => /^(dates?|datum|fecha|(start|holiday) date)$/.test(words(cell)));
  const first = rows.findIndex((row) => isData(row) && !isTitle(row) && !isYears(row));
  const above = first < 0 ? rows : rows.slice(0, first);
  // A title that looks like data fills other columns than the data does, so a header may still follow it.
  const named = rows.slice(0, Math.max(first, 0) + 4).findIndex(namesDates);
  const column = rows[named]?.cells.findIndex((cell) => DATE.test(words(cell))) ?? -1;
  const isHeader = named >= 0 && !rows.slice(0, named).some((row) => !isTitle(row) && isDate(row.cells[column] ?? ''));
  const width = ({ cells }: Row): number => (cells.some(isDate) ? 0 : cells.filter(Boolean).length);
  const widest = Math.max(0, ...above.slice(-SAMPLE_LINES).map(width));
  const at = isHeader ? named : above.map(width).lastIndexOf(widest);
  return { header: rows[at]?.cells.map(words) ?? [], rows: rows.slice(at + 1) };
}

function lacksYear(cell: string): boolean {
  return /\p{L}/u.test(cell) && isDate(`${cell} 2028`);
}

export function words(cell: string): string {
  return cell.replace(/(?<=[a-z])(?=[A-Z])|[_\s]+/g, ' ').toLowerCase();
}

/** Makes one column of separate ones for the year, the month and the day. */
function withDatePartsJoined({ header, rows }: Table): Table {
  const parts = [/^(year|jahr)$/, /^(month|monat)$/, /^(day|tag)$/].map((name) =>
    header.findIndex((h) => name.test(h)),
  );
  if (parts.includes(-1) || rows.some(({ cells }) => cells.some(isDate))) return { header, rows };
  const joined = (cells: string[]): string[] => [
    parts.map((at) => cells[at] ?? '').join('-'),
    ...cells.filter((_, at) => !parts.includes(at)),
  ];
  return {
    header: ['date', ...joined(header).slice(1)],
    rows: rows.map(({ line, cells }) => ({ line, cells: joined(cells) })),
  };
}

export function dateColumnsOf(path: string, { header, rows }: Table, chosen: string[] = []): DateColumns[] {
  const refuse = (reason: string): Error => fileError(path, undefined, reason);
  const named = (pattern: RegExp, at: number): boolean => pattern.test(header[at] ?? '');
  const width = rows.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const all = Array.from({ length: width }, (_, at) => at);
  const holdsDate = (cell: string, at: number): boolean =>
    isDate(cell) || (serialDay(cell) !== undefined && [DATE, START, END].some((pattern) => named(pattern, at)));
  let columns = chosen.map((name) => {
    const at = header.includes(words(name)) ? header.indexOf(words(name)) : Number(name) - 1;
    if (!all.includes(at)) throw refuse(`--date-column ${quote(name)} is not a column's name, or its number from 1.`);
    return at;
  });
  if (columns.length === 0) {
    columns = all.filter((at) => rows.some(({ cells }) => holdsDate(cells[at] ?? '', at)));
    // A holiday may be named after its date, and a row may tell when it was edited.
    const likely = columns.filter((at) => {
      const filled = rows.map(({ cells }) => cells[at] ?? '').filter(Boolean);
      const mostlyDates = 2 * filled.filter((cell) => holdsDate(cell, at)).length >= filled.length;
      return !named(BOOKKEEPING, at) && (mostlyDates || [DATE, START, END].some((pattern) => named(pattern, at)));
    });
    if (likely.length > 0) columns = likely;
  }
  // With no date to be found, the column that should hold them gives the clearest error.
  if (columns.length === 0) columns = all.filter((at) => named(DATE, at)).slice(0, 1);
  const [start, end] = columns;
  if (start === undefined) throw refuse('It holds no date. Write dates like 2027-12-25.');
  if (end !== undefined && columns.length === 2) {
    if (named(END, end) && !named(END, start)) return [{ start, end }];
    if (named(END, start) && !named(END, end)) return [{ start: end, end: start }];
  }
  if (end === undefined || chosen.length > 0 || columns.every((at) => named(/^\d{4}$/, at)))
    return columns.map((at) => ({ start: at }));
  const names = columns.map((at) => (header[at] ? quote(header[at]) : at + 1)).join(' and ');
  throw refuse(
    `The columns ${names} hold dates. Choose with --date-column, or head them "start" and "end" if they are ranges.`,
  );
}
