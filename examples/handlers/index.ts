// What `npm start` loads unless you pass --handlers. Each exported function is a handler.
import { setTimeout } from 'node:timers/promises';
import type { HandlerContext } from 'escapement';

export function hello({ data }: HandlerContext): string {
  return `Hello, ${data.name ?? 'world'}!`;
}

/** Fails until the job's data has a `recipient`. */
export function report({ data }: HandlerContext): string {
  if (!data.recipient) throw new Error('No recipient. Add "recipient" to the data of this job.');
  return `Sent to ${data.recipient}.`;
}

/** Takes `data.seconds`, and stops if it is cancelled. */
export async function slow({ data, signal }: HandlerContext): Promise<void> {
  await setTimeout(Number(data.seconds ?? 30) * 1000, undefined, { signal });
}

/** With `persistData`, each run sees what the last one handed back. */
export function count({ data }: HandlerContext): { data: object } {
  return { data: { ...data, count: Number(data.count ?? 0) + 1 } };
}
