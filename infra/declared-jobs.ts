// Jobs that are declared with the stack, applied by a custom resource.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CustomResource, Duration, Stack, Token } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import type { WrittenJob, WrittenJobFile } from '../client/types.ts';
import { invalid, quote, SchedulerError, within } from '../shared/core/errors.ts';
import { digest } from '../shared/core/key.ts';
import { checkKnownParts, parseInput } from '../shared/core/schema.ts';
import type { Config } from '../shared/engine/context/ports.ts';
import { checkSpec } from '../shared/engine/declarations/jobs.ts';
import { checkTask } from '../shared/engine/declarations/tasks.ts';
import { checkThrottle } from '../shared/engine/declarations/throttles.ts';
import { readAtomicJobFile } from '../shared/files/job-file.ts';
import { keyIn, messageAboutDefinedJob, withDefinedJobs } from '../shared/files/with-defined-jobs.ts';
import { applySchema } from '../shared/model/api/requests.ts';
import { planOf } from '../shared/schedule/plan.ts';
import { type Functions, withFiles } from './functions.ts';
import type { HandlersReport } from './handlers-process.ts';
import { isExpress } from './permissions.ts';
import type { GrantableTarget, SchedulerProps } from './props.ts';
import { warnOfJobFile, warnOfLambdaRetries, warnOfMissingHandlers, warnOfUndeclared } from './synth-warnings.ts';

const LISTS = ['jobs', 'triggers', 'calendars', 'throttles', 'listeners', 'prune'] as const;

export function addDeclaredJobs(
  scope: Construct,
  functions: Functions,
  environment: Record<string, string>,
  config: Config,
  { jobs, jobFile, targets = [] }: SchedulerProps,
  handlers: HandlersReport,
): CustomResource {
  const inCode: WrittenJobFile = Array.isArray(jobs) ? { jobs } : (jobs ?? {});
  const file = jobFile === undefined ? undefined : readAtomicJobFile(jobFile, '"jobFile"');
  warnOfJobFile(scope, file?.warnings ?? []);
  const inFile = file?.document ?? {};
  const lists = LISTS.map((name) => [name, [...(inFile[name] ?? []), ...(inCode[name] ?? [])]]);
  const given: WrittenJobFile = { ...inFile, ...inCode, ...Object.fromEntries(lists) };
  const document = within('jobs', () => withDefinedJobs(given, handlers.jobs));

  // The document ships with the function's code, because it may be too large for a resource property. Only unresolved
  // tokens are passed as a property.
  const values: string[] = [];
  const text = JSON.stringify(document, (name, value) => {
    if (typeof value === 'object' || !Token.isUnresolved(value)) return value;
    checkFillable(scope, name, value);
    return `<<escapement:${values.push(value) - 1}>>`;
  });
  within('jobs', () => checkThrottles(document));
  try {
    within('jobs', () => check(document, config));
    within('jobs', () => checkWaits(scope, document, targets));
  } catch (error) {
    const message = messageAboutDefinedJob(error, given.jobs?.length ?? 0, handlers.jobs);
    throw message === undefined ? error : new SchedulerError('INVALID', message);
  }
  warnOfMissingHandlers(scope, document, handlers.names);
  warnOfUndeclared(scope, document);
  warnOfLambdaRetries(scope, targets, document);

  const write = (folder: string): void => writeFileSync(join(folder, 'jobs.json'), text);
  const deploy = withFiles('deploy', write, (code) =>
    functions.add('Deploy', 'deploy', { code, timeout: Duration.minutes(5), environment }),
  );
  return new CustomResource(scope, 'DeclaredJobs', {
    resourceType: 'Custom::EscapementJobs',
    serviceToken: deploy.functionArn,
    // If the function dies without answering, the stack would otherwise wait an hour.
    serviceTimeout: Duration.minutes(20),
    properties: { Digest: digest(text, 20), Values: values },
  });
}

function checkFillable(scope: Construct, name: string, value: unknown): void {
  if (typeof value !== 'string') {
    throw invalid('jobs', `${quote(name)} is a number that is known only at deploy. Only text can be filled in then.`);
  }
  if (/\{\{resolve:(secretsmanager|ssm-secure):/.test(JSON.stringify(Stack.of(scope).resolve(value)))) {
    const how = 'In a header, use {"secret": …} with the "secrets" prop.';
    throw invalid(
      'jobs',
      `${quote(name)} is a secret's value, which CloudFormation does not give to a custom resource. ${how}`,
    );
  }
}

/** A throttle's limits are numbers, so they are known at synth even if the document has unresolved text. */
function checkThrottles({ throttles }: WrittenJobFile): void {
  for (const [index, { name = '', ...spec }] of (parseInput(applySchema, { throttles }).throttles ?? []).entries())
    within(`throttles[${index}]`, () => checkThrottle(name, spec));
}

/** Reports at synth the errors that can be found without reading the tables. */
function check(document: WrittenJobFile, config: Config): void {
  const limitsKnown = config.queues.every(({ maxTimeoutSeconds }) => !Token.isUnresolved(maxTimeoutSeconds));
  checkKnownParts(applySchema, document, hasToken);
  for (const [index, given] of (document.jobs ?? []).entries()) {
    const job = hasToken(given) ? undefined : parseInput(applySchema, { jobs: [given] }).jobs?.[0];
    if (!job || !limitsKnown) within(`jobs[${index}]`, () => checkTaskWithTokens(given, config));
    if (!job) continue;
    if (limitsKnown) within(`jobs[${index}]`, () => checkSpec(keyIn(job), job, config));
    for (const [nth, trigger] of (job.triggers ?? []).entries())
      within(`jobs[${index}].triggers[${nth}]`, () => planOf(trigger, Date.now()));
  }
}

/** Refuses only what is sure to fail, so text that is not yet known counts for nothing. */
function checkTaskWithTokens(job: WrittenJob, { tasks }: Config): void {
  if (job.target?.type !== 'ecs' || Token.isUnresolved(job.target.task)) return;
  const known = JSON.parse(JSON.stringify(job, (_, value) => (Token.isUnresolved(value) ? '' : value)));
  checkTask(keyIn(known), { ...known.target, task: job.target.task.trim() }, known, tasks);
}

/** AWS can neither describe nor stop an execution of an Express state machine. */
function checkWaits(scope: Construct, { jobs = [] }: WrittenJobFile, targets: GrantableTarget[]): void {
  const resolved = (arn: string): string => JSON.stringify(Stack.of(scope).resolve(arn));
  for (const [index, { target }] of jobs.entries()) {
    if (target?.type !== 'stepFunctions' || !target.wait) continue;
    const express = targets
      .filter(isExpress)
      .find(({ stateMachineArn: arn }) => target.arn.startsWith(`${arn}:`) || resolved(target.arn) === resolved(arn));
    if (!express) continue;
    const reason = `needs a Standard state machine, and ${express.node.path} is an Express one.`;
    throw invalid(`jobs[${index}].target.wait`, `${reason} Change its type, or leave "wait" out.`);
  }
}

function hasToken(value: unknown): boolean {
  return Token.isUnresolved(value) || (typeof value === 'object' && Object.values(value ?? {}).some(hasToken));
}
