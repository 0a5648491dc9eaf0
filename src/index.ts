export { createClient } from './client/create-client.js';
export { explainPolicy } from './client/explain.js';
export { parsePolicy } from './policy/policy-file.js';
export { parseDuration } from './policy/duration.js';
export { retry } from './policy/retry-work.js';
export {
  AbortError,
  CallError,
  CircuitOpenError,
  HttpError,
  NetworkError,
  OptionsError,
  ResponseError,
  ThrottledError,
  TimeoutError,
} from './policy/errors.js';

export type { Client } from './client/client.js';
export type {
  CallOptions,
  CallResponse,
  Classification,
  ClientOptions,
  DownloadOptions,
  DownloadResult,
  RequestOptions,
  StreamOptions,
} from './client/options.js';
export type { ClientEvent } from './policy/events.js';
export type { RetryContext, RetryDecision, RetryPolicy } from './policy/options.js';
export type { ScopeStats } from './policy/protection.js';
export type { AttemptRecord, Duration, Effect, Reply, StopReason, Verdict } from './policy/vocabulary.js';
