import { expect, test } from 'vitest';
import { after, cluster, every, handler } from '../support/cluster.ts';

const target = handler('ok');
const nested = (levels) => JSON.parse(`${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`);
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

test.for(['字'.repeat(200), '😀'.repeat(200), 'a/b#c', '100% sure', '__proto__', ' a.b?c=d&e '])(
  'the name %s works everywhere',
  async (name) => {
    const { scheduler, pass, calls, events, api } = await cluster();
    const key = { group: name, name };
    await scheduler.calendars.put(name, { type: 'weekly', days: ['SUN'] });
    await scheduler.listeners.put(name, {
      events: ['run.succeeded'],
      match: { jobName: name },
      target: handler('hear'),
    });
    await scheduler.jobGroups.pause(name);
    await scheduler.jobs.put(key, {
      target,
      data: { [name]: 1 },
      triggers: [every(9, { calendar: name, startAfterSeconds: 1 }), after(99)],
    });
    await scheduler.jobGroups.resume(name);
    await pass(1);
    expect([calls[0].job, Object.keys(calls[0].data), events[0].job]).toEqual([key, [name], key]);
    expect(await scheduler.history(key)).toContainEqual(expect.objectContaining({ state: 'succeeded', trigger: key }));
    for (const list of ['jobs', 'triggers'])
      expect((await api('GET', `/v1/${list}?group=${encodeURIComponent(name)}`)).body.items).toContainEqual(
        expect.objectContaining(key),
      );
    for (const list of ['job-groups', 'calendars', 'listeners'])
      expect((await api('GET', `/v1/${list}`)).body.items).toMatchObject([{ name }]);
    expect(Object.keys((await api('GET', '/actuator/quartz/jobs')).body.groups)).toEqual([name]);
    await scheduler.jobs.delete(key);
  },
);

test.for([
  [{ target, overlapp: 'wait' }, 'unknown field "overlapp". Did you mean "overlap"?'],
  [{ target: { type: 'htp' } }, 'target.type: "htp" is not one of'],
  [
    { target, triggers: [{ schedule: { type: 'cron', expression: '0 25 * * *' } }] },
    'triggers[0].schedule.expression: hour 25 is outside 0-23',
  ],
  [{ target, triggers: [every(5, { calendar: 'nope' })] }, 'calendar "nope" does not exist'],
  [
    { target, triggers: [{ schedule: { type: 'cron', expression: '@daily' }, misfire: 'nowWithExistingCount' }] },
    'is for "simple"',
  ],
  [{ target, queue: 'slow' }, '"slow" is not one of: default'],
  [{ target, name: '..' }, 'only dots'],
  [{ target, name: 'a\nb' }, 'control character'],
  [{ target, data: nested(33) }, '32 levels'],
  [{ target: { type: 'http', url: 'file:///etc/passwd' } }, 'not an http or https URL'],
  [{ target: { type: 'http', url: 'http://a.test', headers: { a: 'b\r\nEvil: 1' } } }, 'line break'],
  [{ target: { type: 'http', url: 'http://a.test', headers: { 'a\r\nb': 'c' } } }, 'not a header name'],
  [{ target: { type: 'lambda', arn: 'arn:aws:lambda:eu-west-1:123456789012:function:other' } }, 'was not granted'],
  [{ target: { type: 'http', url: 'http://a.test', headers: { 'Idempotency-Key': 'a' } } }, 'set by the scheduler'],
  ['{"target": {"type": "http", "url": "http://a.test", "headers": {"__proto__": "a"}}}', '"__proto__" cannot be sent'],
  [{ target: { type: 'http', url: 'http://a.test', headers: { token: '******' } } }, 'masked value'],
  [{ target: { type: 'http', url: 'http://a.test?a=1&token=******' } }, 'target.url: holds a masked value'],
  [{ target: { type: 'http', url: 'http://a.test', body: [{ password: '******' }] } }, 'target.body: holds a masked'],
  ['{"target":', 'not JSON'],
  ...['12345678901234567891', '-12345678901234567890123', '1e999', '-1.5E+400'].map((number) => [
    `{"target": {"type": "handler", "name": "ok"}, "data": {"id": ${number}}}`,
    'too long to be kept exactly',
  ]),
])('%j is refused, and changes nothing', async ([body, detail]) => {
  const { api } = await cluster({ inMemory: true, config: { granted: [] } });
  const answer = await api('POST', '/v1/jobs', body);
  expect([answer.status, answer.headers.get('content-type')]).toEqual([400, 'application/problem+json']);
  expect(answer.body.detail).toContain(detail);
  expect((await api('GET', '/v1/jobs')).body).toEqual({ items: [] });
});

