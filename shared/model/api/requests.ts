// What users declare. No default is filled in here, because declarations are compared as written to detect a change.
// The doc comment on a field is also its description in the OpenAPI document and the job file's JSON Schema.

import * as z from 'zod';
import { anyObjectSchema, dataSchema } from '../../core/data.ts';
import { nameSchema } from '../../core/key.ts';
import { LIMITS } from '../../core/limits.ts';
import { duration, fields, listOf, word } from '../../core/schema.ts';
import { calendarRefSchema, calendarWith } from '../../schedule/calendar/schema.ts';
import { timeSchema } from '../../schedule/fields/schema.ts';
import { misfireSchema, secondsSchema, timingSchema } from '../../schedule/schema.ts';
import { isObject } from '../../util/json.ts';
import { EVENT_PATTERNS } from './states.ts';
import { targetSchema } from './target.ts';
import { throttleSchema } from './throttles.ts';

const description = z.string().max(LIMITS.descriptionCharacters).optional();
export const jobKeySchema = fields({
  /**
   * The group.
   * @default "DEFAULT"
   */
  group: nameSchema.optional(),
  /** The name. */
  name: nameSchema,
});

/** Lets the answer to a GET be sent back in a PUT. A body with all the `markers` is taken to be such an answer. */
function ignoringReadOnlyFields<Schema extends z.ZodType>(
  markers: string[],
  schema: Schema,
): z.ZodType<z.output<Schema>, z.input<Schema>> {
  const drop = (value: unknown): unknown =>
    isObject(value) && markers.every((name) => name in value)
      ? Object.fromEntries(Object.entries(value).filter(([name]) => !READ_ONLY_FIELDS.has(name)))
      : value;
  return z.preprocess(drop, schema) as never;
}

const READ_ONLY_FIELDS = new Set(
  `state nextFireAt previousFireAt finalFireAt timesFired scheduleDescription dialect warnings error
   running moreTriggers recent timersPaused health createdAt updatedAt`.split(/\s+/),
);

const triggerFields = fields({
  /**
   * The trigger's group.
   * @default the job's group for a trigger inside a job, and otherwise "DEFAULT"
   */
  group: nameSchema.optional(),
  /**
   * The trigger's name, unique in its group. It is required in the top-level `triggers` of a job file.
   * @default inside a job, the job's name for the first trigger, then `name-2`, `name-3` and so on
   */
  name: nameSchema.optional(),
  /** A note for people, up to 2,000 characters. */
  description,
  ...timingSchema.shape,
  /**
   * For taking over from another scheduler: the first time that it has not fired, in ISO 8601. Fires from then on are
   * owed, and those that are late by now follow `misfire`. It is read only when the schedule is new, and is not stored.
   * It needs a `startAt` or a `once` with `at`, and reaches back only as far as history is kept.
   * @default times that are older than the misfire threshold are not owed
   */
  catchUpFrom: timeSchema.optional(),
  /** Times at which not to fire: the name of a stored calendar, or a calendar written in place. */
  calendar: calendarRefSchema.optional(),
  /**
   * Among waiting fires, the earlier goes first, and then the one with the higher priority.
   * @default 5
   */
  priority: z.int().min(-2_147_483_648).max(2_147_483_647).optional(),
  /** A JSON object of up to 64 KB, laid over the job's data field by field for this trigger's runs. */
  data: dataSchema.optional(),
  /**
   * Declares the trigger paused.
   * @default false
   */
  paused: z.boolean().optional(),
  /** The job to fire. It is required unless the trigger is declared inside its job. */
  job: jobKeySchema.optional(),
  /** Only for sending back a job that was read. It keeps a trigger that was added separately out of the job's own. */
  standaloneEtag: z.string().max(100).optional(),
});
export const triggerSchema = ignoringReadOnlyFields(['state', 'timesFired'], triggerFields).meta({
  id: 'TriggerDeclaration',
});
export type TriggerDeclaration = z.output<typeof triggerSchema>;

