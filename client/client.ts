import { randomUUID } from 'node:crypto';
import { badArgument } from './errors.ts';
import { Collection, Groups, Jobs, keyFrom, pathPart, Runs, Triggers } from './resources.ts';
import { type ClientOptions, Transport } from './transport.ts';
import type * as T from './types.ts';

export type Duration = { days?: number; hours?: number; minutes?: number; seconds?: number };

const UNITS = ['days', 'hours', 'minutes', 'seconds'];

/** Checked, since JavaScript would take `{ weeks: 1 }` for no time at all. */
export function secondsIn(duration: Duration): number {
  const fits = ([unit, count]: [string, unknown]): boolean =>
    UNITS.includes(unit) && (count === undefined || Number.isFinite(count));
  if (typeof duration !== 'object' || !duration || !Object.entries(duration).every(fits))
    throw badArgument(`${JSON.stringify(duration)} is not a duration. Give numbers for any of: ${UNITS.join(', ')}.`);
  const { days = 0, hours = 0, minutes = 0, seconds = 0 } = duration;
  return ((days * 24 + hours) * 60 + minutes) * 60 + seconds;
}

export class EscapementClient {
  readonly jobs: Jobs;
  readonly triggers: Triggers;
  readonly runs: Runs;
  readonly calendars: Collection<string, T.Calendar, T.Calendar & { name: string }>;
  readonly listeners: Collection<string, T.Listener, T.Listener & { name: string }>;
  readonly jobGroups: Groups;
  readonly triggerGroups: Groups;
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    const transport = new Transport(options);
    this.#transport = transport;
    this.jobs = new Jobs(transport);
    this.triggers = new Triggers(transport);
    this.runs = new Runs(transport);
    this.calendars = new Collection(transport, '/v1/calendars', pathPart);
    this.listeners = new Collection(transport, '/v1/listeners', pathPart);
    this.jobGroups = new Groups(transport, '/v1/job-groups');
    this.triggerGroups = new Groups(transport, '/v1/trigger-groups');
  }

  /** Runs a job now, with this data laid over its own. */
  enqueue(job: T.KeyInput, data?: T.Data, options?: T.Repeatable): Promise<T.Run> {
    return this.jobs.run(job, data, options);
  }

  /** Runs a job once, at a time or after a while. Delete the trigger that it answers with to call that off. */
  async runLater(
    job: T.KeyInput,
    when: Date | string | Duration,
    data?: T.Data,
    { name = randomUUID() }: { name?: string } = {},
  ): Promise<T.Trigger> {
    const key = keyFrom(job);
    const time = when instanceof Date ? when.toISOString() : when;
    const schedule = typeof time === 'string' ? { at: time } : { afterSeconds: secondsIn(time) };
    return this.triggers.put({ group: key.group, name }, { job: key, schedule: { type: 'once', ...schedule }, data });
  }

  apply(document: T.JobFile): Promise<T.ApplyResult> {
    return this.#call('POST', '/v1/apply', document);
  }

  /** Everything as it was declared, or one group's jobs. Applying it changes nothing. */
  async export({ group }: { group?: string } = {}): Promise<T.JobFile> {
    const all = {
      calendars: [] as T.Calendar[],
      listeners: [] as T.Listener[],
      jobs: [] as T.JobInput[],
      triggers: [] as T.TriggerInput[],
    };
    for await (const calendar of this.calendars.list()) all.calendars.push(calendar);
    let cursor: string | undefined;
    do {
      const page = await this.#call<Partial<typeof all> & { cursor?: string }>('POST', '/v1/export', { group, cursor });
      for (const part of ['jobs', 'triggers', 'listeners'] as const) all[part].push(...((page[part] ?? []) as never[]));
      cursor = page.cursor;
    } while (cursor);
    return Object.fromEntries(Object.entries(all).filter(([part, items]) => items.length > 0 || part === 'jobs'));
  }

  /** All of them or none. */
  deleteMany({
    jobs = [],
    triggers = [],
  }: {
    jobs?: T.KeyInput[];
    triggers?: T.KeyInput[];
  }): Promise<Pick<T.ApplyResult, 'deleted'>> {
    return this.#call('POST', '/v1/delete', { jobs: jobs.map(keyFrom), triggers: triggers.map(keyFrom) });
  }

  preview(request: T.PreviewInput): Promise<T.Preview> {
    return this.#call('POST', '/v1/preview', request);
  }

  status(): Promise<T.SchedulerStatus> {
    return this.#call('GET', '/v1/scheduler');
  }

  setContext(context: T.Data): Promise<T.SchedulerStatus> {
    return this.#call('PATCH', '/v1/scheduler', { context });
  }

  standby(): Promise<T.SchedulerStatus> {
    return this.#call('POST', '/v1/scheduler/standby');
  }

  start(options: { delaySeconds?: number } = {}): Promise<T.SchedulerStatus> {
    return this.#call('POST', '/v1/scheduler/start', options);
  }

  /** Stands by, and answers with the runs that are still open. */
  drain(): Promise<T.SchedulerStatus & { running: T.Run[] }> {
    return this.#call('POST', '/v1/scheduler/drain');
  }

  /** The secret to pass to `verifyWebhook`. With a `replacement`, calls are signed with that within a minute. */
  async signingSecret(replacement?: string): Promise<string> {
    return (await this.#call<{ secret: string }>('POST', '/v1/scheduler/signing-secret', { secret: replacement }))
      .secret;
  }

  async #call<Body>(method: string, path: string, body?: object): Promise<Body> {
    return (await this.#transport.send<Body>({ method, path, body })).body;
  }
}
