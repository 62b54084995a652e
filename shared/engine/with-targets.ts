import { type TargetOptions, targetCaller } from '../targets/targets.ts';
import { createEngine, type Engine, type Ports } from './engine.ts';
import { signingSecretOf } from './signing.ts';

/** An engine that can call targets, as a worker's must. */
export function createWorkerEngine(
  ports: Ports,
  options: Omit<TargetOptions, 'clock' | 'signingSecret' | 'warn'>,
): Engine {
  const engine: Engine = createEngine({
    ...ports,
    call: targetCaller({
      ...options,
      clock: ports.clock,
      signingSecret: () => signingSecretOf(engine),
      warn: (error) => ports.report({ type: 'problem', during: 'the afterRun hook', error }),
    }),
  });
  return engine;
}
