import { CfnOutput, Duration, Names, Stack } from 'aws-cdk-lib';
import * as apigateway from 'aws-cdk-lib/aws-apigateway';
import type { Alarm, Metric, MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import * as iam from 'aws-cdk-lib/aws-iam';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import type { Environment } from '../functions/stored-environment.ts';
import { type QueueSpec, WORKER_MARGIN_SECONDS } from '../shared/queue/queue.ts';
import { notifyTopic } from './alarm-topic.ts';
import { addAlarms } from './alarms.ts';
import { configOf, scalingOf } from './config.ts';
import { addDeclaredJobs } from './declared-jobs.ts';
import { Functions, keepActive, prebuilt, withFiles } from './functions.ts';
import { addHandlers } from './handlers.ts';
import { addDashboard, metricOf } from './monitoring.ts';
import { allow, grantTarget, grantTimerRequests } from './permissions.ts';
import type { SchedulerProps } from './props.ts';
import { addStorage, type Storage } from './storage.ts';
import { warnOfExpressMachines, warnOfHandlers } from './synth-warnings.ts';
import { addTasks, containersKnownNow, withContainersOnly } from './tasks.ts';
import { addTickSchedule } from './tick-schedule.ts';
import { Variables } from './variables.ts';

const STAGE = 'api';

/**
 * A whole scheduler: its tables, queues, functions, API and alarms. Granting something to it, as in
 * `bucket.grantRead(scheduler)`, grants it to the handlers.
 * @example
 * const scheduler = new Scheduler(stack, 'Scheduler', { handlers: 'src/handlers.ts', jobFile: 'jobs.yaml' });
 */
export class Scheduler extends Construct implements iam.IGrantable {
  /** The name that the API reports, and the dimension of the scheduler's metrics. */
  readonly schedulerName: string;
  /** What the client and the command line take as their URL. */
  readonly url: string;
  /** The REST API. Every route needs IAM authorization. */
  readonly api: apigateway.RestApi;
  /** The DynamoDB tables: `jobs`, `triggers` and `runs`. */
  readonly tables: Storage['tables'];
  /** Holds, for 14 days, the messages that workers repeatedly failed to handle. */
  readonly deadLetterQueue: IQueue;
  /** The worker functions, by queue name. Listeners are called by the one named `system`. */
  readonly workers: Record<string, lambda.Function>;
  /** The CloudWatch alarms, which notify `alarmTopic`. */
  readonly alarms: Alarm[];
  /** The workers' role, which handlers run as. */
  readonly grantPrincipal: iam.IPrincipal;

  constructor(scope: Construct, id: string, props: SchedulerProps = {}) {
    super(scope, id);
    this.schedulerName = props.schedulerName ?? Names.uniqueResourceName(this, { maxLength: 64, separator: '-' });
    const config = configOf(this.schedulerName, props);
    const storage = addStorage(this, config.queues, props);
    const functions = new Functions(this, storage, props);
    const { jobs, triggers, runs } = storage.tables;

    const workerRole = functions.roleFor('worker');
    const granted = (props.targets ?? []).map((target) => grantTarget(workerRole, target));
    warnOfExpressMachines(this, props.targets ?? []);
    const tasks = addTasks(this, workerRole, props.tasks ?? {});
    for (const secret of props.secrets ?? []) secret.grantRead(workerRole);
    const variables = new Variables(this, functions);
    const environment = (more: Partial<Environment> = {}): Environment => ({
      config,
      tables: { jobs: jobs.tableName, triggers: triggers.tableName, runs: runs.tableName },
      queueUrls: Object.fromEntries(Object.entries(storage.queues).map(([name, { queueUrl }]) => [name, queueUrl])),
      ...more,
    });

    const tick = functions.add('Tick', 'tick', {
      code: prebuilt('tick'),
      timeout: Duration.minutes(2),
      environment: variables.for('tick', environment()),
      // The next tick does the same work. By default Lambda would keep throttled ticks for six hours, then run them all.
      maxEventAge: Duration.minutes(1),
      retryAttempts: 0,
    });
    const withGrants = { config: { ...config, granted, tasks: withContainersOnly(tasks) } };
    const apiEnvironment = environment({ ...withGrants, tick: addTickSchedule(this, tick, functions.roleFor('api')) });
    // API Gateway gives up after 29 s. The function goes on, so that a large change is not left for the tick.
    const handler = functions.add('Api', 'api', {
      code: prebuilt('api'),
      timeout: Duration.minutes(2),
      environment: variables.for('api', apiEnvironment),
    });
    this.api = new apigateway.LambdaRestApi(this, 'Gateway', {
      handler,
      restApiName: this.schedulerName,
      endpointTypes: [apigateway.EndpointType.REGIONAL],
      defaultMethodOptions: { authorizationType: apigateway.AuthorizationType.IAM },
      integrationOptions: { allowTestInvoke: false },
      deployOptions: { stageName: STAGE },
      // API Gateway's logging role is shared by the whole account, so this stack must not replace it.
      cloudWatchRole: false,
    });
    this.api.node.tryRemoveChild('Endpoint');
    // Made from the API's id and not from its stage, so that the handlers can be given it without a cycle.
    const { region, urlSuffix } = Stack.of(this);
    this.url = `https://${this.api.restApiId}.execute-api.${region}.${urlSuffix}/${STAGE}`;
    new CfnOutput(this, 'ApiUrl', { value: this.url, description: `Escapement API of ${this.node.path}` });

    const workerVariables = variables.for(
      'worker',
      environment({
        config: { ...config, tasks },
        allowPrivateAddresses: props.allowPrivateAddresses,
        alarmTopic: props.alarmTopic?.topicArn,
      }),
      { ...props.environment, ESCAPEMENT_URL: this.url },
    );
    props.alarmTopic?.grantPublish(workerRole);
    const addWorker = (spec: QueueSpec, code: lambda.Code): [string, lambda.Function] => {
      const worker = functions.add(`Worker-${spec.name}`, 'worker', {
        code,
        environment: workerVariables,
        vpc: props.vpc,
        layers: props.bundling?.layers,
        timeout: Duration.seconds(spec.maxTimeoutSeconds + WORKER_MARGIN_SECONDS),
        memorySize: props.queues?.[spec.name]?.memorySize ?? props.memorySize ?? 512,
        // A worker sends its trigger's next wake-up, which Lambda would take for a runaway loop.
        recursiveLoop: lambda.RecursiveLoop.ALLOW,
      });
      const { queueArn } = storage.queues[spec.name] as IQueue;
      allow(workerRole, ['sqs:ReceiveMessage', 'sqs:DeleteMessage', 'sqs:GetQueueAttributes'], [queueArn]);
      // One message an invocation: a message already holds a batch of wake-ups, and a run that must not share a
      // process has its own message. A batching window could also delay a fire by 20 s.
      const mapping = {
        eventSourceArn: queueArn,
        batchSize: 1,
        reportBatchItemFailures: true,
        ...scalingOf(spec, props),
      };
      worker.addEventSourceMapping('Messages', mapping);
      if (props.vpc) keepActive(worker);
      return [spec.name, worker];
    };
    const { workers, handlers } = withFiles(
      'worker',
      (folder) => addHandlers(folder, props),
      (code, handlers) => ({ handlers, workers: config.queues.map((spec) => addWorker(spec, code)) }),
    );
    this.workers = Object.fromEntries(workers);
    warnOfHandlers(this, handlers.warnings);

    if (props.jobs || props.jobFile || handlers.jobs.length > 0) {
      // After the workers, so that a new job does not fire before its handler is there.
      addDeclaredJobs(
        this,
        functions,
        variables.for('deploy', environment(withGrants)),
        { ...config, tasks: containersKnownNow(props.tasks ?? {}) },
        props,
        handlers,
      ).node.addDependency(...Object.values(this.workers));
    }
    this.alarms = addAlarms(this, this.schedulerName, storage, [tick, handler, ...Object.values(this.workers)]);
    if (props.alarmTopic) notifyTopic(this, this.alarms, props.alarmTopic);
    if (props.dashboard !== false)
      addDashboard(this, this.schedulerName, storage, functions.logGroup.logGroupName, this.alarms);
    this.tables = storage.tables;
    this.deadLetterQueue = storage.deadLetters;
    this.grantPrincipal = workerRole;
  }

  /**
   * Lets `grantee` call every GET route, and preview schedules.
   * @example
   * scheduler.grantRead(supportRole);
   */
  grantRead(grantee: iam.IGrantable): iam.Grant {
    return this.#grant(grantee, ['GET', '/*'], ['POST', '/v1/preview']);
  }

  /**
   * Lets `grantee` call every route.
   * @example
   * scheduler.grantManage(backendFunction);
   */
  grantManage(grantee: iam.IGrantable): iam.Grant {
    return this.#grant(grantee, ['*', '/*']);
  }

  /**
   * Lets `grantee` call `heartbeat` and `complete`, which is what an `async` target needs.
   * @example
   * scheduler.grantReport(taskRole);
   */
  grantReport(grantee: iam.IGrantable): iam.Grant {
    return this.#grant(grantee, ['POST', '/v1/runs/*/heartbeat'], ['POST', '/v1/runs/*/complete']);
  }

  /**
   * Lets `grantee` call `timers.transactItem`, and write its result in a DynamoDB transaction. It can then set a timer
   * on any durable job, and can read or change no other item.
   * @example
   * scheduler.grantTransact(checkoutFunction);
   */
  grantTransact(grantee: iam.IGrantable): iam.Grant {
    return grantTimerRequests(grantee, this.tables).combine(this.#grant(grantee, ['GET', '/v1/timer-request']));
  }

  /**
   * Milliseconds from when a run was due to its start.
   * @default - p99 over a minute
   * @example
   * scheduler.metricLateness().createAlarm(stack, 'Late', { threshold: 5000, evaluationPeriods: 3 });
   */
  metricLateness(options?: MetricOptions): Metric {
    return metricOf(this.schedulerName, 'Lateness', options);
  }

  /**
   * Runs that ended as `failed`, `timedOut` or `lost`.
   * @default - the sum over a minute
   * @example
   * scheduler.metricFailures({ period: Duration.hours(1) });
   */
  metricFailures(options?: MetricOptions): Metric {
    return metricOf(this.schedulerName, 'Failures', options);
  }

  /**
   * Fire times that misfired.
   * @default - the sum over a minute
   * @example
   * scheduler.metricMisfires({ period: Duration.hours(1) });
   */
  metricMisfires(options?: MetricOptions): Metric {
    return metricOf(this.schedulerName, 'Misfires', options);
  }

  /**
   * Triggers that a tick found overdue.
   * @default - the sum over a minute
   * @example
   * scheduler.metricBacklog({ statistic: 'Maximum' });
   */
  metricBacklog(options?: MetricOptions): Metric {
    return metricOf(this.schedulerName, 'Backlog', options);
  }

  #grant(grantee: iam.IGrantable, ...routes: [method: string, path: string][]): iam.Grant {
    const resourceArns = routes.map(([method, path]) => this.api.arnForExecuteApi(method, path, STAGE));
    return iam.Grant.addToPrincipal({ grantee, actions: ['execute-api:Invoke'], resourceArns });
  }
}