export const OVERLAPS = ['allow', 'wait', 'skip', 'replace'] as const;
export type Overlap = (typeof OVERLAPS)[number];

const retrySchema = fields({
  /**
   * How many attempts may fail or time out before the run ends, up to 1,000.
   * @default 1 for a job, and 20 for a listener
   */
  maxAttempts: z.int().min(1).max(LIMITS.attempts).optional(),
  /**
   * The wait before the first retry. Each wait is lengthened by up to a quarter.
   * @default 10 for a job, and 1 for a listener
   */
  backoffSeconds: duration(z.number().min(0).max(86_400)).optional(),
  /**
   * What the wait is multiplied by for each further retry.
   * @default 2
   */
  factor: z.number().min(1).max(100).optional(),
  /**
   * The longest wait between attempts, unless the target's `Retry-After` asks for longer.
   * @default 3600
   */
  maxBackoffSeconds: duration(
    z
      .number()
      .min(0)
      .max(7 * 86_400),
  ).optional(),
});
export type RetryPolicy = Required<z.output<typeof retrySchema>>;

const timeoutSeconds = duration(z.number().positive().max(LIMITS.asyncTimeoutSeconds)).optional();

const expectedSeconds = duration(
  z
    .number()
    .min(1)
    .max(10 * 366 * 86_400),
).optional();

const jobFields = fields({
  /**
   * The job's group. Jobs can be listed, paused and pruned by group.
   * @default "DEFAULT"
   */
  group: nameSchema.optional(),
  /**
   * The job's name, unique in its group: 1 to 200 printable characters. It is required in a job file.
   * @default the name that the job is put under, or a generated one when it is created
   */
  name: nameSchema.optional(),
  /** A note for people, up to 2,000 characters. */
  description,
  /** What each run calls. */
  target: targetSchema,
  /**
   * A JSON object of up to 64 KB, given to every run.
   * @default {}
   */
  data: dataSchema.optional(),
  /**
   * Keeps the job when it has no trigger left to fire. If false, the job is removed once its last trigger has
   * finished and its runs have ended.
   * @default true if the job is declared with no triggers
   */
  durable: z.boolean().optional(),
  /**
   * What a fire does while another run of the job is open.
   * - `allow`: runs beside it.
   * - `wait`: waits its turn, and then follows its misfire rule.
   * - `skip`: is recorded as `skipped`.
   * - `replace`: cancels the open run, then runs.
   * @default "allow", or "wait" with `persistData`
   */
  overlap: word(OVERLAPS).optional(),
  /**
   * Lets a successful run answer with `data`, which replaces the job's data.
   * @default false
   */
  persistData: z.boolean().optional(),
  /**
   * Follows `nextFireAt` and `unschedule` in the target's answer. Turn it off for a target whose answers have such
   * fields for reasons of their own. Whether `data` is kept is up to `persistData`.
   * @default true
   */
  obeyAnswers: z.boolean().optional(),
  /**
   * Repeats a run whose worker died, with `recovering: true`. If false, that run ends as `lost`.
   * @default true
   */
  recover: z.boolean().optional(),
  /**
   * How long each attempt may take: up to 870, or what the job's queue allows. For an `async` target it is the
   * longest gap between heartbeats, and for `ecs` or `wait` the whole attempt, each up to 7 days.
   * @default 60, or a day for `ecs` and `wait`
   */
  timeoutSeconds,
  /**
   * How a run is tried again after an attempt fails or times out.
   * @default one attempt
   */
  retry: retrySchema.optional(),
  /**
   * The named queue whose workers run the job.
   * @default "default"
   */
  queue: z.string().trim().min(1).max(100).optional(),
  /**
   * What counts as the job being unhealthy. Each change of its `health` is a listener event, and a message to the
   * stack's `alarmTopic`. A success makes it healthy again.
   * @default the job has no `health`
   */
  expect: fields({
    /** Unhealthy once so many runs in a row have ended `failed`, `timedOut` or `lost`. */
    failuresInARow: z.int().min(1).optional(),
    /** Unhealthy once a fire of its triggers has not succeeded this long after its time. Pauses and excluded days owe none. */
    finishWithinSeconds: expectedSeconds,
    /** Unhealthy once nothing has succeeded for this long, whatever the reason, a forgotten pause too. */
    succeedEverySeconds: expectedSeconds,
    /** As `failuresInARow`, and the job is paused too. */
    pauseAfterFailures: z.int().min(1).optional(),
  }).optional(),
  /**
   * Which runs keep the last 8 KB that their handler wrote through `console`: those with a failed attempt, all or none.
   * @default "failures"
   */
  keepLogs: word(['failures', 'all', 'none']).optional(),
  /**
   * The names of up to three throttles. Each attempt waits until all of them let it start.
   * @default no throttle
   */
  throttles: listOf(nameSchema, LIMITS.throttlesPerJob).optional(),
  /** When the job fires. Declaring the job again replaces these, and keeps triggers that were added on their own. */
  triggers: listOf(triggerSchema, LIMITS.triggersPerJob).optional(),
});
export const jobSchema = ignoringReadOnlyFields(['running', 'createdAt'], jobFields).meta({ id: 'JobDeclaration' });
export type JobDeclaration = z.output<typeof jobSchema>;
export type JobDeclarationInput = z.input<typeof jobSchema>;

