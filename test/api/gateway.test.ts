import { expect, test } from 'vitest';
import { answerGateway } from '../../functions/gateway.ts';
import { cluster, every, handler } from '../support/cluster.ts';

async function gateway() {
  const { scheduler, host } = await cluster({ inMemory: true, processes: 1 });
  await scheduler.jobs.put('j', { target: handler('ok') });
  const send = (httpMethod, path, headers = null) =>
    answerGateway(host.engines[0], { httpMethod, path, headers, queryStringParameters: null, body: null });
  return { scheduler, send };
}

test('a request whose method was overridden changes nothing', async () => {
  const { send } = await gateway();
  expect((await send('DELETE', '/v1/jobs/DEFAULT/j', { 'X-HTTP-Method-Override': 'DELETE' })).statusCode).toBe(400);
  expect((await send('GET', '/v1/jobs/DEFAULT/j')).statusCode).toBe(200);
});

test('an answer that Lambda could not return says so', async () => {
  const { scheduler, send } = await gateway();
  for (let index = 0; index < 110; index++)
    await scheduler.triggers.put(`t${index}`, {
      job: { name: 'j' },
      ...every(900),
      data: { text: 'x'.repeat(60_000) },
    });
  const { statusCode, body } = await send('GET', '/v1/jobs/DEFAULT/j');
  expect([statusCode, JSON.parse(body).detail]).toEqual([413, expect.stringContaining('6 MB')]);
  expect((await send('GET', '/v1/triggers')).statusCode).toBe(200);
});
