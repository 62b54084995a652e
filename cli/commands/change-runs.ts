// `runs retry` and `runs cancel`: of one run, of several, or of all that match a filter.

import type { Command } from 'commander';
import type { ManyRuns } from '../../client/resources.ts';
import { invalid, messageOf, quote } from '../../shared/core/errors.ts';
import { parseRunId } from '../../shared/model/run/run.ts';
import { type Context, examples, online } from '../support/arguments.ts';
import { canAsk, confirm } from '../support/confirm.ts';
import { say, warn, withProgress } from '../support/output.ts';
import { runFilterFrom, withRunFilterOptions } from '../support/run-filter.ts';
import { sayRun } from '../support/say-run.ts';

const VERBS = {
  cancel: {
    description: 'cancel open runs, by id or by filter',
    ask: 'Cancel',
    done: 'Cancelled',
    example: '--job invoice --state queued --dry-run',
  },
  retry: {
    description: 'try runs again under the same ids, by id or by filter',
    ask: 'Retry',
    done: 'Retried',
    example: '--job invoice --since 12h --error 503',
  },
} as const;
type Verb = keyof typeof VERBS;

export function addChangeCommands(runs: Command): void {
  for (const verb of Object.keys(VERBS) as Verb[]) {
    const command = runs
      .command(`${verb} [ids...]`)
      .description(VERBS[verb].description)
      .option('--job <job>', "only this job's runs: NAME or GROUP/NAME");
    withRunFilterOptions(command)
      .option('-y, --yes', 'do not ask first')
      .option('--dry-run', 'count the runs, and change none')
      .addHelpText('after', examples(`runs ${verb} ID`, `runs ${verb} ${VERBS[verb].example}`))
      .action(
        online(async (context) => {
          const which = chosenRuns(context, verb);
          const [id, ...others] = context.args;
          if (id === undefined || others.length > 0) return changeMany(context, verb, which);
          if (!parseRunId(id)) warn([`That is not a run's id. For the runs of a job, write --job ${quote(id)}.`]);
          // Like the real thing, a dry run fails if there is no such run.
          if (context.options.dryRun) return context.client.runs.get(id).then(() => changeMany(context, verb, which));
          context.show(await context.client.runs[verb](id), sayRun);
        }),
      );
  }
}

function chosenRuns({ args: ids, options }: Context, verb: Verb): ManyRuns {
  const filter = runFilterFrom(options.job, options);
  const hasFilter = Object.values(filter).some((value) => value !== undefined);
  if (hasFilter && ids.length > 0) throw invalid('', 'Give ids or filters, not both. A job is given as --job JOB.');
  if (hasFilter) return { filter };
  if (ids.length > 0) return { ids: [...new Set(ids)] };
  throw invalid('', `Say which runs to ${verb}: ids, or any of --job, --group, --state, --since, --until and --error.`);
}

async function changeMany({ client, options, show }: Context, verb: Verb, which: ManyRuns): Promise<void> {
  const { ask, done } = VERBS[verb];
  let soFar = { matched: 0, changed: 0 };
  const onProgress = (progress: typeof soFar): void => {
    soFar = progress;
  };
  const send = (dryRun: boolean): Promise<typeof soFar> => client.runs[`${verb}Many`]({ ...which, dryRun, onProgress });

  const counted = await withProgress(() => `Counted ${soFar.matched}`, send(true));
  // Runs outlive their job, so a name that is unknown is suspect only if it found none.
  if (counted.matched === 0 && which.filter?.job !== undefined)
    await client.jobs.get(which.filter.job).catch((error) => warn([messageOf(error)]));
  if (which.ids && counted.matched < which.ids.length) {
    const left = `${which.ids.length - counted.matched} of ${which.ids.length}`;
    warn([`Ids that name no run that can be ${done.toLowerCase()} are left out: ${left}.`]);
  }
  if (counted.matched === 0) return show(counted, () => say(`No runs to ${verb}.`));
  const count = countOfRuns(counted.matched);
  if (options.dryRun) return show(counted, () => say(`Would ${verb} ${count}.`));
  if (!options.yes && !canAsk())
    throw invalid('', `This would ${verb} ${count}, and there is no terminal to ask on. Add --yes to go ahead.`);
  if (!options.yes && !(await confirm(`${ask} ${count}?`))) {
    process.stderr.write('Nothing was changed.\n');
    process.exitCode = 1;
    return;
  }

  const result = await withProgress(() => `${done} ${soFar.changed} of ${counted.matched}`, send(false)).catch(
    (error) => {
      warn([`Stopped part of the way. ${done} at least ${soFar.changed} of ${count}.`]);
      throw error;
    },
  );
  show(result, ({ changed }) => say(`${done} ${countOfRuns(changed)}.`));
  if (result.changed < result.matched)
    warn([`Left ${countOfRuns(result.matched - result.changed)} that had changed meanwhile, or whose job has gone.`]);
}

function countOfRuns(count: number): string {
  return `${count} ${count === 1 ? 'run' : 'runs'}`;
}
