import { queueSpecs } from '../queue/queue.ts';
import { DAY } from '../schedule/time/civil.ts';
import type { Config } from './engine.ts';

export const DEFAULTS: Config = {
  name: 'escapement',
  shards: 8,
  misfireThresholdMs: 60_000,
  historyMs: 30 * DAY,
  queues: queueSpecs([]),
};
