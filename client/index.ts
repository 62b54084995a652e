export { type VerifyOptions, verifyWebhook, type WebhookHeaders } from '../shared/targets/signature.ts';
export { type Duration, EscapementClient } from './client.ts';
export {
  ConflictError,
  EscapementError,
  InvalidRequestError,
  NotFoundError,
  StaleError,
  UnavailableError,
} from './errors.ts';
export type { RunFilter } from './resources.ts';
export type { ClientOptions } from './transport.ts';
export type * from './types.ts';
