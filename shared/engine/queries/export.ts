// What was declared, as a document that `apply` finds unchanged.
import { isVisible, type Job } from '../../model/job.ts';
import { DEFAULT_GROUP, idOf, type Key, sameKey } from '../../model/key.ts';
import type { ApplyDocument, JobDeclaration, TriggerDeclaration } from '../../model/requests.ts';
import { exists } from '../../model/trigger/trigger.ts';
import { idIn } from '../../store/due-index.ts';
import { fromCursor, groupRange, listPartitions, merged } from '../../store/listing.ts';
import type { Row } from '../../store/tables.ts';
import { triggerKeysOf } from '../changes/jobs.ts';
import { declarationOf } from '../changes/triggers.ts';
import type { Engine } from '../engine.ts';
import type { Beside, Look } from '../firing/look.ts';
import { allListeners } from './catalog.ts';
import { looksOf, requireJob } from './jobs.ts';
import { pageOf } from './page.ts';
import { besideNow } from './triggers.ts';

export type Exported = Pick<ApplyDocument, 'jobs' | 'triggers' | 'listeners'> & { cursor?: string };

interface Declarations {
  job: JobDeclaration;
  alone: TriggerDeclaration[];
}

/** One job if `name` is given. The first page of a whole export also has the listeners. */
export async function exportJobs(
  engine: Engine,
  { group, name, cursor }: { group?: string; name?: string; cursor?: string },
): Promise<Exported> {
  const beside = await besideNow(engine);
  if (name !== undefined) {
    const { job, alone } = await declarationsOf(
      engine,
      await requireJob(engine, { group: group ?? DEFAULT_GROUP, name }),
      beside,
    );
    return { jobs: [job], triggers: alone };
  }
  const list = {
    table: 'jobs',
    index: 'list',
    partitions: listPartitions('job'),
    past: fromCursor(cursor),
    limit: 300,
  } as const;
  const load = async (row: Row): Promise<Declarations | undefined> => {
    const job = await engine.store.jobs.get(idIn(row));
    return isVisible(job) ? declarationsOf(engine, job, beside) : undefined;
  };
  const page = await pageOf({ rows: merged(engine.database, { ...list, ...groupRange(group) }), load }, 500);
  return {
    jobs: page.items.map(({ job }) => job),
    triggers: page.items.flatMap(({ alone }) => alone),
    listeners: cursor || group ? undefined : await allListeners(engine),
    cursor: page.cursor,
  };
}

async function declarationsOf(engine: Engine, job: Job, beside: Beside): Promise<Declarations> {
  const looks = await wholeTriggersOf(engine, job, beside);
  const all = looks.map(({ trigger, extras }) => ({ key: trigger.key, body: declarationOf(trigger, extras) }));
  const inside = all.filter(({ key }) => job.members[idOf(key)]?.inline);
  const defaults = triggerKeysOf(
    job.key,
    inside.map(({ body }) => body),
  );
  const triggers = inside.map(({ key, body }, index) =>
    sameKey(key, defaults[index] as Key) ? body : { ...key, ...body },
  );
  return {
    job: { ...job.key, ...job.spec, triggers: triggers.length > 0 ? triggers : undefined },
    alone: all.filter((each) => !inside.includes(each)).map(({ key, body }) => ({ ...key, job: job.key, ...body })),
  };
}

/** Unlike a list, an export leaves nothing out: applying it would delete what it lacked. */
async function wholeTriggersOf(engine: Engine, job: Job, beside: Beside): Promise<Look[]> {
  const looks = (await looksOf(engine, job, Object.keys(job.members), beside)).filter(({ trigger }) => exists(trigger));
  // A look passes over damaged data, and this read does not.
  const apart = looks.filter(({ trigger }) => trigger.extras === 'apart');
  await Promise.all(apart.map(({ trigger }) => engine.store.extras.read(trigger.id)));
  return looks;
}
