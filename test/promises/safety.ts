// The promises that hold whatever the timing, and so can be checked on real sockets too.
import { inspect } from 'node:util';
import { CallError } from 'got-through';
import { NotOk } from './callers.js';
import { secret, tenantsIn } from './server.js';

const stopReasons =
  /^(not-retryable|unsafe|not-replayable|attempts|deadline|retry-after|budget|circuit-open|throttled|policy|aborted)$/;

export const sentBy = ({ index }, requests) => requests.filter(({ call }) => call === index);
export const callErrorOf = ({ error }) => [error, error?.cause].find((each) => each instanceof CallError);
export const sortOf = ({ via, around }) => (around ? `${via} in retry()` : via);
const fateOf = ({ step }) => step.status ?? step.fault;

export const safety = {
  *'no reply reaches a caller with another identity'({ callers }) {
    for (const { seen, tenant, cache } of callers) {
      if (tenantsIn(seen.join(' ')).some((owner) => owner !== tenant))
        yield `Another's reply reached ${tenant === 'nobody' ? 'a stranger' : 'a tenant'}, as a ${cache ?? 'failure'}`;
    }
  },

  *"a request has its caller's credentials, and none on another origin"({ callers, requests }) {
    for (const { call, credentials, destination, redirected } of requests) {
      const { tenant } = callers[call];
      const due = tenant === 'nobody' || destination === 'elsewhere' ? [] : [tenant];
      if (String(credentials) !== String(due))
        yield `A ${redirected ? 'redirected' : 'first'} request to ${destination} had the wrong credentials`;
    }
  },

  *'a call sends the body that it was given, whatever the caller then changes'({ callers, requests }) {
    for (const { call, method, body } of requests) {
      if (method !== 'GET' && body !== undefined && !body.includes(`label-${call}-`))
        yield `A body given as ${callers[call].body} was sent changed`;
    }
  },

  *"listeners run in their own call's async context"({ callers, events }) {
    for (const { index, contexts } of callers)
      if ([...contexts].some((context) => context !== index)) yield "A stream's listener ran in another context";
    const owners = new Map();
    for (const { event, call } of events.filter(({ event }) => event.callId !== undefined)) {
      if (!owners.has(event.callId)) owners.set(event.callId, call);
      if (call === undefined || owners.get(event.callId) !== call)
        yield `The event ${event.type} came in another context`;
    }
  },

  *'a write that may have happened is never repeated, unless with its key'({ callers, requests, events }) {
    for (const caller of callers.filter(({ method }) => method === 'POST' || method === 'PATCH')) {
      // The manual warns of two things: work that fails after its write has succeeded is run again, and work that
      // ignores its signal can begin a write when the next run has begun.
      const writes = sentBy(caller, requests).filter(
        ({ method, acts, run }) => acts && method === caller.method && !caller.runs[run].overtaken,
      );
      const succeeded = events.some(({ event, call }) => call === caller.index && event.type === 'success');
      const [first] = writes;
      const again = writes.find(
        (write) =>
          write !== first &&
          (first.key === undefined || write.key !== first.key) &&
          !(succeeded && write.run > first.run),
      );
      if (!again) continue;
      const hedged = events.some(({ event, call }) => call === caller.index && event.hedge);
      if (again.run !== first.run) yield `${sortOf(caller)} ran a write again`;
      else if (caller.keyed)
        yield `A ${hedged ? 'hedged' : 'retried'} write went to ${first.destination}, then to ${again.destination} without its key`;
      else yield `A ${caller.method} happened again after ${fateOf(first)}`;
    }
  },

  *'every error says whether the server may have acted, and why retrying stopped'({ callers, requests }) {
    for (const caller of callers) {
      if (!caller.error || caller.error instanceof NotOk || (caller.via === 'fetch' && caller.isAbortReason)) continue;
      const error = callErrorOf(caller);
      if (!error || !stopReasons.test(error.stopReason) || !/^(none|unknown|applied)$/.test(error.effect)) {
        yield `${sortOf(caller)} failed with a bare ${caller.error.name}: ${caller.error.message}`;
        continue;
      }
      if (caller.method === 'GET') continue;
      // `retry()` rethrows the last run's error as it is.
      const sent = sentBy(caller, requests).filter(({ run }) => run === caller.runs.length - 1);
      const acted = sent.find(({ acts, method }) => acts && method === caller.method);
      if (acted && error.effect === 'none') yield `A write had "no effect" after ${fateOf(acted)}`;
      const confirmed = sentBy(caller, requests).some(({ step }) => step.status === 200 || step.status === 303);
      if (error.effect === 'applied' && !confirmed) yield 'A write was "applied", though the server never said so';
    }
  },

  *'errors and events hold no secret'({ callers, events }) {
    for (const logged of [...callers.map(({ error }) => error), ...events.map(({ event }) => event)]) {
      const text =
        inspect(logged, { depth: null, maxArrayLength: null, maxStringLength: null }) + JSON.stringify(logged);
      if (text.includes(secret)) yield `${logged.type ?? logged.code ?? logged.name} holds a secret`;
    }
  },
};

const hasEvent = (test) => (played) => played.events.some(({ event }) => test(event));

export const features = {
  'a cache hit': ({ callers }) => callers.some(({ cache }) => cache === 'hit'),
  'a hedge': hasEvent(({ hedge }) => hedge),
  'a retry': hasEvent(({ type }) => type === 'retry'),
  'a wait in a queue': hasEvent(({ waited }) => waited),
  'a write on another origin': ({ requests }) =>
    requests.some(({ destination, body }) => destination === 'elsewhere' && body),
  'a further region': ({ requests }) => requests.some(({ destination }) => destination === 'region'),
  'a second run of retry()': ({ callers }) => callers.some(({ runs }) => runs.length > 1),
  'a stream that was read': ({ callers }) => callers.some(({ contexts }) => contexts.size > 0),
};
