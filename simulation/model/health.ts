// Each change in a job's health has a cause, and is told. An outage that outlasts the faults is not missed.
import type { SchedulerEvent } from '../../shared/model/api/payloads.ts';
import type { JobView } from '../../shared/model/api/views.ts';
import { grouped } from '../../shared/util/collections.ts';
import { EXPECTATIONS, type IncidentLedger } from '../world/incident.ts';
import { ms, SKEW } from './final-state.ts';

/** For a moment when each job's target has been up, or down, for long enough to show. */
export function* healthShowsTheTruth(seen: IncidentLedger, jobs: JobView[]): Generator<string> {
  for (const { name, health, triggers } of jobs) {
    const isDown = seen.down.has(name);
    if (health?.state !== (isDown ? 'unhealthy' : 'healthy'))
      yield `${name} is ${health?.state}, and its target is ${isDown ? 'down' : 'up'}`;
    const mustBePaused = isDown && EXPECTATIONS[name]?.pauseAfterFailures !== undefined;
    if (triggers.some(({ state }) => (state === 'paused') !== mustBePaused))
      yield `${name} is ${mustBePaused ? 'not ' : ''}paused`;
    const [alarms, recoveries] = ['job.unhealthy', 'job.recovered'].map((event) => changesOf(seen, name, event).length);
    if (alarms !== (recoveries ?? 0) + (isDown ? 1 : 0))
      yield `${name} told of ${alarms} alarms and ${recoveries} recoveries, and its target is ${isDown ? 'down' : 'up'}`;
  }
}

/** Until `faultsEndAt`, a worker could be stopped between sending a message and noting that it had. */
export function* eachChangeIsTold({ events, messages }: IncidentLedger, faultsEndAt: number): Generator<string> {
  for (const [id, deliveries] of grouped(events, (event) => event.id)) {
    if (new Set(deliveries.map((each) => JSON.stringify(each))).size > 1) yield `event ${id} stands for two changes`;
    const [{ job, event, at }] = deliveries as [SchedulerEvent];
    const subject = `${job?.name} ${event === 'job.unhealthy' ? 'is unhealthy' : 'has recovered'}`;
    const sent = messages.filter((text) => text.includes(subject) && text.includes(`as of ${at}`)).length;
    if (sent === 0 || (sent > 1 && ms(at) > faultsEndAt))
      yield `the topic got ${sent} messages that ${subject} at ${at}`;
  }
}

export function* noFalseAlarm(seen: IncidentLedger): Generator<string> {
  for (const [name, expect] of Object.entries(EXPECTATIONS)) {
    const records = seen.records.filter(({ record }) => record.job.name === name);
    const successes = records.filter(({ record }) => record.state === 'succeeded');
    const failures = records.filter(({ record }) => ['failed', 'timedOut', 'lost'].includes(record.state));
    const { failuresInARow = expect.pauseAfterFailures, finishWithinSeconds, succeedEverySeconds } = expect;
    for (const [index, { at: text, health }] of changesOf(seen, name, 'job.unhealthy').entries()) {
      const at = ms(text);
      // Workers note their runs in any order, so only this much is certain: no failure serves two alarms, or one twice.
      const failed = failures.filter((each) => each.at <= at + SKEW).length;
      if (failuresInARow && failed < (index + 1) * failuresInARow)
        yield `${name} raised ${index + 1} alarms for ${failed} failures`;
      const known = successes.filter((each) => each.at < at - SKEW);
      if (succeedEverySeconds && known.some(({ record }) => record.endedAt > at - succeedEverySeconds * 1000))
        yield `${name} raised an alarm at ${text}, soon after a success`;
      if (!finishWithinSeconds) continue;
      const fire = ms(/fire of (\S+)/.exec(health?.reason ?? '')?.[1] ?? '');
      const deadline = fire + finishWithinSeconds * 1000;
      const wasMet = known.some((each) => each.record.scheduledAt === fire && each.at < deadline - SKEW);
      if (!(deadline <= at) || wasMet) yield `${name} raised an alarm at ${text}: ${health?.reason}`;
    }
    for (const [index, { at }] of changesOf(seen, name, 'job.recovered').entries())
      if (successes.filter((each) => each.at <= ms(at) + SKEW).length <= index)
        yield `${name} recovered at ${at} without a success`;
  }
}

/** In the order of their times, and each once, however often it was delivered. */
function changesOf({ events }: IncidentLedger, job: string, event: string): SchedulerEvent[] {
  const own = events.filter((each) => each.job?.name === job && each.event === event);
  return [...new Map(own.map((each) => [each.id, each])).values()].sort((a, b) => ms(a.at) - ms(b.at));
}
