import assert from 'node:assert/strict';
import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import type { HandlerContext } from 'escapement/jobs';
import { createTestScheduler } from 'escapement/testing';

// #region docs
export async function command({ data, signal }: HandlerContext): Promise<string> {
  const env = { ...process.env, ...(data.env as Record<string, string>) };
  const { stdout } = await promisify(exec)(String(data.command), { env, signal });
  return stdout;
}
// #endregion

const scheduler = createTestScheduler({ handlers: { command }, patienceSeconds: 30 });
await scheduler.jobs.put('greet', { target: { type: 'handler', name: 'command' } });
await scheduler.enqueue('greet', { command: 'printf "Hello, $NAME"', env: { NAME: 'Ada' } });
await scheduler.advance({ seconds: 5 });
assert.equal((await scheduler.history('greet'))[0]?.result, 'Hello, Ada');
