export const NAMESPACE = 'Escapement';

/** Each metric and its unit. All have the one dimension `Scheduler`. */
export const METRICS = {
  Lateness: 'Milliseconds',
  Failures: 'Count',
  Misfires: 'Count',
  Backlog: 'Count',
  Ticks: 'Count',
  Problems: 'Count',
} as const;

export type Metric = keyof typeof METRICS;