export const listenerSchema = fields({
  /** The listener's name. It is required in a job file. */
  name: nameSchema.optional(),
  /** In the answer to a put, what may be a mistake. It is ignored in a request. */
  warnings: z.array(z.string()).optional(),
  /** A note for people, up to 2,000 characters. */
  description,
  /** The events to deliver, such as `run.failed`. `run.*` matches all of one kind, and `*` matches every event. */
  events: listOf(word(EVENT_PATTERNS), EVENT_PATTERNS.length, 1),
  /**
   * Delivers only the events that match every field given here.
   * @default no filter
   */
  match: fields({
    /** The group of the event's job. */
    jobGroup: nameSchema.optional(),
    /** The name of the event's job. */
    jobName: nameSchema.optional(),
    /** The group of the event's trigger. */
    triggerGroup: nameSchema.optional(),
    /** The name of the event's trigger. */
    triggerName: nameSchema.optional(),
  }).optional(),
  /** What is called with each event, at least once and in any order. It cannot be `async`. */
  target: targetSchema,
  /**
   * How long each attempt at a delivery may take.
   * @default 60
   */
  timeoutSeconds,
  /**
   * How a delivery that fails is tried again.
   * @default 20 attempts over about nine hours
   */
  retry: retrySchema.optional(),
}).meta({ id: 'Listener' });
export type ListenerDeclaration = z.output<typeof listenerSchema>;

export const namedCalendarSchema = calendarWith({
  /** The name by which triggers and other calendars refer to this one. It is required in a job file. */
  name: nameSchema.optional(),
  /** In the answer to a put, what may be a mistake, such as an ambiguous zone. It is ignored in a request. */
  warnings: z.array(z.string()).optional(),
}).meta({ id: 'NamedCalendar' });
export type CalendarDeclaration = z.output<typeof namedCalendarSchema>;

/** A list of things with a `name`, which may also be written as an object keyed by name. */
function namedList<Item extends z.ZodType>(item: Item, limit: number): z.ZodType<z.output<Item>[], z.input<Item>[]> {
  const asList = (value: unknown): unknown =>
    isObject(value) ? Object.entries(value).map(([name, each]) => (isObject(each) ? { name, ...each } : each)) : value;
  return z.preprocess(asList, listOf(item, limit)) as never;
}

