// What the API does to a trigger. An edit is planned against one state and applied to whatever workers have made of it.
import type { Misfire } from '../../schedule/schema.ts';
import type { Route } from '../job.ts';
import { sameKey } from '../key.ts';
import { judge } from './fire.ts';
import { pause, resume } from './pause.ts';
import { followSettings, refit, review, stop } from './review.ts';
import type { Scene } from './scene.ts';
import { accountedTo, exists, mapRuns, type Trigger } from './trigger.ts';

export type Edit =
  /** `trigger` is the declaration as a new trigger. With `keep`, the schedule has not changed and goes on. */
  | { kind: 'declare'; trigger: Trigger; keep: boolean; paused?: boolean }
  | { kind: 'delete'; withJob: boolean }
  | { kind: 'route'; route: Route }
  | { kind: 'pause' }
  | { kind: 'resume'; misfire?: Misfire }
  | { kind: 'reset' };

/** Which change an edit belongs to, when it was made and the settings that it saw. */
export interface Stamp {
  seq: number;
  at: number;
  settingsSeq: number;
}

/** The half of an edit that needs no scene. It may change which job and calendar the scene is made of. */
export function restate(current: Trigger | undefined, edit: Edit, { seq }: Stamp): Trigger | undefined {
  if (edit.kind === 'declare') return { ...redeclare(current, edit.trigger, edit.keep), seq, sent: undefined };
  if (!current) return undefined;
  const trigger = { ...current, seq, sent: undefined };
  if (edit.kind === 'route') return { ...trigger, route: edit.route };
  if (edit.kind !== 'delete') return trigger;
  const deleted = { ...stop(trigger, 'deleted'), rev: seq, finishedAt: undefined, pause: undefined };
  return edit.withJob ? orphan(deleted) : deleted;
}

export function finishEdit(restated: Trigger, edit: Edit, stamp: Stamp, scene: Scene): Trigger {
  const trigger = edit.kind === 'declare' ? restated : followSettings(restated, scene);
  switch (edit.kind) {
    case 'declare': {
      let declared = edit.keep ? trigger : afterEarlierFires(trigger, scene);
      if (edit.paused) declared = pause(declared, stamp.at, stamp.settingsSeq);
      // A declaration lifts the trigger's own pause, and leaves it to its groups to say if it stays paused.
      if (edit.paused === false && declared.pause) declared = { ...declared, pause: { since: declared.pause.since } };
      declared = review(declared, scene);
      return edit.keep || scene.settings.standby ? declared : judge(declared, scene, false);
    }
    case 'pause':
      return review(pause(trigger, stamp.at, stamp.settingsSeq), scene);
    case 'resume':
      return review(resume(trigger, scene, stamp.settingsSeq, edit.misfire), scene);
    case 'reset':
      return trigger.error === undefined ? trigger : judge(refit(trigger, scene, scene.now), scene, false);
    default:
      return review(trigger, scene);
  }
}

function redeclare(current: Trigger | undefined, fresh: Trigger, keep: boolean): Trigger {
  if (!current) return fresh;
  const { rev, digest, route, timing, extras } = fresh;
  if (keep) return { ...current, rev, digest, route, timing, extras, finishedAt: undefined };
  const sameJob = sameKey(current.job, fresh.job);
  const { runs } = mapRuns(sameJob ? current : orphan(current), (run) => ({ ...run, former: true }));
  if (!exists(current) || !sameJob) return { ...fresh, runs };
  const { pause, freed, previousFireAt, missedTo } = current;
  return {
    ...fresh,
    runs,
    pause: current.finishedAt === undefined ? pause : undefined,
    freed,
    previousFireAt,
    missedTo,
  };
}

/** A new schedule with a past start must not fire again for a time that the old one has covered. */
function afterEarlierFires(trigger: Trigger, scene: Scene): Trigger {
  const { position, previousFireAt } = trigger;
  if (position.next === null || position.next > accountedTo(trigger)) return trigger;
  const timetable = scene.timetable();
  if (timetable.plan.oneOff && position.next !== previousFireAt) return trigger;
  return { ...trigger, position: timetable.first(accountedTo(trigger) + 1) };
}

function orphan(trigger: Trigger): Trigger {
  return mapRuns(trigger, (run) => (run.orphanOf ? run : { ...run, orphanOf: trigger.job }));
}
