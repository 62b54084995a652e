// A retry in bulk runs each failed run again as it was, and never one that has succeeded.
import type { RunView } from '../../shared/model/api/views.ts';
import { grouped } from '../../shared/util/collections.ts';
import type { IncidentLedger } from '../world/incident.ts';

export function* retriesRepeatOnlyFailures({ calls, records }: IncidentLedger): Generator<string> {
  const byRun = grouped(calls, ({ context }) => context.runId);
  for (const [id, own] of byRun) {
    if (new Set(own.map(({ context }) => context.attempt)).size < own.length) yield `${id} made one attempt twice`;
    if (new Set(own.map(({ context }) => `${context.scheduledAt} ${context.data.from}`)).size > 1)
      yield `${id} was retried with another time or other data`;
  }
  for (const [id, own] of grouped(records, ({ record }) => record.id)) {
    for (const [index, { record }] of own.entries()) {
      const [round, before] = [record.round ?? 0, own[index - 1]?.record];
      if (before?.state === 'succeeded' && round > (before.round ?? 0))
        yield `${id} was retried after it had succeeded`;
      if (round < (before?.round ?? 0)) yield `${id} went back to the outcome of an earlier retry`;
    }
  }
}

/** For a pass at `at` that met no fault and no outage. `before` and `after` are all runs, when none was being retried. */
export function* onePassMendsAll(
  { calls }: IncidentLedger,
  pass: { at: number; changed: number },
  before: RunView[],
  after: RunView[],
): Generator<string> {
  const failed = before.filter(({ state }) => ['failed', 'timedOut', 'lost'].includes(state));
  if (pass.changed !== failed.length) yield `a pass changed ${pass.changed} of ${failed.length} failed runs`;
  for (const run of before.filter(({ endedAt }) => endedAt !== null)) {
    const called = calls.filter(({ context, at }) => context.runId === run.id && at >= pass.at).length;
    const { state } = after.find(({ id }) => id === run.id) ?? {};
    const [owedCalls, owedState] = failed.includes(run) ? [1, 'succeeded'] : [0, run.state];
    if (called !== owedCalls || state !== owedState)
      yield `${run.id} was ${run.state}, and after a pass and ${called} calls is ${state}`;
  }
}
