// The stateful resources. Their ids are a contract: a changed one would give users a new, empty table.
import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import * as dynamodb from 'aws-cdk-lib/aws-dynamodb';
import * as sqs from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import { MAX_RECEIVES, type QueueSpec, visibilitySeconds } from '../shared/queue/queue.ts';
import { indexesOf, type TableName, TTL_ATTRIBUTE } from '../shared/store/tables.ts';
import type { SchedulerProps } from './props.ts';

export interface Storage {
  tables: Record<TableName, dynamodb.Table>;
  /** By name. */
  queues: Record<string, sqs.Queue>;
  deadLetters: sqs.Queue;
}

export function addStorage(
  scope: Construct,
  specs: QueueSpec[],
  { encryptionKey, removalPolicy }: SchedulerProps,
): Storage {
  const text = (name: string): dynamodb.Attribute => ({ name, type: dynamodb.AttributeType.STRING });
  const table = (id: string, name: TableName): dynamodb.Table => {
    const made = new dynamodb.Table(scope, id, {
      partitionKey: text('pk'),
      sortKey: text('sk'),
      billingMode: dynamodb.BillingMode.PAY_PER_REQUEST,
      timeToLiveAttribute: TTL_ATTRIBUTE,
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      removalPolicy: removalPolicy ?? RemovalPolicy.RETAIN,
      encryptionKey,
    });
    for (const { name: indexName, partition, sort, carries } of indexesOf(name)) {
      const projection =
        carries.length > 0
          ? { projectionType: dynamodb.ProjectionType.INCLUDE, nonKeyAttributes: carries }
          : { projectionType: dynamodb.ProjectionType.KEYS_ONLY };
      made.addGlobalSecondaryIndex({ indexName, partitionKey: text(partition), sortKey: text(sort), ...projection });
    }
    return made;
  };

  const secured = {
    enforceSSL: true,
    encryption: encryptionKey ? sqs.QueueEncryption.KMS : sqs.QueueEncryption.SQS_MANAGED,
    encryptionMasterKey: encryptionKey,
  };
  const deadLetters = new sqs.Queue(scope, 'DeadLetters', { ...secured, retentionPeriod: Duration.days(14) });
  const queue = (spec: QueueSpec): [string, sqs.Queue] => [
    spec.name,
    new sqs.Queue(scope, `Queue-${spec.name}`, {
      ...secured,
      visibilityTimeout: Duration.seconds(visibilitySeconds(spec)),
      deadLetterQueue: { queue: deadLetters, maxReceiveCount: MAX_RECEIVES },
    }),
  ];
  return {
    tables: { jobs: table('Jobs', 'jobs'), triggers: table('Triggers', 'triggers'), runs: table('Runs', 'runs') },
    queues: Object.fromEntries(specs.map(queue)),
    deadLetters,
  };
}
