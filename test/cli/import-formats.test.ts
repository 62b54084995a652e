import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { importFrom, importText } from '../../cli/import/index.ts';
import { createTestScheduler } from '../../testing/index.ts';
import { ROOT, scratch } from '../support/processes.ts';

const now = Date.parse('2027-01-01');
const fixture = (name) => readFileSync(join(ROOT, 'test/cli/fixtures', name), 'utf8');
const read = (text, options = {}) => importText('f', text, { now, ...options });

describe('Quartz XML', () => {
  test.for(['q-no-zone.xml', 'q-start-in-trigger-zone.xml'])('%s warns once that it needs --tz', (name) => {
    expect(read(fixture(`quartz/${name}`)).warnings).toEqual([expect.stringMatching(/^f:9: .*UTC.*--tz/)]);
    expect(read(fixture(`quartz/${name}`), { tz: 'Asia/Tokyo' }).warnings).toEqual([]);
  });

  test('a file with nothing in it says so', () => {
    expect(read(fixture('quartz/q-empty.xml')).warnings).toEqual([expect.stringContaining('holds no job')]);
  });

  test('a trigger that never fires is stored paused', async () => {
    const { document, warnings } = read(fixture('quartz/q-never-fires.xml'), { tz: 'UTC' });
    expect(warnings).toEqual([expect.stringContaining('kept, paused')]);
    const scheduler = createTestScheduler();
    await scheduler.apply(document);
    expect(await scheduler.triggers.get('morning')).toMatchObject({
      state: 'paused',
      description: expect.stringContaining('0 0 0 31 2 ?'),
    });
  });

  test('Quartz.NET: a job type and a Windows zone', () => {
    const text = fixture('quartz/net-job-type.xml');
    for (const each of [text, text.replace(', Example', ',Example, Version=1.0.0.0, Culture=neutral')])
      expect(read(each).document.jobs[0].target.name).toBe('Example.Jobs.ReportJob');
    expect(read(fixture('quartz/net-windows-zone.xml')).document.jobs[0].triggers[0].schedule.timeZone).toBe(
      'Europe/Berlin',
    );
  });

  test.for([
    ['SmartPolicy', 'smart'],
    ['DoNothing', 'skip'],
    ['FireOnceNow', 'fireNow'],
    ['FireNow', 'fireNow'],
    ['IgnoreMisfirePolicy', 'fireAll'],
  ])('Quartz.NET: %s is %s', ([name, misfire]) => {
    const text = fixture('quartz/net-misfire-SmartPolicy.xml').replace('SmartPolicy', name);
    expect(read(text).document.jobs[0].triggers[0].misfire).toBe(misfire);
  });

  test('Quartz.NET 1', () => {
    const { document, warnings } = read(`<quartz version="1.0">
      <calendar type="Quartz.Impl.Calendar.WeeklyCalendar, Quartz"><name>weekend</name></calendar>
      <job><job-detail><name>a</name><job-type>A.B, A</job-type><volatile>false</volatile></job-detail>
      <trigger><simple><name>t</name><misfire-instruction>RescheduleNextWithExistingCount</misfire-instruction>
      <repeat-count>RepeatIndefinitely</repeat-count><repeat-interval>3000</repeat-interval></simple></trigger></job></quartz>`);
    expect(document.calendars).toMatchObject([{ type: 'weekly' }]);
    expect(document.jobs[0].triggers).toMatchObject([
      { misfire: 'nextWithExistingCount', schedule: { intervalSeconds: 3, repeatCount: -1 } },
    ]);
    expect(warnings).toEqual([]);
  });
});

