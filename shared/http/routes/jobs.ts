import * as z from 'zod';
import { createJob, deleteJob, pauseOrResumeJob, putJob } from '../../engine/commands/jobs.ts';
import { interrupt, runNow } from '../../engine/commands/runs.ts';
import { listJobs, readJob } from '../../engine/queries/jobs.ts';
import { fields } from '../../input/schema.ts';
import { type Key, nameSchema } from '../../model/key.ts';
import { jobSchema, resumeSchema, runNowSchema } from '../../model/requests.ts';
import { type JobView, jobViewSchema, runViewSchema } from '../../model/views.ts';
import { pageSchema, pagingFields, wholeNumber } from '../paging.ts';
import { type Route, route, versioned } from '../route.ts';

const path = '/v1/jobs/{group}/{name}';

function locationOf({ group, name }: Key): string {
  return `/v1/jobs/${encodeURIComponent(group)}/${encodeURIComponent(name)}`;
}

function warningsOf({ triggers }: JobView): string[] {
  return triggers.flatMap(({ warnings = [] }) => warnings);
}

export const JOB_ROUTES: Route[] = [
  route({
    method: 'POST',
    path: '/v1/jobs',
    name: 'createJob',
    summary: 'Create a job with its triggers. Without a name, one is made.',
    body: jobSchema,
    honours: ['Idempotency-Key'],
    statuses: [201],
    answer: jobViewSchema,
    handle: async (task, { body, idempotencyKey }) => {
      const { key, warnings } = await createJob(task, body, idempotencyKey);
      const job = await readJob(task, key, true);
      return versioned(job, 201, [...warnings, ...warningsOf(job.view)], { location: locationOf(key) });
    },
  }),
  route({
    method: 'GET',
    path: '/v1/jobs',
    name: 'listJobs',
    summary: 'Jobs by group and name, with secrets masked and up to 20 triggers each.',
    query: fields({
      group: nameSchema.optional(),
      search: z.string().max(400).optional(),
      recent: wholeNumber(0, 30),
      ...pagingFields,
    }),
    answer: pageSchema(jobViewSchema),
    handle: (task, { query }) => listJobs(task, query),
  }),
  route({
    method: 'PUT',
    path,
    name: 'putJob',
    summary: 'Create or replace a job. Triggers that are unchanged go on as they were.',
    body: jobSchema,
    honours: ['If-Match', 'If-None-Match'],
    statuses: [200, 201],
    answer: jobViewSchema,
    handle: async (task, { key, body, precondition }) => {
      const { verdict, warnings } = await putJob(task, key, body, precondition);
      const job = await readJob(task, key, true);
      return versioned(job, verdict === 'created' ? 201 : 200, [...warnings, ...warningsOf(job.view)]);
    },
  }),
  route({
    method: 'GET',
    path,
    name: 'getJob',
    summary: 'A job, with its triggers and its open runs.',
    answer: jobViewSchema,
    handle: async (task, { key }) => versioned(await readJob(task, key)),
  }),
  route({
    method: 'DELETE',
    path,
    name: 'deleteJob',
    summary: 'Delete a job and its triggers. A running attempt finishes, and the history stays.',
    honours: ['If-Match'],
    statuses: [204],
    handle: (task, { key, precondition }) => deleteJob(task, key, precondition),
  }),
  route({
    method: 'POST',
    path: `${path}/run`,
    name: 'runJob',
    summary: 'Run a job now, even a paused one.',
    body: runNowSchema,
    honours: ['Idempotency-Key'],
    statuses: [202],
    answer: runViewSchema,
    handle: (task, { key, body, idempotencyKey }) => runNow(task, key, body.data, idempotencyKey),
  }),
  route({
    method: 'POST',
    path: `${path}/pause`,
    name: 'pauseJob',
    summary: 'Pause all the triggers of a job.',
    answer: jobViewSchema,
    handle: async (task, { key }) => {
      await pauseOrResumeJob(task, key, { kind: 'pause' });
      return versioned(await readJob(task, key, true));
    },
  }),
  route({
    method: 'POST',
    path: `${path}/resume`,
    name: 'resumeJob',
    summary: 'Resume all the triggers of a job. What fell in the pause follows the misfire rule.',
    body: resumeSchema,
    answer: jobViewSchema,
    handle: async (task, { key, body }) => {
      await pauseOrResumeJob(task, key, { kind: 'resume', misfire: body.misfire });
      return versioned(await readJob(task, key, true));
    },
  }),
  route({
    method: 'POST',
    path: `${path}/interrupt`,
    name: 'interruptJob',
    summary: 'Cancel the open runs of a job, and stop its backfills.',
    answer: pageSchema(runViewSchema),
    handle: async (task, { key }) => ({ items: await interrupt(task, key) }),
  }),
];
