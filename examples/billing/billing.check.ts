// Two months of billing in a moment. It uses Node's own test runner, and any other would do.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { createTestScheduler } from 'escapement/testing';
import { parse } from 'yaml';
import * as handlers from './handlers.ts';

test('customers are billed on their own days, and a card that keeps failing pages someone', async () => {
  const pages: string[] = [];
  const services: handlers.Services = {
    charge: async ({ customer }): Promise<void> => assert.equal(customer, 1, 'Card declined'),
    page: (message): unknown => pages.push(message),
  };
  const scheduler = createTestScheduler({
    now: '2027-03-01',
    handlers: { ...handlers, hooks: { setup: () => services } },
  });
  await scheduler.apply(parse(readFileSync(new URL('jobs.yaml', import.meta.url), 'utf8')));

  await scheduler.advance({ days: 58 });

  const runs = await scheduler.history({ group: 'billing', name: 'customer-1' });
  // The clocks change on 28 March, and 25 April is a Sunday.
  assert.deepEqual(
    runs.map((run) => run.scheduledAt),
    ['2027-03-25T08:00:00.000Z', '2027-04-23T07:00:00.000Z'],
  );
  assert.deepEqual(pages, ['Billing customer-2 gave up after 4 attempts: Card declined']);
});