describe('Kubernetes', () => {
  const report = fixture('other/cronjob.yaml');
  const manifests = fixture('cronjobs.yaml');

  test('a CronJob', () => {
    expect(read(report).document.jobs).toMatchObject([
      {
        name: 'report',
        overlap: 'skip',
        target: { name: 'report' },
        retry: { maxAttempts: 7 },
        triggers: [{ schedule: { expression: '0 9 * * 1-5', timeZone: 'Europe/Paris' } }],
      },
    ]);
  });

  test('several, among other objects and in a List, as containers', () => {
    const { document, warnings } = read(manifests, { task: 'cron' });
    expect(document.jobs).toMatchObject([
      {
        group: 'billing',
        name: 'invoices',
        overlap: 'replace',
        timeoutSeconds: 3600,
        retry: undefined,
        target: {
          type: 'ecs',
          task: 'cron',
          command: ['invoice', '--to', 'eu', '$(REGION)'],
          environment: { REGION: 'eu' },
        },
        triggers: [{ paused: true, misfire: 'skip', schedule: { expression: '30 2 1 * *', timeZone: 'Asia/Tokyo' } }],
      },
      { name: 'sweep', overlap: 'allow', timeoutSeconds: 604_800, retry: { maxAttempts: 3 } },
    ]);
    expect(warnings).toEqual([
      expect.stringMatching(/^f:29: The variable "TOKEN"/),
      expect.stringMatching(/^f:15: startingDeadlineSeconds/),
      expect.stringMatching(/^f:39: .*--tz/),
    ]);
  });

  test('as handlers, they apply', async () => {
    const { document, warnings } = read(manifests);
    expect(document.jobs[0]).toMatchObject({ timeoutSeconds: 870, data: { image: 'billing:1', command: ['invoice'] } });
    expect(warnings.join('\n')).toContain('activeDeadlineSeconds is 3600 seconds');
    expect((await createTestScheduler().apply(document)).created).toHaveLength(2);
  });

  test('a code fence, and the templates of another program, do not matter', () => {
    const alerts = 'kind: ConfigMap\ndata:\n  rules: |\n    summary: {{ .Labels.job }}\n---\n';
    for (const text of [`\`\`\`yaml\n${report}\`\`\`\n`, alerts + report])
      expect(read(text).document).toEqual(read(report).document);
  });

  test('a CronJobList in JSON, whose items have no kind', () => {
    const list = { kind: 'CronJobList', items: [{ metadata: { name: 'a' }, spec: { schedule: '@hourly' } }] };
    for (const indent of ['', '\t'])
      expect(read(JSON.stringify(list, null, indent)).document.jobs).toMatchObject([{ name: 'a' }]);
  });

  test.for([
    ['0 9 */2 * 1', '0 9 1-31/2 * 1'],
    ['0 9 ? * */2', '0 9 * * */2'],
  ])('%s is %s in a crontab', ([written, expression]) => {
    expect(read(report.replace('0 9 * * 1-5', written)).document.jobs[0].triggers[0].schedule.expression).toBe(
      expression,
    );
  });

  test.for([
    ['Forbid', 'Never', /^f:8: .*must be Allow, Forbid or Replace/],
    ['Europe/Paris', 'Paris/Europe', /^f:7: .*not a time zone/],
    ['0 9 * * 1-5', '0 0 9 * * 1-5', /^f:6: .*has 6 fields/],
    ['"0 9 * * 1-5"', '*/5 * * * *', /^f:6: .*must be in quotes/],
    ['"0 9 * * 1-5"', '{{ .Values.schedule }}', /^f:6: It is a Helm template/],
    ['name: report', 'name: "{{ .Release.Name }}"', /^f:4: It is a Helm template/],
    ['name: report', 'name:\u00a0report', /^f:4: It has a no-break space/],
    ['schedule', 'schedul', /^f:6: .*spec.schedule is missing/],
  ])('%s changed to %s is refused at its line', ([from, to, message]) => {
    expect(() => read(report.replace(from, to))).toThrow(message);
  });
});

describe('a file that is not read', () => {
  test.for([
    ['an EventBridge schedule', fixture('other/get-schedule.json')],
    ['vercel.json', fixture('other/vercel.json')],
    ["Quartz's tables", fixture('other/qrtz.sql')],
    ['GitHub Actions', "name: nightly\non:\n  schedule:\n    - cron: '0 9 * * 1'\njobs:\n  a:\n    runs-on: x\n"],
    ['systemd', '[Timer]\nOnCalendar=*-*-* 04:00:00\nPersistent=true\n'],
    ['a job file', 'jobs:\n  - name: a\n    triggers:\n      - schedule: 0 9 * * *\n'],
    ['a web page', '<!DOCTYPE html>\n<html><body><pre>\n0 9 * * * a\n</pre><br></body></html>'],
    ['root is <project>', '<?xml version="1.0"?>\n<!-- <beans> -->\n<project></project>'],
    ['no CronJob', 'apiVersion: v1\nkind: Service\n'],
    ['a script', '#!/bin/sh\nset -e\ncrontab - <<END\n0 9 * * * a\nEND\n'],
    [
      'an anacrontab',
      'SHELL=/bin/sh\n1\t5\tcron.daily\trun-parts /etc/cron.daily\n@monthly 15 cron.monthly run-parts /m\n',
    ],
    ['text with a NUL character in it', 'MAILTO=ops\n0 9 * * * report\0\n'],
    ['a file of settings', 'report.cron=0 0 9 * * *\n'],
    ['YAML', 'cron:\n- url: /a\n  schedule: every 24 hours\n'],
    ['JSON', '[{"when": "0 9 * * *"}]'],
    ['source code', 'import schedule\n\n@app.task\ndef a():\n    pass\n'],
    ['no schedule in it', 'Dear all,\nplease run the report at nine.\n'],
    ['empty', '\n'],
    ['a gzip archive', gzipSync('0 9 * * * a')],
    ['a zip archive', Buffer.from('PK\x03\x04\x14\0\0\0\x08\0')],
    ['a binary file', Buffer.from('\x89PNG\r\n\x1a\n\0\0\0\rIHDR', 'latin1')],
  ])('is named: %s', async ([kind, contents]) => {
    const importing = importFrom(join(scratch({ file: contents }), 'file'), { now });
    await expect(importing).rejects.toThrow(new RegExp(`${kind}.*These are read: .*a crontab.*--eventbridge`));
  });

  test.for([
    ['61 * * * * a', 1],
    ['0 9 * * backup', 1],
    ['x 9 * * * a', 1],
    ['@dayly backup', 1],
    ['MAILTO: root\n0 9 * * * a', 1],
    ['0 9 * * * a\nINSERT INTO b', 2],
    ['0 9 * * * a\nrun it\nand again\n0 8 * * * b', 2],
  ])('the crontab %j gets the error of its line', ([text, line]) => {
    expect(() => read(text)).toThrow(new RegExp(`^f:${line}: `));
  });

  test('a crontab that mentions another format is still a crontab', () => {
    expect(read('# was @Scheduled\n0 9 * * * echo @Scheduled, kind: CronJob').document.jobs).toHaveLength(1);
  });
});
