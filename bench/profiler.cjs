// Loaded into each thread of the local host. Samples from just before PROFILE_AT until the file `stop` appears.
const { existsSync, renameSync, writeFileSync } = require('node:fs');
const { Session } = require('node:inspector');
const { join } = require('node:path');
const { isMainThread } = require('node:worker_threads');

const folder = process.env.PROFILE_FOLDER ?? '';
const session = new Session();
session.connect();
session.post('Profiler.enable');

function start() {
  session.post('Profiler.start');
  const startedAt = Date.now();
  const waiting = setInterval(() => {
    if (!existsSync(join(folder, 'stop'))) return;
    clearInterval(waiting);
    session.post('Profiler.stop', (_error, { profile }) => {
      const path = join(folder, isMainThread ? 'host' : 'emulators');
      writeFileSync(`${path}.part`, JSON.stringify({ ...profile, startedAt }));
      renameSync(`${path}.part`, path);
    });
  }, 200);
}
setTimeout(start, Number(process.env.PROFILE_AT) - 1000 - Date.now()).unref();
