import type { Outcome, RunContext, SchedulerEvent } from '../model/call.ts';
import type { OutsideTarget } from '../model/target.ts';

export type Call = {
  /** Aborts when the attempt times out or the run is cancelled. */
  signal: AbortSignal;
  attempt: number;
  persistData: boolean;
} & ({ kind: 'run'; payload: RunContext } | { kind: 'event'; payload: SchedulerEvent });

/** Calls a target once. It never throws: whatever goes wrong is a `failed` outcome. */
export type TargetCaller = (target: OutsideTarget, call: Call) => Promise<Outcome>;

/** The same for every attempt, so that a target can tell a repeat. */
export function idOfCall(call: Call): string {
  return call.kind === 'run' ? call.payload.runId : call.payload.id;
}
