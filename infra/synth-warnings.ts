// What synth warns of. Targets with which AWS itself can repeat work are the user's own resources, and may have other
// callers that rely on their settings, so they are left as they are.
import { Annotations, Stack, Token } from 'aws-cdk-lib';
import { CfnEventInvokeConfig, type IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import type { WrittenJobFile } from '../client/types.ts';
import { quote } from '../shared/core/errors.ts';
import { digest } from '../shared/core/key.ts';
import { ApplyWarnings } from '../shared/engine/commands/apply-warnings.ts';
import { keyIn } from '../shared/files/with-defined-jobs.ts';
import { missingHandlerWarnings } from '../shared/model/job/handler-names.ts';
import { namedIn } from '../shared/schedule/calendar/calendar.ts';
import type { CalendarRef } from '../shared/schedule/calendar/schema.ts';
import { atSynth } from './at-synth.ts';
import { isExpress } from './permissions.ts';
import type { GrantableTarget } from './props.ts';

export function warnOfExpressMachines(scope: Construct, targets: GrantableTarget[]): void {
  for (const target of targets) {
    if (!isExpress(target)) continue;
    Annotations.of(scope).addWarningV2(
      'escapement:expressStateMachine',
      `${target.node.path} is an Express state machine, which does not deduplicate executions by name, so one run ` +
        'may start it twice. Use a Standard one, or make it idempotent on the runId in its input.',
    );
  }
}

/** Each has an id of its own, so that acknowledging one does not hide the next. */
export function warnOfHandlers(scope: Construct, warnings: string[]): void {
  for (const warning of warnings)
    Annotations.of(scope).addWarningV2(`escapement:handlers:${digest(warning, 8)}`, warning);
}

export function warnOfJobFile(scope: Construct, warnings: string[]): void {
  for (const warning of warnings)
    Annotations.of(scope).addWarningV2(`escapement:jobFile:${digest(warning, 8)}`, warning);
}

/** It is no error, since they may have been made through the API. */
export function warnOfUndeclared(scope: Construct, declared: WrittenJobFile): void {
  const warnings = new ApplyWarnings();
  const check = (
    key: { group?: string; name?: string },
    of: 'job' | 'trigger',
    kind: 'throttle' | 'calendar',
    name: string | undefined,
  ): void => {
    if (name === undefined || Token.isUnresolved(name) || declared[`${kind}s`]?.some((each) => each.name === name))
      return;
    const warning = `The ${kind} ${quote(name)} is not in "jobs" or "jobFile". The deploy fails unless it exists already.`;
    warnings.add(of, keyIn(key), [warning]);
  };
  for (const job of declared.jobs ?? []) {
    for (const name of job.throttles ?? []) check(job, 'job', 'throttle', name);
    for (const { calendar } of job.triggers ?? []) check(job, 'job', 'calendar', namedIn(calendar as CalendarRef));
  }
  for (const trigger of declared.triggers ?? [])
    check(trigger, 'trigger', 'calendar', namedIn(trigger.calendar as CalendarRef));
  warnOfJobFile(scope, warnings.list());
}

export function warnOfMissingHandlers(scope: Construct, declared: WrittenJobFile, names: string[] | undefined): void {
  const warnings = new ApplyWarnings();
  for (const [kind, items] of [
    ['job', declared.jobs],
    ['listener', declared.listeners],
  ] as const) {
    for (const item of items ?? []) {
      const { name = '', target } = item;
      if (target?.type !== 'handler' || Token.isUnresolved(target.name)) continue;
      const key = kind === 'job' ? { group: ('group' in item && item.group) || 'DEFAULT', name } : name;
      warnings.add(kind, key, missingHandlerWarnings({ type: 'handler', name: target.name }, names));
    }
  }
  warnOfHandlers(scope, warnings.list());
}

export function warnOfLambdaRetries(scope: Construct, targets: GrantableTarget[], declared: WrittenJobFile): void {
  const resolved = (arn: string): string => JSON.stringify(Stack.of(scope).resolve(arn));
  const functions = targets.filter((target) => 'functionArn' in target);
  atSynth(scope, () => {
    const safe = new Set(functions.filter(hasNoRetries).map(({ functionArn }) => resolved(functionArn)));
    for (const { name, target } of declared.jobs ?? []) {
      if (target?.type !== 'lambda' || !target.async || safe.has(resolved(target.arn))) continue;
      Annotations.of(scope).addWarningV2(
        'escapement:asyncLambdaRetries',
        `Job ${quote(name)} has an async lambda target. Unless that function has retryAttempts: 0, Lambda repeats a ` +
          "failed call twice, whatever the job's retry and recover say. Set that, and maxEventAge: Duration.minutes(1).",
      );
    }
  });
}

function hasNoRetries(target: IFunction): boolean {
  const config = target.node.tryFindChild('EventInvokeConfig')?.node.defaultChild;
  return config instanceof CfnEventInvokeConfig && config.maximumRetryAttempts === 0;
}
