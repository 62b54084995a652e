import { invalid } from '../../errors.ts';
import { byteLength } from '../../model/data.ts';
import type { Subscription } from '../../model/events.ts';
import { type Job, LISTENER_GROUP } from '../../model/job.ts';
import { LIMITS } from '../../model/limits.ts';
import type { ListenerDeclaration } from '../../model/requests.ts';
import { isAsync } from '../../model/target.ts';
import { listenerId } from '../firing/publish.ts';
import type { Draft } from './draft.ts';
import { checkSpec, nextJob, removeJob } from './jobs.ts';
import { type Declared, differences } from './triggers.ts';

/** All listeners' events and matches share one item. */
const MAX_SUBSCRIPTION_BYTES = 300_000;

export function listenerOf({ name, events, match }: Subscription, { spec }: Job): ListenerDeclaration {
  return {
    name,
    description: spec.description,
    events,
    match,
    target: spec.target,
    timeoutSeconds: spec.timeoutSeconds,
    retry: spec.retry,
  };
}

export async function declareListener(draft: Draft, name: string, declaration: ListenerDeclaration): Promise<Declared> {
  const { name: _name, events, match, ...spec } = declaration;
  const key = { group: LISTENER_GROUP, name };
  if (isAsync(spec.target)) throw invalid('target.async', 'cannot be used for a listener. Leave it out.');
  checkSpec(key, spec, draft.task.config);
  const [all, job] = await Promise.all([draft.listeners(), draft.job(listenerId(name))]);
  const current = all.find((each) => each.name === name);
  const changed = current && job && differences(listenerOf(current, job), { ...declaration, name });
  if (changed?.length === 0) return { verdict: 'unchanged', warnings: [] };

  const listeners = [...all.filter((each) => each !== current), { name, events, match }];
  if (listeners.length > LIMITS.listeners || byteLength(JSON.stringify(listeners)) > MAX_SUBSCRIPTION_BYTES) {
    throw invalid(
      '',
      `There would be over the limit of ${LIMITS.listeners} listeners. Delete one, or let one match more.`,
    );
  }
  draft.putListeners(listeners.sort((a, b) => (a.name < b.name ? -1 : 1)));
  draft.putJob(nextJob(draft, key, spec, true, job));
  return { verdict: current ? 'updated' : 'created', warnings: [], changed };
}

export async function removeListener(draft: Draft, job: Job): Promise<void> {
  draft.putListeners((await draft.listeners()).filter(({ name }) => name !== job.key.name));
  await removeJob(draft, job);
}
