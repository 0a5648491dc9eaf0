export { createClient } from './client/create-client.js';
export { explainPolicy } from './client/options/explain.js';
export { outcomeOf } from './client/fetch/outcome.js';
export { parsePolicy } from './policy/options/policy-file.js';
export { parseDuration } from './policy/time/duration.js';
export { retry } from './policy/any-work/retry.js';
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
} from './policy/errors/classes.js';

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
} from './client/options/types.js';
export type { ClientEvent } from './policy/events.js';
export type { RetryContext, RetryDecision, RetryPolicy } from './policy/options/types.js';
export type { ScopeStats } from './policy/gate/stats.js';
export type { AttemptRecord, Duration, Effect, Reply, StopReason, Verdict } from './policy/vocabulary.js';
