// Standby, start, the context and the pauses of groups. Each is a flag in the settings.
import { invalid } from '../../errors.ts';
import { byteLength, canonicalJson } from '../../model/data.ts';
import { SETTINGS_STRIPE } from '../../model/intent.ts';
import { LIMITS } from '../../model/limits.ts';
import { type GroupKind, groupEntry, isPaused, type Settings } from '../../model/settings.ts';
import { MAX_DELAY_SECONDS } from '../../queue/queue.ts';
import { toMs } from '../../schedule/plan.ts';
import { ONLY } from '../../store/store.ts';
import { type Task, tolerate } from '../engine.ts';
import { change } from './change.ts';
import type { Draft } from './draft.ts';

const MAX_GROUP_BYTES = 250_000;

export function changeSettings(
  task: Task,
  revise: (settings: Settings, draft: Draft) => Settings | Promise<Settings>,
): Promise<void> {
  return change(task, [SETTINGS_STRIPE], async (draft) => {
    const before = draft.settings;
    const settings = await revise(before, draft);
    if (canonicalJson(settings) === canonicalJson(before)) return;
    draft.putSettings(settings);
    if (!settings.standby !== !before.standby)
      await draft.tell(settings.standby ? 'scheduler.standby' : 'scheduler.started', {});
  });
}

/** Wake-ups that came during the standby were dropped, so a new epoch has the tick send them all again. */
export function started(settings: Settings, draft: Draft): Settings {
  draft.add({ kind: 'tick', at: draft.now });
  return { ...settings, standby: undefined, epoch: settings.epoch + 1, epochAt: draft.now };
}

export function standBy(task: Task): Promise<void> {
  return changeSettings(task, (settings) => ({ ...settings, standby: {} }));
}

/** With a delay, the scheduler stands by until then. */
export async function start(task: Task, delaySeconds = 0): Promise<void> {
  const until = task.clock.now() + toMs(delaySeconds);
  await changeSettings(task, (settings, draft) => {
    if (delaySeconds === 0) return settings.standby ? started(settings, draft) : settings;
    draft.add({ kind: 'tick', at: until });
    return { ...settings, standby: { until } };
  });
  // Failing this, the message goes round the queue, and the next tick after that time would start it in any case.
  if (delaySeconds > MAX_DELAY_SECONDS)
    await tolerate(task, 'scheduling a delayed start', async () => task.tickAt?.(until));
}

export function setGroupPaused(task: Task, kind: GroupKind, group: string, paused: boolean): Promise<void> {
  return changeSettings(task, async (settings, draft) => {
    const current = groupEntry(settings, kind, group);
    const blank = { kind, group, pausedAt: 0, pausedRev: 0, resumedAt: 0, resumedRev: 0 };
    const held = current && isPaused(current) ? current.pausedAt : draft.now;
    const moment = paused ? { pausedAt: held, pausedRev: draft.seq } : { resumedAt: draft.now, resumedRev: draft.seq };
    const groups = [...settings.groups.filter((entry) => entry !== current), { ...(current ?? blank), ...moment }];
    if (!current && (groups.length > LIMITS.pausedGroups || byteLength(JSON.stringify(groups)) > MAX_GROUP_BYTES)) {
      throw invalid(
        '',
        `Over the limit of ${LIMITS.pausedGroups} groups would be paused or just resumed. Pause jobs by name.`,
      );
    }
    if (!paused) draft.add({ kind: 'tick', at: draft.now });
    await draft.tell(`${kind}.${paused ? 'paused' : 'resumed'}`, { group });
    return { ...settings, groups };
  });
}

/**
 * For a host whose queue died with it. `alone` says that no other process uses these tables, so every lease is void.
 * That is written first and by itself, because the dead process may still hold the stripe that a change would wait for.
 */
export async function beginEpoch(task: Task, alone: boolean): Promise<void> {
  const now = task.clock.now();
  const dead = alone ? { deadBefore: now } : {};
  const first = await task.catalog.settings();
  if (alone) await task.store.settings.update(ONLY, (settings) => ({ ...(settings ?? first), ...dead }));
  await changeSettings(task, (settings) => ({ ...settings, ...dead, epoch: settings.epoch + 1, epochAt: now }));
}
