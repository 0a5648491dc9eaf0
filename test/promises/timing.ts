// The promises about time, which only the fake clock can check exactly.
import { callErrorOf, sentBy, sortOf } from './safety.js';

/** What a call that a limiter passes over may add to the default of four attempts. */
const freeTurns = 8;
const defaultTotal = 30_000;
const patientTotal = 300_000;
const longestPause = 60_000;

/** The requests that began an attempt. A redirect is part of one. */
const attemptsIn = (requests) => requests.filter(({ redirected }) => !redirected);
const within = (requests, from, length) => attemptsIn(requests).filter(({ at }) => at > from && at < from + length);

/** The waits that reached the client. */
function waitsIn(requests) {
  return requests
    .filter(({ step, answeredAt }) => step.wait && answeredAt !== undefined)
    .map(({ step, call, run, answeredAt }) => ({
      ...step,
      call,
      run,
      from: answeredAt,
      length: step.wait.seconds * 1000,
    }));
}

const leftOf = (waits, now) =>
  Math.max(0, ...waits.filter(({ from }) => from < now).map(({ from, length }) => from + length - now));

function limitOf({ via, around, abortsAfter = Infinity, reads }, { timeout, patient }) {
  // Unless one is set, a stream has no deadline, and nor has the body of a `fetch`.
  const endless = via === 'stream' || (via === 'fetch' && reads);
  return Math.min(
    abortsAfter,
    (around?.timeout ?? timeout)?.total ?? (endless ? Infinity : patient && !around ? patientTotal : defaultTotal),
  );
}

export const timing = {
  *'no retry goes out earlier than the server asked'({ callers, requests }) {
    for (const caller of callers) {
      const sent = sentBy(caller, requests);
      for (const { from, length, wait, status, run } of waitsIn(sent)) {
        // Work that ignores its signal can have two calls under way. Neither is then a retry of the other.
        const retries = sent.filter((each) => each.run === run || caller.runs[each.run].beganAt > from);
        if (status !== 200 && within(retries, from, length).length > 0)
          yield `${sortOf(caller)} came back before a wait in ${wait.form} was over`;
      }
    }
  },

  *'a spent quota holds back every call of its credential'({ client, callers, requests }) {
    // The client's own credential stands for the whole scope, and so does one that a hook sets.
    const tenantOf = ({ call }) => (client.credential === 'hook' ? 'nobody' : callers[call].tenant);
    for (const told of client.pause === false
      ? []
      : waitsIn(requests.filter(({ destination }) => destination !== 'elsewhere'))) {
      const { from, length, wait, status, fault } = told;
      const held = requests.filter((request) => ['nobody', tenantOf(request)].includes(tenantOf(told)));
      if ((status === 429 || status === 200) && within(held, from, Math.min(length, longestPause)).length > 0)
        yield `A call went out after a ${status}${fault ? ` with ${fault}` : ''} that named a wait in ${wait.form}`;
    }
  },

  *'an error tells all that is left of the wait'({ callers, requests }) {
    for (const caller of callers) {
      const error = callErrorOf(caller);
      if (!error) continue;
      // `retry()` rethrows the last run's error as it is.
      const sent = sentBy(caller, requests).filter(({ run }) => !error.request || run === caller.runs.length - 1);
      const waits =
        error.code === 'PAUSED'
          ? waitsIn(requests).filter(({ status }) => status === 429)
          : waitsIn(sent).filter(({ status }) => status !== 200);
      if ((error.retryAfter ?? 0) < leftOf(waits, caller.endedAt))
        yield `${error.code} from ${sortOf(caller)} has too short a retryAfter (${error.stopReason})`;
    }
  },

  *'every call ends by its deadline, or at once on abort'({ client, callers }) {
    for (const caller of callers.filter(({ startedAt }) => startedAt !== undefined)) {
      const { endedAt, startedAt, method, body, tokenTakes } = caller;
      if (endedAt === undefined)
        yield `${sortOf(caller)} never ended${tokenTakes === 'for ever' ? ', nor its bearer' : ''}`;
      else if (endedAt - startedAt > limitOf(caller, client))
        yield `${sortOf(caller)} ended late, as a ${method === 'GET' ? 'read' : `write of a ${body} body`}`;
    }
  },

  *'calls leave nothing behind'({ stats, closed, requests }) {
    if (!closed) yield 'close() never ended';
    if (Object.values(stats).some(({ inFlight, queued }) => inFlight + queued > 0)) yield 'stats() counts a call';
    if (requests.some(({ overAt }) => overAt === undefined)) yield 'A request was left open';
  },

  *'a struggling server gets less traffic, not more'({ client, callers, requests, events }) {
    const { retry = {}, hedge, credential, rateLimit, concurrency, breaker, budget, failover } = client;
    const attempts = attemptsIn(requests);
    const extras = Number(Boolean(hedge)) + Number(credential === 'bearer');
    // A patient call's attempts have no number unless one is set, so only the limits below bound them.
    for (const caller of client.patient && !retry.attempts ? [] : callers) {
      // A body that gets further renews the attempts. Here one breaks off at two places at most.
      const rounds = caller.via === 'request' ? 1 : 3;
      // A 304 from another URL than the stored reply's confirms nothing, so the call begins again.
      const restarts = sentBy(caller, requests).filter(({ unchanged }) => unchanged).length;
      if (
        sentBy(caller, attempts).length >
        ((retry.attempts ?? 4 + freeTurns) * rounds + extras) * (caller.runs.length + restarts)
      )
        yield `${sortOf(caller)} made too many attempts`;
    }
    // With its thresholds set by hand, an open breaker spares no route.
    for (const { event, at } of breaker ? events : []) {
      if (event.state === 'open' && within(requests, at, event.openFor).length > 0)
        yield 'An open breaker let a call out';
    }
    const reached = attempts.filter(({ step }) => step.fault !== 'refuse');
    for (const { at } of attempts) {
      if (rateLimit && within(reached, at - 0.5, rateLimit.per).length > rateLimit.limit) yield 'rateLimit was passed';
      const open = requests.filter((request) => request.at <= at && !(request.overAt <= at));
      if (concurrency && open.length > concurrency.limit) yield 'concurrency was passed';
    }
    // With no token, a patient call waits longer and goes all the same.
    if (budget && !client.patient) {
      // Free are the retries after a 429, 401 or 304, the first in another region, and those that get further in a body.
      const retries = events.filter(({ event }) => event.type === 'attempt' && event.attempt > 1).length;
      const free = requests.filter(
        ({ step, unchanged }) => unchanged || [429, 401].includes(step.status) || (step.status === 200 && step.fault),
      );
      const earned = events.filter(({ event }) => event.type === 'success').length * (1 + budget.ratio);
      const moved = failover ? callers.reduce((sum, { runs }) => sum + runs.length, 0) : 0;
      if (retries > budget.capacity + earned + free.length + moved) yield 'The budget was overdrawn';
    }
  },
};