export const applySchema = fields({
  /** Where an editor finds the JSON Schema of this file. The scheduler ignores it. */
  $schema: z.string().optional(),
  /** The jobs to create or replace, up to 1,000. */
  jobs: listOf(jobSchema, LIMITS.jobsPerApply).optional(),
  /** Triggers that are declared outside their jobs. Each names its `job`. */
  triggers: listOf(triggerSchema, LIMITS.jobsPerApply).optional(),
  /** The calendars to store, each with a `name`. */
  calendars: namedList(namedCalendarSchema, LIMITS.jobsPerApply).optional(),
  /** The throttles to create or replace, each with a `name`. */
  throttles: namedList(throttleSchema, LIMITS.jobsPerApply).optional(),
  /** The listeners to create or replace, each with a `name`. */
  listeners: namedList(listenerSchema, LIMITS.listeners).optional(),
  /**
   * Job groups in which every job that is not in `jobs` is deleted.
   * @default nothing is pruned
   */
  prune: listOf(nameSchema, LIMITS.jobsPerApply).optional(),
  /**
   * If false, whatever exists already is left as it is, and reported as unchanged.
   * @default true
   */
  replace: z.boolean().optional(),
  /**
   * Reports what would change, and changes nothing.
   * @default false
   */
  dryRun: z.boolean().optional(),
});
export type ApplyDocument = z.output<typeof applySchema>;

export const bulkDeleteSchema = fields({
  /** The jobs to delete, with their triggers. */
  jobs: listOf(jobKeySchema, LIMITS.jobsPerApply).optional(),
  /** The triggers to delete. */
  triggers: listOf(jobKeySchema, LIMITS.jobsPerApply).optional(),
});

export const runNowSchema = fields({
  /** A JSON object of up to 64 KB, laid over the job's data for this run. */
  data: dataSchema.optional(),
});
export const resumeSchema = fields({
  /**
   * The misfire rule for the fires that fell in the pause, this once.
   * @default each trigger's own rule
   */
  misfire: misfireSchema.optional(),
});
export const backfillSchema = fields({
  /** The start of the range, inclusive, in ISO 8601. */
  from: timeSchema,
  /** The end of the range, inclusive, in ISO 8601. A time in the future is read as now. */
  to: timeSchema,
});
export const startSchema = fields({
  /**
   * How long to stay in standby first.
   * @default 0
   */
  delaySeconds: duration(
    z
      .number()
      .min(0)
      .max(365 * 86_400),
  ).optional(),
});
export const contextSchema = fields({
  /** A JSON object of up to 64 KB that every run sees. It replaces the whole of the old one. */
  context: dataSchema,
});
const attempt = z.int().min(1).optional();
export const heartbeatSchema = fields({
  /**
   * The `attempt` of the run's context. If that attempt is over, the heartbeat is refused with 409.
   * @default the current attempt
   */
  attempt,
});
export const completeSchema = fields({
  /**
   * The `attempt` of the run's context. If a later attempt has begun, the report is refused with 409.
   * @default the current attempt
   */
  attempt,
  /** How the attempt ended. A failure is retried as the job's `retry` says. */
  state: word(['succeeded', 'failed']),
  /** Kept as the run's result, cut to 4 KB. Anything but text is kept as JSON. */
  result: z.unknown().optional(),
  /** Why the attempt failed, cut to 4 KB. */
  error: z.string().optional(),
  /**
   * Replaces the job's data, if the attempt succeeded and the job has `persistData`. If it cannot be kept whole, the
   * run fails and is not retried.
   */
  data: anyObjectSchema.optional(),
  /** In place of `data`, why it could not be written as JSON. It counts as data that cannot be kept. */
  dataError: z.string().optional(),
});
/** What an `async` target reports when its work has ended. */
export type Completion = z.output<typeof completeSchema>;

/** Asks for one run of a job, at a time or after a delay. */
export const runLaterSchema = fields({
  /** The name of its trigger, in the job's group. A one-off trigger of this job with that name is replaced. */
  name: nameSchema,
  /** When to run. Asking again for the same time changes nothing. */
  at: timeSchema.optional(),
  /** How long from now to run. Each request sets the time anew. */
  afterSeconds: secondsSchema.optional(),
  /** Laid over the job's data. */
  data: dataSchema.optional(),
});
export type RunLaterRequest = z.output<typeof runLaterSchema>;
