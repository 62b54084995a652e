// Standard Webhooks signatures (standardwebhooks.com).
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

const PREFIX = 'whsec_';

export function makeSigningSecret(): string {
  return PREFIX + randomBytes(32).toString('base64');
}

export function signatureHeaders(secret: string, id: string, now: number, body: string): Record<string, string> {
  const timestamp = String(Math.floor(now / 1000));
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${sign(secret, id, timestamp, body)}`,
  };
}

export interface VerifyOptions {
  /** @default 300 */
  toleranceSeconds?: number;
  /** @default Date.now() */
  now?: number;
}

export type WebhookHeaders = Record<string, string | string[] | undefined> | { get(name: string): string | null };

/** True if a request came from the scheduler, unaltered and lately. `body` must be the raw body, not parsed JSON. */
export function verifyWebhook(
  secret: string,
  body: string | Uint8Array,
  headers: WebhookHeaders,
  options: VerifyOptions = {},
): boolean {
  const { toleranceSeconds = 300, now = Date.now() } = options;
  const header = (name: string): string => {
    if (typeof headers.get === 'function') return headers.get(name) ?? '';
    return String(Object.entries(headers).find(([each]) => each.toLowerCase() === name)?.[1] ?? '');
  };
  const timestamp = header('webhook-timestamp');
  if (!/^\d+$/.test(timestamp) || Math.abs(now / 1000 - Number(timestamp)) > toleranceSeconds) return false;
  const expected = Buffer.from(`v1,${sign(secret, header('webhook-id'), timestamp, body)}`);
  const offered = header('webhook-signature')
    .split(' ')
    .map((each) => Buffer.from(each));
  return offered.some((each) => each.length === expected.length && timingSafeEqual(each, expected));
}

function sign(secret: string, id: string, timestamp: string, body: string | Uint8Array): string {
  const key = Buffer.from(secret.trim().replace(PREFIX, ''), 'base64');
  if (key.length === 0) throw new Error('The signing secret is empty. It should look like "whsec_" and then base64.');
  return createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64');
}
