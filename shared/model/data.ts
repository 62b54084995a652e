import * as z from 'zod';
import { quote } from '../errors.ts';
import { isObject } from '../input/schema.ts';
import { LIMITS } from './limits.ts';

/** A user's JSON object. */
export type Data = Record<string, unknown>;

/** Passes the object through untouched: a copy made field by field would lose `__proto__`. */
export const dataSchema = z
  .unknown()
  .check((context) => {
    const message = faultInData(context.value);
    if (message) context.issues.push({ code: 'custom', message, input: context.value });
  })
  .meta({ type: 'object', description: 'Any JSON object, up to 64 KB and 32 levels deep.' }) as z.ZodType<Data, Data>;

export function faultInData(value: unknown): string | undefined {
  if (!isObject(value)) return `${quote(value)} is not a JSON object. Write it as {"key": value}.`;
  if (isDeeperThan(value, LIMITS.dataDepth)) return `is nested over the limit of ${LIMITS.dataDepth} levels.`;
  const bytes = byteLength(JSON.stringify(value));
  if (bytes <= LIMITS.dataBytes) return undefined;
  return `${bytes.toLocaleString('en-US')} bytes is over the limit of 64 KB. Store it elsewhere and pass a reference.`;
}

export function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isDeeperThan(child, levels - 1));
}

export function byteLength(text: string): number {
  return Buffer.byteLength(text);
}

/** The start of `text` that fits in `bytes` of UTF-8, never ending inside a character. */
export function cutToBytes(text: string, bytes: number): string {
  if (text.length * 3 <= bytes) return text;
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}

/** JSON with its fields in order, so that equal declarations have equal text. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_name, part: unknown) =>
    isObject(part) ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1))) : part,
  );
}
