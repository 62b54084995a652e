import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run, scratch, startHost } from '../support/processes.ts';

const example = (file, env) => run(process.execPath, ['--import', 'tsx', file], { cwd: ROOT, env });

test('the billing example passes its own test, and loads in the local host', async () => {
  expect(await example('examples/billing/billing.check.ts')).toMatch(/pass 1/);
  const host = await startHost(['--jobs', 'examples/billing/jobs.yaml', '--handlers', 'examples/billing/handlers.ts'], {
    cwd: ROOT,
  });
  expect(host.stdout).toContain('4 created');
});

test('the client example runs', async () => {
  expect(await example('examples/client.ts', { ESCAPEMENT_URL: (await startHost()).url })).toMatch(
    /reminder is due at 2/,
  );
});

test('the CDK example synthesizes', async () => {
  const CDK_OUTDIR = scratch();
  await example('examples/cdk/app.ts', { CDK_OUTDIR });
  expect(readFileSync(join(CDK_OUTDIR, 'Billing.template.json'), 'utf8')).toContain('Custom::EscapementJobs');
});

test('every link between the docs leads to a file', () => {
  const pages = [
    'README.md',
    'CONTRIBUTING.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  for (const page of pages) {
    for (const [, link] of readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:|#)([^)#]+)/g)) {
      expect(readdirSync(join(ROOT, page, '..', link, '..')), `${page} links to ${link}`).toContain(
        link.replace(/\/$/, '').split('/').at(-1),
      );
    }
  }
});
