import * as z from 'zod';
import { chainOf } from '../../engine/catalog.ts';
import { apply } from '../../engine/changes/apply.ts';
import { changeSettings, standBy, start } from '../../engine/changes/scheduler.ts';
import { exportJobs } from '../../engine/queries/export.ts';
import { openRuns } from '../../engine/queries/runs.ts';
import { readScheduler } from '../../engine/queries/scheduler.ts';
import { setSigningSecret } from '../../engine/signing.ts';
import { fields } from '../../input/schema.ts';
import { keyOf, nameSchema } from '../../model/key.ts';
import {
  applySchema,
  bulkDeleteSchema,
  contextSchema,
  jobSchema,
  listenerSchema,
  startSchema,
  triggerSchema,
} from '../../model/requests.ts';
import { applyResultSchema, previewViewSchema, runViewSchema, schedulerViewSchema } from '../../model/views.ts';
import { namedIn } from '../../schedule/calendar/calendar.ts';
import { preview, previewRequestSchema } from '../../schedule/preview.ts';
import { pagingFields } from '../paging.ts';
import { type Route, route } from '../route.ts';

const MAX_DRAINING_SHOWN = 2000;

export const SCHEDULER_ROUTES: Route[] = [
  route({
    method: 'GET',
    path: '/v1/health',
    name: 'health',
    summary: '200 when the store can be read. On AWS it also says whether the schedule of the tick is enabled.',
    answer: z.object({ status: z.enum(['ok', 'degraded']), tickSchedule: z.string().optional() }),
    handle: async (task) => {
      const [tickSchedule] = await Promise.all([task.tickScheduleState?.(), task.catalog.settings()]);
      return { status: (tickSchedule ?? 'ENABLED') === 'ENABLED' ? 'ok' : 'degraded', tickSchedule };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/scheduler',
    name: 'getScheduler',
    summary: 'The state of the scheduler.',
    answer: schedulerViewSchema,
    handle: readScheduler,
  }),
  route({
    method: 'PATCH',
    path: '/v1/scheduler',
    name: 'setContext',
    summary: 'Replace the context that every run sees.',
    body: contextSchema,
    answer: schedulerViewSchema,
    handle: async (task, { body }) => {
      await changeSettings(task, (settings) => ({ ...settings, context: body.context }));
      return readScheduler(task);
    },
  }),
  route({
    method: 'POST',
    path: '/v1/scheduler/standby',
    name: 'standby',
    summary: 'Stop starting runs. Those that are running finish.',
    answer: schedulerViewSchema,
    handle: (task) => standBy(task).then(() => readScheduler(task)),
  }),
  route({
    method: 'POST',
    path: '/v1/scheduler/start',
    name: 'start',
    summary: 'Fire again, now or after a delay.',
    body: startSchema,
    answer: schedulerViewSchema,
    handle: (task, { body }) => start(task, body.delaySeconds).then(() => readScheduler(task)),
  }),
  route({
    method: 'POST',
    path: '/v1/scheduler/drain',
    name: 'drain',
    summary: 'Stand by, and report the runs that are still open.',
    answer: z.object({ ...schedulerViewSchema.shape, running: z.array(runViewSchema) }),
    handle: async (task) => {
      await standBy(task);
      const running = await openRuns(task);
      return { ...(await readScheduler(task)), running: running.slice(0, MAX_DRAINING_SHOWN) };
    },
  }),
  route({
    method: 'POST',
    path: '/v1/scheduler/signing-secret',
    name: 'signingSecret',
    summary: 'The secret that http calls are signed with. Give one to replace it.',
    body: fields({
      secret: z
        .string()
        .regex(/^whsec_[A-Za-z0-9+/]{32,120}={0,2}$/, 'must be "whsec_" and then 24 to 90 bytes in base64.')
        .optional(),
    }),
    answer: z.object({ secret: z.string() }),
    handle: async (task, { body }) => ({ secret: await setSigningSecret(task, body.secret) }),
  }),
  route({
    method: 'POST',
    path: '/v1/preview',
    name: 'preview',
    summary: 'The fire times of a schedule. Nothing is stored.',
    body: previewRequestSchema,
    answer: previewViewSchema,
    handle: async ({ catalog, clock, config }, { body }) => {
      const { lookup } = await chainOf(namedIn(body.calendar), async (name) =>
        catalog.calendar(name, await catalog.settings()),
      );
      return preview(body, { now: clock.now(), misfireThresholdMs: config.misfireThresholdMs, lookup });
    },
  }),
  route({
    method: 'POST',
    path: '/v1/apply',
    name: 'apply',
    summary: 'Declare many jobs, triggers, calendars and listeners: all of them or none.',
    body: applySchema,
    answer: applyResultSchema,
    handle: (task, { body }) => apply(task, body),
  }),
  route({
    method: 'POST',
    path: '/v1/delete',
    name: 'deleteMany',
    summary: 'Delete many jobs and triggers: all of them or none. Any that do not exist are passed over.',
    body: bulkDeleteSchema,
    answer: z.object({ deleted: applyResultSchema.shape.deleted }),
    handle: async (task, { body: { jobs = [], triggers = [] } }) => ({
      deleted: (await apply(task, {}, { jobs: jobs.map(keyOf), triggers: triggers.map(keyOf) })).deleted,
    }),
  }),
  route({
    method: 'POST',
    path: '/v1/export',
    name: 'export',
    summary:
      'Jobs and listeners as they were declared. Nothing is masked, so this is a POST and needs the write grant.',
    body: fields({ group: nameSchema.optional(), name: nameSchema.optional(), cursor: pagingFields.cursor }),
    answer: z.object({
      jobs: z.array(jobSchema),
      triggers: z.array(triggerSchema),
      listeners: z.array(listenerSchema).optional(),
      cursor: z.string().optional(),
    }),
    handle: (task, { body }) => exportJobs(task, body),
  }),
];
