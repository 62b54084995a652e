// One deployed function, with its own environment.
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';

const { handler } = createRequire(import.meta.url)(workerData);
parentPort.on('message', async ({ event, port }) => {
  port.postMessage(await handler(event, { getRemainingTimeInMillis: () => 900_000 }));
});
