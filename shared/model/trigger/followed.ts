// Which of a target's instructions take effect, so that its run can show that.
import type { Followed, OpenRun, RunRecord } from '../run/run.ts';
import { movedFireAt, whyNotItsSchedule } from './close.ts';
import type { Trigger } from './trigger.ts';

/** `trigger` is as it stands when the run closes. `dataIsStale` if newer data than the run's is in force. */
export function whatIsFollowed(
  trigger: Trigger,
  run: OpenRun,
  record: RunRecord,
  dataIsStale: boolean,
): Pick<RunRecord, 'followed' | 'overruled'> {
  const { data, unschedule, nextFireAt } = record.requests ?? {};
  const followed: Followed = {};
  const overruled: string[] = [];
  const obstacle = whyNotItsSchedule(trigger, run);

  if (data && dataIsStale) overruled.push("data was not followed: the job's data was changed during the run.");
  else if (data) followed.data = true;

  if (unschedule === 'job' && !run.orphanOf) {
    followed.unschedule = unschedule;
    if (run.former && !trigger.stopped) overruled.push(`unschedule did not end the run's own trigger: ${obstacle}.`);
  } else if (unschedule && obstacle) overruled.push(`unschedule was not followed: ${obstacle}.`);
  else if (unschedule) followed.unschedule = unschedule;

  if (nextFireAt !== undefined) {
    const reason = obstacle ?? (unschedule && 'the answer also asked to unschedule');
    if (reason) overruled.push(`nextFireAt was not followed: ${reason}.`);
    else followed.nextFireAt = movedFireAt(trigger, nextFireAt, record.endedAt);
  }
  return {
    followed: Object.keys(followed).length > 0 ? followed : undefined,
    overruled: overruled.length > 0 ? overruled : undefined,
  };
}

/** A record from a release that did not note what was followed has neither `followed` nor `overruled`. */
export function unschedulesJob({ requests, followed, overruled }: RunRecord): boolean {
  return requests?.unschedule === 'job' && (followed?.unschedule === 'job' || !overruled);
}
