import { App, Stack } from 'aws-cdk-lib';
import { Annotations, Match } from 'aws-cdk-lib/assertions';
import * as kms from 'aws-cdk-lib/aws-kms';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import * as sns from 'aws-cdk-lib/aws-sns';
import * as sfn from 'aws-cdk-lib/aws-stepfunctions';
import { expect, test } from 'vitest';
import { Scheduler } from '../../../infra/index.ts';
import { scratch } from '../../support/processes.ts';

function warningsOf(build) {
  const stack = new Stack(new App({ outdir: scratch() }), 'S');
  build(stack);
  return Annotations.fromStack(stack)
    .findWarning('*', Match.stringLikeRegexp('ack: escapement:'))
    .map(({ entry }) => entry.data);
}

test('only an Express state machine, and an async call to a function that Lambda retries, earn a warning', () => {
  const warnings = warningsOf((stack) => {
    const code = { runtime: lambda.Runtime.NODEJS_24_X, handler: 'index.handler', code: lambda.Code.fromInline('0') };
    const functions = {
      retried: new lambda.Function(stack, 'Retried', code),
      once: new lambda.Function(stack, 'Once', { ...code, retryAttempts: 0 }),
      later: new lambda.Function(stack, 'Later', code),
      imported: lambda.Function.fromFunctionArn(stack, 'F', 'arn:aws:lambda:eu-west-1:123456789012:function:f'),
    };
    const machines = ['STANDARD', 'EXPRESS'].map((stateMachineType) => {
      const definitionBody = sfn.DefinitionBody.fromChainable(new sfn.Pass(stack, `Pass${stateMachineType}`));
      return new sfn.StateMachine(stack, stateMachineType, { stateMachineType, definitionBody });
    });
    const jobs = Object.entries(functions).flatMap(([name, { functionArn: arn }]) => [
      { name, target: { type: 'lambda', arn, async: true } },
      { name: `${name}-waits`, target: { type: 'lambda', arn } },
    ]);
    new Scheduler(stack, 'Scheduler', { targets: [...Object.values(functions), ...machines], jobs });
    functions.later.configureAsyncInvoke({ retryAttempts: 0 });
  });
  expect(warnings).toEqual([
    expect.stringContaining('S/EXPRESS is an Express state machine'),
    expect.stringContaining('Job "retried" has an async lambda target'),
    expect.stringContaining('Job "imported" has an async lambda target'),
  ]);
});

test.for([
  [
    'its own policy and key',
    [],
    (stack) => new sns.Topic(stack, 'T', { enforceSSL: true, masterKey: new kms.Key(stack, 'K') }),
  ],
  [
    'an imported policy',
    ['Policy'],
    (stack) => sns.Topic.fromTopicArn(stack, 'T', 'arn:aws:sns:eu-west-1:123456789012:t'),
  ],
  [
    "AWS's key",
    ['Key'],
    (stack) => new sns.Topic(stack, 'T', { masterKey: kms.Alias.fromAliasName(stack, 'K', 'alias/aws/sns') }),
  ],
  ['FIFO order', ['Fifo'], (stack) => new sns.Topic(stack, 'T', { fifo: true })],
  [
    'a policy in plain JSON',
    ['Policy'],
    (stack) => {
      const topic = new sns.Topic(stack, 'T');
      new sns.CfnTopicPolicy(stack, 'P', { topics: [topic.topicArn], policyDocument: { Statement: [] } });
      return topic;
    },
  ],
])('an alarm topic with %s earns the warnings %j', ([, expected, topicIn]) => {
  const warnings = warningsOf((stack) => new Scheduler(stack, 'Scheduler', { alarmTopic: topicIn(stack) }));
  expect(warnings.map((text) => /ack: escapement:alarmTopic(\w+)/.exec(text)[1])).toEqual(expected);
});

test('a throttle or a calendar that is named and not declared earns a warning', () => {
  const target = { type: 'http', url: 'https://example.com' };
  const job = (name) => ({ name, target, throttles: [name], triggers: [{ schedule: '@daily', calendar: name }] });
  const jobs = {
    jobs: [job('here'), job('elsewhere')],
    throttles: [{ name: 'here', concurrency: 1 }],
    calendars: [{ name: 'here', type: 'weekly', days: ['SUN'] }],
  };
  expect(warningsOf((stack) => new Scheduler(stack, 'Scheduler', { jobs }))).toEqual([
    expect.stringContaining('In job "DEFAULT/elsewhere": The throttle "elsewhere" is not in'),
    expect.stringContaining('In job "DEFAULT/elsewhere": The calendar "elsewhere" is not in'),
  ]);
});
