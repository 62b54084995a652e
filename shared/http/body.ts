import { messageOf, SchedulerError } from '../errors.ts';
import { checkExactNumber, decodeText } from '../input/text.ts';
import { LIMITS } from '../model/limits.ts';

export function tooLarge(): SchedulerError {
  return new SchedulerError('TOO_LARGE', 'The request is over the limit of 5 MB. Split it into several.');
}

/** JSON, whatever the content type says: `curl -d` calls it a form. No body reads as `{}`. */
export function readBody(bytes: Uint8Array): unknown {
  if (bytes.length > LIMITS.requestBytes) throw tooLarge();
  const text = decodeText(bytes);
  if (text.trim() === '') return {};
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new SchedulerError('INVALID', `The body is not JSON: ${messageOf(error).slice(0, 200)}`);
  }
  if (/\d{16}|\de\+?\d{3}/i.test(text)) checkNumbers(text);
  return value;
}

function checkNumbers(json: string): void {
  let inText = false;
  for (const [token] of json.matchAll(/\\.|"|-?\d[\d.e+-]*/gi)) {
    if (token === '"') inText = !inText;
    else if (!inText) checkExactNumber(token);
  }
}
