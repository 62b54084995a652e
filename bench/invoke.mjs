// Invokes one function's bundle as Lambda would, one event at a time, then prints its peak memory in kB.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const [folder, name, count] = process.argv.slice(2);
const { handler } = createRequire(import.meta.url)(`${folder}/${name}/index.js`);
const context = { getRemainingTimeInMillis: () => 900_000 };

/**
 * @param {string} operation
 * @param {object} input
 * @returns {Promise<{ Messages?: { MessageId: string, Body: string }[] }>}
 */
async function sqs(operation, input) {
  const headers = { 'content-type': 'application/x-amz-json-1.0', 'x-amz-target': `AmazonSQS.${operation}` };
  const response = await fetch(process.env.AWS_ENDPOINT_URL_SQS ?? '', {
    method: 'POST',
    headers,
    body: JSON.stringify(input),
  });
  return /** @type {object} */ (await response.json());
}

if (name === 'api') {
  const triggers = [{ schedule: { type: 'simple', intervalSeconds: 3600 } }];
  for (let first = 0; first < Number(count); first += 1000) {
    const jobs = Array.from({ length: 1000 }, (_, index) => ({
      name: `j${first + index}`,
      target: { type: 'handler', name: 'nothing' },
      triggers,
    }));
    const { statusCode, body } = await handler({
      httpMethod: 'POST',
      path: '/v1/apply',
      body: JSON.stringify({ jobs }),
    });
    if (statusCode !== 200) throw new Error(body);
  }
} else if (name === 'tick') await handler({}, context);
else {
  for (const QueueUrl of Object.values(JSON.parse(process.env.ESCAPEMENT ?? '').queueUrls).reverse()) {
    for (;;) {
      const [message] = (await sqs('ReceiveMessage', { QueueUrl })).Messages ?? [];
      if (!message) break;
      await handler({ Records: [{ messageId: message.MessageId, body: message.Body }] }, context);
    }
  }
}
// On Linux, maxRSS starts at the size of the process that launched this one.
const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
const peak = /VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS;
process.stdout.write(`PEAK ${peak}\n`, () => process.exit(0));
