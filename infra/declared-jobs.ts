// Jobs that are declared with the stack, applied by a custom resource.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CustomResource, Duration, Token } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import type { JobFile } from '../client/types.ts';
import { within } from '../shared/errors.ts';
import { readJobFile } from '../shared/files/job-file.ts';
import { parseInput } from '../shared/input/schema.ts';
import { digest } from '../shared/model/key.ts';
import { applySchema } from '../shared/model/requests.ts';
import { planOf } from '../shared/schedule/plan.ts';
import { type Functions, withFiles } from './functions.ts';
import type { SchedulerProps } from './props.ts';

const LISTS = ['jobs', 'triggers', 'calendars', 'listeners', 'prune'] as const;

export function addDeclaredJobs(
  scope: Construct,
  functions: Functions,
  environment: string,
  { jobs, jobFile }: SchedulerProps,
): CustomResource {
  const inCode: JobFile = Array.isArray(jobs) ? { jobs } : (jobs ?? {});
  const inFile = jobFile === undefined ? {} : readJobFile(jobFile).document;
  const lists = LISTS.map((name) => [name, [...(inFile[name] ?? []), ...(inCode[name] ?? [])]]);
  const document = { ...inFile, ...inCode, ...Object.fromEntries(lists) };

  // The document travels with the code, as it may be too large for a property. Only what a deploy must fill in is one.
  const values: string[] = [];
  const text = JSON.stringify(document, (_name, value) =>
    typeof value === 'string' && Token.isUnresolved(value) ? `<<escapement:${values.push(value) - 1}>>` : value,
  );
  if (values.length === 0) within('jobs', () => check(document));

  const write = (folder: string): void => writeFileSync(join(folder, 'jobs.json'), text);
  const deploy = withFiles('deploy', write, (code) =>
    functions.add('Deploy', 'deploy', { code, timeout: Duration.minutes(5), environment: { ESCAPEMENT: environment } }),
  );
  return new CustomResource(scope, 'DeclaredJobs', {
    resourceType: 'Custom::EscapementJobs',
    serviceToken: deploy.functionArn,
    properties: { Digest: digest(text, 20), Values: values },
  });
}

/** Finds at synth what can be found without the tables. */
function check(document: JobFile): void {
  for (const [index, job] of (parseInput(applySchema, document).jobs ?? []).entries()) {
    for (const [nth, trigger] of (job.triggers ?? []).entries())
      within(`jobs[${index}].triggers[${nth}]`, () => planOf(trigger, Date.now()));
  }
}