test('a long number that is kept exactly is accepted', async () => {
  const { api } = await cluster({ inMemory: true });
  const data =
    '{"a": 9007199254740992, "b": 100000000000000000000000, "c": 1e300, "d": 0.1000000000000000055, "e": "1e999"}';
  const { body } = await api('POST', '/v1/jobs', `{"target": ${JSON.stringify(target)}, "data": ${data}}`);
  expect(body.data).toEqual({ a: 2 ** 53, b: 1e23, c: 1e300, d: 0.1, e: '1e999' });
});

test('long names that differ only at the end are told apart by triggers and by a search', async () => {
  const { scheduler, api } = await cluster({ inMemory: true });
  const names = ['甲', '乙'].map((last) => '字'.repeat(199) + last);
  await scheduler.apply({ jobs: names.map((name) => ({ name, target, triggers: [after(98), after(99)] })) });
  expect((await api('GET', '/v1/triggers')).body.items).toHaveLength(4);
  for (const search of [names[1], '乙'])
    expect((await api('GET', `/v1/jobs?search=${encodeURIComponent(search)}`)).body.items).toMatchObject([
      { name: names[1] },
    ]);
});

test('what is too large for one item is refused before it can hold up later changes', async () => {
  const { api } = await cluster();
  const dates = many(10_000, (day) => new Date(day * 2 * 86_400_000).toISOString().slice(0, 10));
  const stacked = (levels) => ({ type: 'holiday', dates, base: levels > 1 ? stacked(levels - 1) : undefined });
  const requests = (calendar) => [
    ['PUT', '/v1/calendars/c', calendar],
    ['POST', '/v1/apply', { calendars: [{ name: 'd', ...calendar }], dryRun: true }],
    ['PUT', '/v1/jobs/g/j', { target, triggers: [every(60, { calendar })] }],
  ];
  for (const request of requests(stacked(4)))
    expect((await api(...request)).body).toMatchObject({ status: 400, detail: expect.stringContaining('384 KB') });
  for (const request of requests(stacked(3))) expect((await api(...request)).status).toBeLessThan(300);
});

test('a body may be UTF-16 or have a BOM, with words in any case', async () => {
  const { api } = await cluster({ inMemory: true });
  const text = `\ufeff${JSON.stringify({ target: { type: ' HANDLER ', name: 'é' }, overlap: 'Skip' })}`;
  for (const bytes of [
    Buffer.from(text),
    Buffer.from(text, 'utf16le'),
    Buffer.from(text.slice(1), 'utf16le').swap16(),
  ]) {
    expect((await api('POST', '/v1/jobs', bytes)).body).toMatchObject({
      target: { type: 'handler', name: 'é' },
      overlap: 'skip',
    });
  }
});

test('wrong routes, methods and queries say what would work, and a failing store is a 503', async () => {
  const { api, faults } = await cluster({ inMemory: true });
  const detail = async (...request) =>
    Object.values((({ status, detail }) => ({ status, detail }))((await api(...request)).body)).join(' ');
  expect(await detail('GET', '/v1/job')).toMatch(/^404 .*\/v1\/jobs/);
  expect(await detail('PUT', '/v1/jobs')).toMatch(/^405 .*POST, GET/);
  expect(await detail('GET', '/v1/jobs?limit=1001')).toMatch(/^400 limit.*1,000/);
  expect(await detail('GET', '/v1/runs?cursor=x')).toMatch(/^400 cursor/);
  expect(await detail('GET', '/v1/jobs/a/100%')).toMatch(/^400 .*%25/);
  Object.assign(faults, { tolerated: true, before: () => Promise.reject(new Error('down')) });
  const { status, headers } = await api('GET', '/v1/health');
  expect([status, headers.get('retry-after')]).toEqual([503, '1']);
});

test('lists page in order, search, and mask secrets', async () => {
  const { scheduler, api } = await cluster();
  const secret = { type: 'http', url: 'http://a.test/?token=hunter22', headers: { Authorization: 'Bearer hunter22' } };
  const names = many(25, (index) => `j${String(index).padStart(2, '0')}`);
  await scheduler.apply({ jobs: names.toReversed().map((name) => ({ name, target: secret })) });
  const listed = [];
  for await (const job of scheduler.jobs.list({ pageSize: 7 })) listed.push(job);
  expect(listed.map(({ name }) => name)).toEqual(names);
  expect(JSON.stringify(listed)).not.toContain('hunter22');
  expect((await api('GET', '/v1/jobs?search=J1')).body.items).toHaveLength(10);
  expect((await api('PUT', '/v1/jobs/DEFAULT/j00', listed[0])).body.detail).toMatch(/masked/);
});
