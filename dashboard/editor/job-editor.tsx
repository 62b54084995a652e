import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { maskData, maskTarget } from '../../shared/model/mask.ts';
import {
  ApiError,
  type Job,
  type JobInput,
  type Key,
  keyPath,
  post,
  type SchedulerStatus,
  send,
  type Target,
  type Trigger,
  useLive,
} from '../api.ts';
import { Heading, Loaded } from '../parts/basics.tsx';
import { go, jobLink } from '../place.ts';
import { Fields, Typed, type Values } from './fields.tsx';
import { Form, unmasked } from './form.tsx';
import { JOB_DETAILS, OWN_ZONE, RETRY, SCHEDULES, targets } from './specs.ts';
import { TriggerFields } from './trigger-fields.tsx';

type Exported = { jobs: [JobInput]; triggers: Values[] };

const newTrigger = (): Values => ({ schedule: { type: 'cron', ...SCHEDULES.cron?.start, timeZone: OWN_ZONE } });
const maskTrigger = (trigger: Values): Values => ({ ...trigger, data: maskData(trigger.data) });

/** Inside a job an unnamed trigger is named by its place, so removing one would rename those after it. */
function withNames(job: Key, triggers: Values[] = []): Values[] {
  return triggers.map((trigger, index) => ({
    group: job.group,
    name: index === 0 ? job.name : `${job.name}-${index + 1}`,
    ...trigger,
  }));
}

/** The job as it was declared. Its version is read first, so that a change in between is caught on saving. */
async function declared(key: Key): Promise<{ etag: string; job: Values; alone: Values[] }> {
  const { etag } = await send('GET', `/v1/jobs/${keyPath(key)}`);
  const { jobs, triggers } = await post<Exported>('/v1/export', key);
  return { etag, job: { ...jobs[0], triggers: withNames(key, jobs[0].triggers) }, alone: triggers };
}

export function JobEditor({ job, status }: { job?: Key; status: SchedulerStatus | undefined }): JSX.Element {
  const blank = { etag: '', job: { target: { type: 'handler' }, triggers: [newTrigger()] } as Values };
  const live = useLive([], async () => (job ? declared(job) : blank), 0);
  return (
    <>
      <Heading title={job ? `Edit ${job.name}` : 'New job'} />
      <Loaded live={live}>
        {(loaded) => <JobForm real={loaded.job} etag={loaded.etag} existing={job} status={status} />}
      </Loaded>
    </>
  );
}

function JobForm({
  real,
  etag,
  existing,
  status,
}: {
  real: Values;
  etag: string;
  existing?: Key;
  status?: SchedulerStatus;
}): JSX.Element {
  const masked = { ...real, target: maskTarget(real.target as Target), data: maskData(real.data) };
  const [job, setJob] = useState<Values>(masked);
  const [triggers, setTriggers] = useState(() =>
    (real.triggers as Values[]).map((was, id) => ({ id, was, values: maskTrigger(was) })),
  );
  const run = new URLSearchParams(location.hash.split('?')[1]).get('back');
  const back = run ? `#/runs/${encodeURIComponent(run)}` : existing ? jobLink(existing) : '#/jobs';

  const save = async (): Promise<void> => {
    const body = {
      ...(unmasked(job, masked, real) as Values),
      triggers: triggers.map(({ was, values }) => unmasked(values, maskTrigger(was), was)),
    };
    if (existing) await send('PUT', `/v1/jobs/${keyPath(existing)}`, body, { 'if-match': etag });
    go(existing ? back : jobLink(await post<Job>('/v1/jobs', body)));
  };
  const locked = existing !== undefined;
  const names = {
    name: { label: 'Name', locked },
    group: { label: 'Group', placeholder: 'DEFAULT', locked },
    description: { label: 'Description' },
  };
  const queue = {
    label: 'Queue',
    options: ['', ...(status?.queues.slice(1).map(({ name }) => name) ?? [])],
    placeholder: 'default',
  };
  return (
    <Form save={save} back={back}>
      <fieldset class="card">
        <legend>What it does</legend>
        <div class="fields">
          <Fields specs={names} values={job} path="" onChange={setJob} />
          <Typed
            label="Target"
            variants={targets(status?.handlers)}
            values={job.target as Values}
            path="target."
            onChange={(target) => setJob({ ...job, target })}
          />
          <Fields
            specs={{
              data: {
                label: 'Data',
                kind: 'json',
                placeholder: '{ "region": "eu" }',
                hint: 'A JSON object, given to every run',
              },
            }}
            values={job}
            path=""
            onChange={setJob}
          />
        </div>
        <details>
          <summary>Retries, overlap and time-out</summary>
          <div class="fields">
            <Fields
              specs={RETRY}
              values={(job.retry ?? {}) as Values}
              path="retry."
              onChange={(retry) => setJob({ ...job, retry })}
            />
            <Fields specs={{ queue, ...JOB_DETAILS }} values={job} path="" onChange={setJob} />
          </div>
        </details>
      </fieldset>
      {triggers.map((trigger, index) => (
        <fieldset class="card" key={trigger.id}>
          <legend>When it fires{triggers.length > 1 && `: trigger ${index + 1}`}</legend>
          <TriggerFields
            values={trigger.values}
            path={`triggers[${index}].`}
            onChange={(values) => setTriggers(triggers.with(index, { ...trigger, values }))}
          />
          <button type="button" onClick={() => setTriggers(triggers.toSpliced(index, 1))}>
            Remove this trigger
          </button>
        </fieldset>
      ))}
      <p>
        <button
          type="button"
          onClick={() =>
            setTriggers([
              ...triggers,
              {
                id: Date.now(),
                was: {},
                values: { ...newTrigger(), name: existing && `${existing.name}-${Date.now().toString(36).slice(-4)}` },
              },
            ])
          }
        >
          Add a trigger
        </button>
      </p>
    </Form>
  );
}

export function TriggerEditor({ trigger: key }: { trigger: Key }): JSX.Element {
  const load = async (): Promise<{ etag: string; real: Values }> => {
    const { body, etag } = await send<Trigger>('GET', `/v1/triggers/${keyPath(key)}`);
    const { job, alone } = await declared(body.job);
    const real = [...(job.triggers as Values[]), ...alone].find(
      ({ group, name }) => group === key.group && name === key.name,
    );
    if (!real) throw new ApiError(404, 'This trigger is no longer part of its job.');
    return { etag, real: { ...real, job: body.job } };
  };
  return (
    <>
      <Heading title={`Edit trigger ${key.name}`} />
      <Loaded live={useLive([], load, 0)}>{(loaded) => <TriggerForm trigger={key} {...loaded} />}</Loaded>
    </>
  );
}

function TriggerForm({ trigger, real, etag }: { trigger: Key; real: Values; etag: string }): JSX.Element {
  const [values, setValues] = useState(maskTrigger(real));
  const back = jobLink(real.job as Key);
  const save = (): Promise<void> =>
    send('PUT', `/v1/triggers/${keyPath(trigger)}`, unmasked(values, maskTrigger(real), real), {
      'if-match': etag,
    }).then(() => go(back));
  return (
    <Form save={save} back={back}>
      <fieldset class="card">
        <legend>When it fires</legend>
        <TriggerFields values={values} path="" named onChange={setValues} />
      </fieldset>
    </Form>
  );
}
