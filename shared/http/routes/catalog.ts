// Calendars, listeners and groups.
import type * as z from 'zod';
import { setGroupPaused } from '../../engine/changes/scheduler.ts';
import type { Declared } from '../../engine/changes/triggers.ts';
import { deleteCalendar, deleteListener, putCalendar, putListener } from '../../engine/commands/catalog.ts';
import type { Precondition } from '../../engine/commands/precondition.ts';
import type { Task } from '../../engine/engine.ts';
import { listCalendars, listGroups, listListeners, readCalendar, readListener } from '../../engine/queries/catalog.ts';
import type { Paging } from '../../engine/queries/page.ts';
import type { Versioned } from '../../engine/queries/triggers.ts';
import { fields } from '../../input/schema.ts';
import { listenerSchema, namedCalendarSchema } from '../../model/requests.ts';
import type { GroupKind } from '../../model/settings.ts';
import { groupViewSchema } from '../../model/views.ts';
import { pageSchema, pagingFields } from '../paging.ts';
import { type Route, route, versioned } from '../route.ts';

interface Named<Body> {
  noun: 'Calendar' | 'Listener';
  schema: z.ZodType<Body>;
  put(task: Task, name: string, body: Body, precondition: Precondition): Promise<Declared>;
  read(task: Task, name: string): Promise<Versioned<object>>;
  remove(task: Task, name: string, precondition: Precondition): Promise<void>;
  list(task: Task, paging: Paging): Promise<unknown>;
}

const query = fields(pagingFields);

function namedRoutes<Body>({ noun, schema, put, read, remove, list }: Named<Body>): Route[] {
  const thing = noun.toLowerCase();
  const path = `/v1/${thing}s/{name}`;
  return [
    route({
      method: 'GET',
      path: `/v1/${thing}s`,
      name: `list${noun}s`,
      summary: `${noun}s by name.`,
      query,
      answer: pageSchema(schema),
      handle: (task, call) => list(task, call.query),
    }),
    route({
      method: 'PUT',
      path,
      name: `put${noun}`,
      summary: `Create or replace a ${thing}.`,
      body: schema,
      honours: ['If-Match', 'If-None-Match'],
      statuses: [200, 201],
      answer: schema,
      handle: async (task, { key: { name }, body, precondition }) => {
        const { verdict } = await put(task, name, body, precondition);
        return versioned(await read(task, name), verdict === 'created' ? 201 : 200);
      },
    }),
    route({
      method: 'GET',
      path,
      name: `get${noun}`,
      summary: `A ${thing}.`,
      answer: schema,
      handle: async (task, { key }) => versioned(await read(task, key.name)),
    }),
    route({
      method: 'DELETE',
      path,
      name: `delete${noun}`,
      summary: `Delete a ${thing}.`,
      honours: ['If-Match'],
      statuses: [204],
      handle: (task, { key, precondition }) => remove(task, key.name, precondition),
    }),
  ];
}

function groupRoutes(kind: GroupKind, noun: string): Route[] {
  const list = route({
    method: 'GET',
    path: `/v1/${kind}-groups`,
    name: `list${noun}s`,
    summary: `The groups that have ${kind}s or are paused.`,
    query,
    answer: pageSchema(groupViewSchema),
    handle: (task, call) => listGroups(task, kind, call.query),
  });
  const verbs = [true, false].map((paused) =>
    route({
      method: 'POST',
      path: `/v1/${kind}-groups/{group}/${paused ? 'pause' : 'resume'}`,
      name: `${paused ? 'pause' : 'resume'}${noun}`,
      summary: paused ? `Pause a group of ${kind}s, and whatever joins it later.` : `Resume a group of ${kind}s.`,
      answer: groupViewSchema,
      handle: async (task, { key: { group } }) => {
        await setGroupPaused(task, kind, group, paused);
        return { name: group, paused };
      },
    }),
  );
  return [list, ...verbs];
}

export const CATALOG_ROUTES: Route[] = [
  ...namedRoutes({
    noun: 'Calendar',
    schema: namedCalendarSchema,
    put: putCalendar,
    read: readCalendar,
    remove: deleteCalendar,
    list: listCalendars,
  }),
  ...namedRoutes({
    noun: 'Listener',
    schema: listenerSchema,
    put: putListener,
    read: readListener,
    remove: deleteListener,
    list: listListeners,
  }),
  ...groupRoutes('job', 'JobGroup'),
  ...groupRoutes('trigger', 'TriggerGroup'),
];
