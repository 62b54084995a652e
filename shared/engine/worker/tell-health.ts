// Acts on the changes in a job's health: pauses the job, and tells listeners and the alarm topic. What is not done
// stays in the item, and the next tick sends for it again.

import { idOf } from '../../core/key.ts';
import type { HealthChange } from '../../model/health/health.ts';
import { hasWorkForWorker, viewHealth } from '../../model/health/health.ts';
import type { Job } from '../../model/job/job.ts';
import { isVisible } from '../../model/job/job.ts';
import type { Settings } from '../../model/scheduler/settings.ts';
import { timersPausedSince } from '../../model/trigger/timer-pause.ts';
import { iso } from '../../schedule/time/text.ts';
import { pauseOrResumeJob } from '../commands/jobs.ts';
import type { Invocation } from '../context/invocation.ts';
import { eventOf, publish } from '../triggers/publish.ts';

/** How long other workers leave the telling to the one that has begun it, so that the topic gets each message once. */
const TELLING_MS = 30_000;

export async function tellHealth(invocation: Invocation, id: string): Promise<void> {
  const { store, clock, catalog } = invocation;
  for (;;) {
    const [read, { value: job }, settings] = await Promise.all([
      store.health.readIgnoringDamage(id),
      store.jobs.readIgnoringDamage(id),
      catalog.settings(),
    ]);
    const health = read.value;
    if (!health || health.ended || !job || !hasWorkForWorker(health) || (health.tellingUntil ?? 0) > clock.now())
      return;
    if (!(await store.health.write(id, read, { ...health, tellingUntil: clock.now() + TELLING_MS }))) return;

    if (health.mustPause && isVisible(job) && !(await isWhollyPaused(invocation, job, settings)))
      await pauseOrResumeJob(invocation, job.key, { kind: 'pause' });
    // Listeners come first, so that a topic that refuses every message does not keep the news from them.
    for (const change of health.untold) await tellListeners(invocation, settings, job, health.basis, change);
    for (const change of health.untold) await tellTopic(invocation, job, change);
    const told = health.untold.at(-1)?.number ?? 0;
    await store.health.update(id, (latest) =>
      latest?.basis === health.basis
        ? {
            ...latest,
            untold: latest.untold.filter(({ number }) => number > told),
            mustPause: health.mustPause ? undefined : latest.mustPause,
            tellingUntil: undefined,
          }
        : latest,
    );
  }
}

/** A trigger may have been resumed by itself, or added, since the job was paused. */
async function isWhollyPaused({ store }: Invocation, job: Job, settings: Settings): Promise<boolean> {
  if (timersPausedSince(job, settings) === undefined) return false;
  const ids = Object.keys(job.members).filter((id) => !job.members[id]?.done && !job.members[id]?.gone);
  const reads = await Promise.all(ids.map((id) => store.triggers.readForList(id)));
  return reads.every(({ value }) => !value || value.pause !== undefined || value.finishedAt !== undefined);
}

async function tellListeners(
  invocation: Invocation,
  settings: Settings,
  job: Job,
  basis: number,
  change: HealthChange,
): Promise<void> {
  const { number, state, at } = change;
  const name = state === 'healthy' ? 'job.recovered' : 'job.unhealthy';
  const about = { job: job.key, health: viewHealth(change) };
  await publish(invocation, settings, name, () => eventOf(name, `${idOf(job.key)} ${basis} ${number}`, at, about));
}

async function tellTopic(invocation: Invocation, job: Job, { state, at, reason }: HealthChange): Promise<void> {
  const subject = `Job ${job.key.group}/${job.key.name} ${state === 'healthy' ? 'has recovered' : 'is unhealthy'}`;
  await invocation.notify?.(
    subject,
    `${subject}, in scheduler ${invocation.config.name}, as of ${iso(at)}.\n\n${reason ?? 'A run has succeeded.'}`,
  );
}
