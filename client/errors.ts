import type { Problem } from '../shared/http/problem.ts';

/** The API refused a request, or could not be reached. */
export class EscapementError extends Error {
  override readonly name: string = 'EscapementError';
  /** 0 if there was no answer. */
  readonly status: number;
  /** Such as INVALID, NOT_FOUND, CONFLICT, STALE or UNAVAILABLE. */
  readonly code: string;
  /** Where in the request the fault is. */
  readonly field: string | undefined;

  constructor(
    { status, detail, code, field }: Pick<Problem, 'status' | 'detail' | 'code' | 'field'>,
    options?: ErrorOptions,
  ) {
    super(detail, options);
    this.status = status;
    this.code = code;
    this.field = field;
  }
}

export class InvalidRequestError extends EscapementError {
  override readonly name: string = 'InvalidRequestError';
}
export class NotFoundError extends EscapementError {
  override readonly name: string = 'NotFoundError';
}
export class ConflictError extends EscapementError {
  override readonly name: string = 'ConflictError';
}
/** `ifMatch` named a version that has since been replaced. */
export class StaleError extends EscapementError {
  override readonly name: string = 'StaleError';
}
/** It could not be reached, or was busy, even after retries. */
export class UnavailableError extends EscapementError {
  override readonly name: string = 'UnavailableError';
}

const BY_STATUS: Record<number, typeof EscapementError> = {
  400: InvalidRequestError,
  404: NotFoundError,
  409: ConflictError,
  412: StaleError,
  413: InvalidRequestError,
};

/** API Gateway's own refusals have a `message` and are not problem documents. */
export function errorFor(status: number, text: string): EscapementError {
  let problem: Partial<Problem> & { message?: string; Message?: string } = {};
  try {
    problem = JSON.parse(text) ?? {};
  } catch {
    // The status and the start of the text say what there is to say.
  }
  const detail = problem.detail ?? `HTTP ${status}: ${problem.message ?? problem.Message ?? text.slice(0, 200)}`;
  const busy = status === 429 || status >= 500;
  const Kind = busy ? UnavailableError : (BY_STATUS[status] ?? EscapementError);
  return new Kind({ status, detail, code: problem.code ?? (busy ? 'UNAVAILABLE' : 'FORBIDDEN'), field: problem.field });
}

/** For what is refused before any request is sent. */
export function badArgument(detail: string): InvalidRequestError {
  return new InvalidRequestError({ status: 0, code: 'INVALID', detail });
}
