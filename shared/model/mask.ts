// Targets and data as they may be shown. The dashboard uses this too, so it imports nothing but types.
import type { HttpTarget, Target } from './target.ts';

export const MASK = '******';

/** What stands in a secret's place. */
type Hide = (secret: unknown) => string;

const plainly: Hide = () => MASK;

function looksSecret(name: string): boolean {
  return /password|passwd|secret|key|token|credential|authorization|cookie|signature/i.test(name);
}

/** Hides the values, at any depth, whose names look secret. */
export function maskData<Value>(value: Value, hide: Hide = plainly): Value {
  if (Array.isArray(value)) return value.map((each) => maskData(each, hide)) as Value;
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([name, each]) => [
    name,
    looksSecret(name) ? hide(each) : maskData(each, hide),
  ]);
  return Object.fromEntries(entries);
}

/** For lists. A reference to a secret is no secret, and stays. */
export function maskTarget(target: Target, hide: Hide = plainly): Target {
  if (target.type !== 'http') return target;
  const masked = { ...target, url: maskUrl(target.url, hide), body: maskData(target.body, hide) };
  if (!target.headers) return masked;
  const entries = Object.entries(target.headers).map(([name, value]) => [
    name,
    typeof value === 'string' && isSecretHeader(name) ? hide(value) : value,
  ]);
  return { ...masked, headers: Object.fromEntries(entries) };
}

export function isSecretHeader(name: string): boolean {
  return looksSecret(name) || /auth/i.test(name);
}

const PARAMETER = /([?&])([^=&#?]*)=([^&#]*)/g;

function maskUrl(url: string, hide: Hide = plainly): string {
  return url.replace(PARAMETER, (all, mark, name, value) =>
    looksSecret(name) ? `${mark}${name}=${hide(value)}` : all,
  );
}

/** The texts that a list hides in the URL and in the body. */
export function secretsIn({ url, body }: Pick<HttpTarget, 'url' | 'body'>): Record<'url' | 'body', string[]> {
  const within = (value: unknown, hidden: boolean): string[] => {
    if (typeof value !== 'object' || value === null) return hidden ? [String(value)] : [];
    return Object.entries(value).flatMap(([name, each]) => within(each, hidden || looksSecret(name)));
  };
  const parameters = [...url.matchAll(PARAMETER)].filter(([, , name = '']) => looksSecret(name));
  return { url: parameters.map(([, , , value = '']) => value), body: within(body, false) };
}

/** A target in a few words, with no secret in them. */
export function describeTarget(target: Target): string {
  if (target.type === 'http') return `${target.method ?? 'POST'} ${maskUrl(target.url)}`;
  if (target.type === 'job') return `job ${target.group ?? 'DEFAULT'}/${target.name}`;
  return target.type === 'handler' ? target.name : target.arn;
}
