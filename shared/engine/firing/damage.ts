// A trigger that cannot be read must hold up no other.
import { review } from '../../model/trigger/review.ts';
import { ASIDE } from '../../store/due-index.ts';
import { UnreadableError } from '../../store/shelf.ts';
import { type Engine, type Task, tolerate } from '../engine.ts';
import { transition } from './commit.ts';
import { finishEnded } from './finish.ts';

/** Moves a damaged trigger out of the due index, with its body untouched. False for any other error. */
export async function setAside(engine: Engine, error: unknown): Promise<boolean> {
  if (!(error instanceof UnreadableError) || !error.item.pk.startsWith('trigger#')) return false;
  const { item } = error;
  engine.report({ type: 'problem', during: 'setting a trigger aside', error });
  const aside = { ...item, token: engine.newId(), dp: ASIDE, ds: item.pk };
  if (item.dp !== ASIDE)
    await tolerate(engine, 'setting a trigger aside', () => engine.database.put('triggers', aside, item.token));
  return true;
}

/** Brings one of many triggers up to date. */
export async function reviewOrSetAside(task: Task, id: string): Promise<void> {
  try {
    await finishEnded(task, await transition(task, id, review));
  } catch (error) {
    if (!(await setAside(task, error))) throw error;
  }
}
