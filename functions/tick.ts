// Invoked each minute by EventBridge Scheduler.
import { asTask, createEngine } from '../shared/engine/engine.ts';
import { tick } from '../shared/engine/tick.ts';
import { deadlineOf, type LambdaContext, ports, telemetry } from './environment.ts';

const engine = createEngine(ports);

export function handler(_event: unknown, context: LambdaContext): Promise<void> {
  return telemetry.around(() => asTask(engine, tick, deadlineOf(context)));
}
