// Signed calls to the AWS services that targets use. Each has one operation, which is not worth an SDK client
// apiece in every worker's bundle.
import { createHash, createHmac } from 'node:crypto';
import { SignatureV4 } from '@smithy/signature-v4';

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface AwsAccess {
  credentials: Credentials | (() => Promise<Credentials>);
  region: string;
  /** An emulator's URL. */
  endpoint?: string;
}

class Sha256 {
  readonly #hash: ReturnType<typeof createHash | typeof createHmac>;

  constructor(secret?: string | ArrayBuffer | ArrayBufferView) {
    this.#hash = secret === undefined ? createHash('sha256') : createHmac('sha256', secret as string);
  }

  update(data: string | ArrayBuffer | ArrayBufferView): void {
    this.#hash.update(data as string);
  }

  async digest(): Promise<Uint8Array> {
    return this.#hash.digest();
  }
}

export interface Unsigned {
  method: string;
  url: URL;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

/** The headers to send, `host` aside. */
export async function signedHeaders(
  { credentials, region }: AwsAccess,
  service: string,
  request: Unsigned,
): Promise<Record<string, string>> {
  const { method, url, headers, body } = request;
  const signed = await new SignatureV4({ credentials, region, service, sha256: Sha256 }).sign({
    ...{ method, body, protocol: url.protocol, hostname: url.hostname, path: url.pathname },
    query: Object.fromEntries(url.searchParams),
    headers: { ...headers, host: url.host },
  });
  const { host: _host, ...rest } = signed.headers;
  return rest;
}

export interface AwsCall {
  service: string;
  region?: string;
  path?: string;
  headers: Record<string, string>;
  body: string;
  signal?: AbortSignal;
}

/** Throws, with AWS's own message, unless the answer is a success. */
export async function callAws(access: AwsAccess, call: AwsCall): Promise<{ headers: Headers; text: string }> {
  const { service, region = access.region, path = '/', body, signal } = call;
  const domain = region.startsWith('cn-') ? 'amazonaws.com.cn' : 'amazonaws.com';
  const url = new URL(path, access.endpoint ?? `https://${service}.${region}.${domain}`);
  const headers = await signedHeaders({ ...access, region }, service, {
    method: 'POST',
    url,
    headers: call.headers,
    body,
  });
  const response = await fetch(url, { method: 'POST', headers, body, signal, redirect: 'error' });
  const text = await response.text();
  if (response.ok) return { headers: response.headers, text };
  throw new Error(
    `${service} answered ${response.status} ${response.headers.get('x-amzn-errortype') ?? ''} ${text.slice(0, 500)}`,
  );
}

/** An operation of a service that speaks AWS's JSON protocol. */
export async function callJson<Answer>(
  access: AwsAccess,
  call: Omit<AwsCall, 'headers' | 'body'>,
  operation: string,
  input: object,
): Promise<Answer> {
  const version = call.service === 'sqs' || call.service === 'states' ? '1.0' : '1.1';
  const headers = { 'content-type': `application/x-amz-json-${version}`, 'x-amz-target': operation };
  return JSON.parse((await callAws(access, { ...call, headers, body: JSON.stringify(input) })).text);
}
