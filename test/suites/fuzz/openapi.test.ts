// Requests made from the OpenAPI document, against a local host.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run, scratch, startHost } from '../../support/processes.ts';
import { fromPyPi } from '../tools.ts';

const CHECKS = 'not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance';

test('no server error, no hang, and answers that match the document', async () => {
  const host = await startHost();
  // The jobs and listeners that it makes will fire, so every URL in them is pointed back at this host.
  const hooks = `import schemathesis

def tame(value):
    if isinstance(value, dict):
        return {key: "http://127.0.0.1:${new URL(host.url).port}/v1/health" if key == "url" and isinstance(each, str) else tame(each) for key, each in value.items()}
    return [tame(each) for each in value] if isinstance(value, list) else value

@schemathesis.hook
def before_call(context, case, kwargs):
    case.body = tame(case.body)
`;
  const cwd = scratch({ 'hooks.py': hooks });
  const options = [
    '--checks',
    CHECKS,
    '--seed',
    '1',
    '--max-examples',
    '15',
    '--phases',
    'fuzzing',
    '--request-timeout',
    '20',
    '--suppress-health-check',
    'all',
    '--no-color',
  ];
  const program = join(await fromPyPi('schemathesis==4.32.5'), 'schemathesis');
  expect(
    await run(program, ['run', `${host.url}/v1/openapi.json`, ...options], {
      cwd,
      env: { SCHEMATHESIS_HOOKS: 'hooks', PYTHONPATH: cwd },
    }),
  ).toMatch(/\d{3,} generated/);
  expect(host.stdout).not.toMatch(/ problem /);
});
