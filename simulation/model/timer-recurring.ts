// While a recurring timer is certainly in force, each of its times is accounted for once, as a trigger's is.
import type { Ledger } from '../world/ledger.ts';
import type { TimerCall, TimerJob } from '../world/timer-ledger.ts';
import { type FinalState, firedIn, ms, SETTLED_MS, SKEW } from './final-state.ts';
import { noFireLost } from './fires.ts';
import { recursAt, type TimerEvent, type TimerRun } from './timer-events.ts';

export function* recurringTimersLoseNothing(
  ledger: Ledger,
  final: FinalState,
  { windsUpAt }: TimerJob,
  events: TimerEvent[],
  runs: TimerRun[],
): Generator<string> {
  for (const event of events) {
    if (event.kind !== 'call' && event.kind !== 'request') continue;
    const { call } = event;
    if (call.timing?.kind !== 'recurring') continue;
    const own = runs
      .filter(({ run, first }) =>
        first ? first.context.data.call === call.number : recursAt(call, ms(run.scheduledAt)),
      )
      .map(({ run }) => run);
    // A repeat that comes after a delete, or after four other calls, starts the schedule anew.
    if (call.deliveries.length <= 1 && new Set(firedIn(own)).size < firedIn(own).length)
      yield `timer ${call.key} fired twice for one time of call ${call.number}`;

    const rivals = events.filter((each) => each !== event && each.kind !== 'fire' && each.to >= event.from);
    const until = Math.min(final.at, ...rivals.map(({ from }) => from));
    // The answer to a repeat may be a remembered one, and a request gets none. A run then shows that it is in force.
    const isFirst = event.kind === 'call' && event.delivery === call.deliveries[0];
    const wasSet = isFirst && (event.delivery.answer === 'created' || event.delivery.answer === 'replaced');
    const from = wasSet ? event.to : Math.min(...firedIn(own).filter((time) => time > event.to));
    if (from >= until) continue;
    const { first, period, calendar } = call.timing;
    // A cancel drops the fires that are overdue, but by the wind-up none may be long overdue.
    const end = until >= windsUpAt ? { last: until - SETTLED_MS } : { until };
    const trigger = `call ${call.number} of timer ${call.key}`;
    // A fire of a repeat that began the schedule anew, after a delete, does not show how far this one had got.
    const isRepeatedLater = call.deliveries.some(({ askedAt }) => askedAt >= until);
    const inSpan = isRepeatedLater ? own.filter(({ scheduledAt }) => ms(scheduledAt) <= until) : own;
    const span = { trigger, first, period, calendar, firesNow: false, from, ...end };
    // In a job that was made again, the repeat is a new timer, which takes up the last minute's times once more. Its
    // runs cannot be told from the old timer's late ones, so a violation must show both with and without them.
    const repeatedAt = firstRepeatInNewJob(call, events, event.from);
    const earlier = inSpan.filter((run) => ms(run.startedAt ?? run.endedAt ?? run.scheduledAt) < repeatedAt - SKEW);
    const withoutRepeat = new Set(noFireLost(ledger, final, span, earlier));
    yield* [...noFireLost(ledger, final, span, inSpan)].filter((violation) => withoutRepeat.has(violation));
  }
}

/** When the call was first sent to a job that had been made again after `since`, or infinity. */
function firstRepeatInNewJob({ deliveries }: TimerCall, events: TimerEvent[], since: number): number {
  const made = events.find(({ kind, from }) => kind === 'make' && from > since);
  return (made && deliveries.find(({ answeredAt }) => answeredAt >= made.from)?.askedAt) ?? Number.POSITIVE_INFINITY;
}
