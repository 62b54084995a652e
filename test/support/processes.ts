import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as wait } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { EscapementClient } from '../../client/index.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist', 'cli.js');

const cleanUps = [];
afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'escapement-test-'));
  cleanUps.push(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents);
  return folder;
}

/** Starts a program in a process group of its own, which is ended when the test file is done. */
export function launch(command, args, { env, input, ...options } = {}) {
  const child = spawn(command, args, {
    ...options,
    detached: true,
    env: { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined, ...env },
  });
  const running = { child, stdout: '', stderr: '', code: undefined, ended: undefined, signal: undefined };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  running.ended = once(child, 'close').then(([code]) => Object.assign(running, { code: code ?? -1 }));
  running.signal = (signal) => {
    if (running.code === undefined && child.exitCode === null && child.signalCode === null)
      process.kill(-child.pid, signal);
    return running.ended;
  };
  cleanUps.push(() => running.signal('SIGKILL'));
  return running;
}

export async function run(command, args, options) {
  const { code, stdout, stderr } = await launch(command, args, options).ended;
  if (code !== 0)
    throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stdout.slice(-3000)}\n${stderr.slice(-3000)}`);
  return stdout;
}

export const cli = (args, options) => launch(process.execPath, [CLI, ...args], options).ended;

/** For real processes, whose clocks cannot be moved. */
export async function until(check, seconds = 40) {
  for (const end = Date.now() + seconds * 1000; ; await wait(50)) {
    const value = await check();
    if (value) return value;
    if (Date.now() > end) throw new Error(`Gave up waiting for: ${check}`);
  }
}

export async function startHost(
  flags = [],
  { command = [process.execPath, CLI], dataDir = scratch(), ...options } = {},
) {
  const host = launch(
    command[0],
    [...command.slice(1), 'dev', '--port', '0', '--data-dir', dataDir, ...flags],
    options,
  );
  const url = await until(() => {
    if (host.code !== undefined) throw new Error(`The host ended: ${host.stdout}${host.stderr}`);
    return /running at (\S+)/.exec(host.stdout)?.[1];
  });
  return Object.assign(host, { url, dataDir, client: new EscapementClient({ url }) });
}

/** A loopback server that keeps the requests it gets. */
export async function listen(respond = (_request, response) => response.end('ok')) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const body = await incoming.toArray().then(Buffer.concat, () => undefined);
    if (!body) return;
    const request = { method: incoming.method, url: incoming.url, headers: incoming.headers, body: String(body) };
    requests.push(request);
    respond(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  cleanUps.push(close);
  const { port } = server.address();
  return { url: `http://127.0.0.1:${port}`, port, requests, close };
}

export async function freePort() {
  const { port, close } = await listen();
  await close();
  return port;
}

export async function all(source) {
  const items = [];
  for await (const item of source) items.push(item);
  return items;
}
