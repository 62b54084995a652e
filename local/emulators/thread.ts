// The entry point of the emulators' thread. A thread gets a core of its own, and cannot outlive the process.
import { parentPort, workerData } from 'node:worker_threads';
import { serveEmulators } from './serve.ts';

const { dynamoUrl, sqsUrl, close } = await serveEmulators(workerData.path);
parentPort?.once('message', () => close().then(() => parentPort?.postMessage('closed')));
parentPort?.postMessage({ dynamoUrl, sqsUrl });
