// The modelled bills are counted and not timed, so they can be held to a limit.
import { expect, test } from 'vitest';
import { dollarsAllIn } from '../../../bench/prices.ts';
import { appliedTogether, cronJobs, MONTH, measure, USERS } from '../../../bench/users.ts';

async function billOf(user) {
  const { steady, lateness } = await measure(user);
  expect(Math.min(...lateness)).toBeGreaterThanOrEqual(0);
  const dollars = dollarsAllIn(steady);
  return { aMillion: (dollars / lateness.length) * 1e6, aMonth: (dollars * MONTH) / user.countMs, lateness };
}

test('jobs that were created one by one cost what jobs that were applied together do', async () => {
  // Ticks come at random within their minute, and one more or fewer would be 2% of a three-minute count.
  const when = { settleMs: 360_000, countMs: 600_000 };
  const together = await billOf({ ...appliedTogether(200, '* * * * *'), ...when });
  const singly = await billOf({ ...cronJobs(Array(200).fill('* * * * *')), ...when });
  expect(singly.aMillion).toBeLessThan(1.02 * together.aMillion);
});

test('a fire that is due alone costs under $8 a million, and starts as soon as it has been read and written', async () => {
  const { aMillion, aMonth, lateness } = await billOf(USERS.everySecond);
  expect(aMillion).toBeLessThan(8);
  expect(aMonth).toBeLessThan(20);
  expect(Math.max(...lateness)).toBeLessThanOrEqual(24);
});

test('twenty 30 s jobs on every minute cost under $15 a month', async () => {
  expect((await billOf({ ...USERS.slowMinutely, countMs: 600_000 })).aMonth).toBeLessThan(15);
});

test('a million scattered timers cost under $16', async () => {
  expect((await billOf({ ...USERS.timers, countMs: 1_800_000 })).aMillion).toBeLessThan(16);
});
