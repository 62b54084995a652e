// Behind API Gateway's REST proxy integration.
import { createEngine } from '../shared/engine/engine.ts';
import { answer } from '../shared/http/api.ts';
import { environment, ports, telemetry } from './environment.ts';
import { tickSchedule } from './tick-schedule.ts';

interface ProxyEvent {
  httpMethod: string;
  /** Still percent-encoded. */
  path: string;
  headers: Record<string, string> | null;
  queryStringParameters: Record<string, string> | null;
  body: string | null;
  isBase64Encoded?: boolean;
}

interface ProxyResult {
  statusCode: number;
  headers: Record<string, string>;
  body: string;
}

const engine = createEngine({ ...ports, ...(environment.tick && tickSchedule(environment.tick)) });

export function handler(event: ProxyEvent): Promise<ProxyResult> {
  return telemetry.around(async () => {
    const { status, headers, body } = await answer(engine, {
      method: event.httpMethod,
      path: event.path,
      query: new URLSearchParams(event.queryStringParameters ?? {}),
      headers: Object.fromEntries(
        Object.entries(event.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
      ),
      body: Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8'),
    });
    return { statusCode: status, headers, body };
  });
}
