// What a user would do first, against any running scheduler that has the example handlers.
import { expect } from 'vitest';
import { all, until } from '../support/processes.ts';

export async function exercise(client, key = { group: 'e2e 100%', name: 'a/b#字' }) {
  const runsOf = (job, state) => all(client.runs.list({ job, state }));
  await client.calendars.put('holidays', { type: 'holiday', dates: ['2020-01-01'] });
  await client.listeners.put('then', {
    events: ['run.failed'],
    match: { jobName: 'broken' },
    target: { type: 'job', name: 'after' },
  });
  await client.jobs.put('after', { target: { type: 'handler', name: 'hello' } });
  await client.jobs.put('broken', {
    target: { type: 'handler', name: 'report' },
    retry: { maxAttempts: 2, backoffSeconds: 1 },
  });
  const triggers = [{ schedule: { type: 'simple', intervalSeconds: 2, repeatCount: 2 }, calendar: 'holidays' }];
  await client.jobs.put(key, {
    target: { type: 'handler', name: 'count' },
    persistData: true,
    durable: true,
    triggers,
  });
  await client.enqueue('broken');

  await until(
    async () => (await runsOf(key, 'succeeded')).length === 3 && (await runsOf('after', 'succeeded')).length === 1,
    120,
  );
  expect((await client.jobs.get(key)).data).toEqual({ count: 3 });
  expect(await runsOf('broken')).toMatchObject([
    { state: 'failed', attempts: 2, error: expect.stringContaining('No recipient') },
  ]);
  for (const run of await runsOf(key)) expect(run.startedAt >= run.scheduledAt).toBe(true);
  await expect(client.jobs.get('missing')).rejects.toMatchObject({ status: 404 });
}
