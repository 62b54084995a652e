import type { SchedulerEvent } from './call.ts';
import { END_STATES } from './run.ts';

const CHANGES = ['created', 'updated', 'deleted', 'paused', 'resumed'] as const;

export const EVENT_PATTERNS: [string, ...string[]] = [
  'run.started',
  ...END_STATES.map((state) => `run.${state}`),
  ...CHANGES.flatMap((change) => [`job.${change}`, `trigger.${change}`]),
  ...['trigger.completed', 'trigger.error', 'scheduler.started', 'scheduler.standby'],
  ...['run.*', 'job.*', 'trigger.*', 'scheduler.*', '*'],
];

/** What a listener wants to hear. Its target is kept apart, as a hidden job. */
export interface Subscription {
  name: string;
  events: string[];
  match?: { jobGroup?: string; jobName?: string; triggerGroup?: string; triggerName?: string };
}

export function hears({ events }: Subscription, event: string): boolean {
  return events.some(
    (pattern) => pattern === event || (pattern.endsWith('*') && event.startsWith(pattern.slice(0, -1))),
  );
}

export function wants(subscription: Subscription, { event, job, trigger, group }: SchedulerEvent): boolean {
  if (!hears(subscription, event)) return false;
  const { match = {} } = subscription;
  const kind = event.slice(0, event.indexOf('.'));
  const pairs = [
    [match.jobGroup, job?.group ?? (kind === 'job' ? group : undefined)],
    [match.jobName, job?.name],
    [match.triggerGroup, trigger?.group ?? (kind === 'trigger' ? group : undefined)],
    [match.triggerName, trigger?.name],
  ];
  return pairs.every(([wanted, actual]) => wanted === undefined || wanted === actual);
}
