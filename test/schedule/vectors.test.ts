import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkMatchesSomething } from '../../shared/schedule/check.ts';
import { planOf } from '../../shared/schedule/plan.ts';
import { NOW, previewOf } from './helpers.ts';

const folder = new URL('../vectors/', import.meta.url);
const cases = readdirSync(folder)
  .filter((name) => name.endsWith('.jsonl'))
  .flatMap((name) =>
    readFileSync(new URL(name, folder), 'utf8')
      .trim()
      .split('\n')
      .map((line, index) => ({ place: `${name}:${index + 1}`, ...JSON.parse(line) })),
  );

test('every vector is loaded', () => expect(cases).toHaveLength(1579));

test.for(cases)('$place', ({ request, fireTimes, refused }) => {
  expect(previewOf(request).fireTimes, JSON.stringify(request)).toEqual(refused ? [] : fireTimes);
  if (refused) expect(() => checkMatchesSomething(planOf(request, NOW))).toThrow(/paused/);
});
