// Spring Boot's Quartz endpoint, which tools such as Spring Boot Admin read.

import * as z from 'zod';
import { noSuch } from '../../engine/changes/jobs.ts';
import { runNow } from '../../engine/commands/runs.ts';
import type { Task } from '../../engine/engine.ts';
import { listGroups } from '../../engine/queries/catalog.ts';
import { listJobs, readJob, requireJob } from '../../engine/queries/jobs.ts';
import type { Paging } from '../../engine/queries/page.ts';
import { listTriggers, readTrigger } from '../../engine/queries/triggers.ts';
import { grouped } from '../../grouped.ts';
import { fields, word } from '../../input/schema.ts';
import type { Key } from '../../model/key.ts';
import { describeTarget } from '../../model/mask.ts';
import { type GroupKind, isGroupPaused } from '../../model/settings.ts';
import type { Page, TriggerView } from '../../model/views.ts';
import { jobDetail, springTime, TRIGGER_TYPES, timesOf, triggerDetail, typed } from '../actuator-shapes.ts';
import { type Route, route } from '../route.ts';

/** The endpoint has no paging, and Lambda can answer with 6 MB. */
const MAX_LISTED = 10_000;

async function all<Item>(list: (paging: Paging) => Promise<Page<Item>>): Promise<Item[]> {
  const items: Item[] = [];
  let cursor: string | undefined;
  do {
    const page = await list({ limit: 1000, cursor });
    items.push(...page.items);
    cursor = page.cursor;
  } while (cursor && items.length < MAX_LISTED);
  return items;
}

function namesByGroup(keys: Key[]): [string, string[]][] {
  return [...grouped(keys, ({ group }) => group)].map(([group, same]) => [group, same.map(({ name }) => name)]);
}

function get(path: string, name: string, summary: string, handle: (task: Task, key: Key) => Promise<unknown>): Route {
  return route({
    ...{ method: 'GET', path: `/actuator/quartz${path}`, name: `actuator${name}`, summary },
    mediaType: 'application/vnd.spring-boot.actuator.v3+json',
    answer: z.looseObject({}),
    handle: (task, { key }) => handle(task, key),
  });
}

export const ACTUATOR_ROUTES: Route[] = [
  get('', 'Groups', 'The names of all groups.', async (task) => {
    const names = async (kind: GroupKind): Promise<string[]> =>
      (await all((paging) => listGroups(task, kind, paging))).map(({ name }) => name);
    return { jobs: { groups: await names('job') }, triggers: { groups: await names('trigger') } };
  }),
  get('/jobs', 'Jobs', 'The names of all jobs.', async (task) => {
    const groups = namesByGroup(await all((paging) => listJobs(task, paging)));
    return { groups: Object.fromEntries(groups.map(([group, jobs]) => [group, { jobs }])) };
  }),
  get('/triggers', 'Triggers', 'The names of all triggers.', async (task) => {
    const [settings, groups] = [
      await task.catalog.settings(),
      namesByGroup(await all((paging) => listTriggers(task, paging))),
    ];
    const entries = groups.map(([group, triggers]) => [
      group,
      { paused: isGroupPaused(settings, 'trigger', group), triggers },
    ]);
    return { groups: Object.fromEntries(entries) };
  }),
  get('/jobs/{group}', 'JobGroup', 'The jobs of a group.', async (task, { group }) => {
    const jobs = await all((paging) => listJobs(task, { ...paging, group }));
    if (jobs.length === 0) throw noSuch('Job group', group);
    return {
      group,
      jobs: Object.fromEntries(jobs.map(({ name, target }) => [name, { className: describeTarget(target) }])),
    };
  }),
  get('/triggers/{group}', 'TriggerGroup', 'The triggers of a group, by type.', async (task, { group }) => {
    const triggers = await all((paging) => listTriggers(task, { ...paging, group }));
    const paused = isGroupPaused(await task.catalog.settings(), 'trigger', group);
    if (triggers.length === 0 && !paused) throw noSuch('Trigger group', group);
    const entry = (trigger: TriggerView): [string, object] => [
      trigger.name,
      { ...timesOf(trigger), ...typed(trigger).summary },
    ];
    const byType = TRIGGER_TYPES.map((type) => [
      type,
      Object.fromEntries(triggers.filter((each) => typed(each).type === type).map(entry)),
    ]);
    return { group, paused, triggers: Object.fromEntries(byType) };
  }),
  get('/jobs/{group}/{name}', 'Job', 'A job.', async (task, key) => jobDetail((await readJob(task, key)).view)),
  get('/triggers/{group}/{name}', 'Trigger', 'A trigger.', async (task, key) =>
    triggerDetail((await readTrigger(task, key)).view),
  ),
  {
    ...get('/jobs/{group}/{name}', 'RunJob', 'Run a job now.', async (task, key) => {
      const className = describeTarget((await requireJob(task, key)).spec.target);
      return { ...key, className, triggerTime: springTime((await runNow(task, key, undefined)).scheduledAt) };
    }),
    method: 'POST',
    body: fields({ state: word(['running']) }),
  },
];
