import { types } from 'node:util';
import { STATUS_CODES } from 'node:http';
import { isPromise } from 'node:util/types';
import type { Step } from '../../policy/call/attempt.js';
import {
  callbackFailed,
  higherEffect,
  longer,
  type Blame,
  type Failed,
  type Fault,
  type Outcome,
} from '../../policy/outcome/outcome.js';
import { effects } from '../../policy/outcome/verdict.js';
import { readRetryAfter } from '../../policy/retry/retry-after.js';
import { ask } from '../../policy/time/cancellation.js';
import type { Effect, Reply } from '../../policy/vocabulary.js';
import type { HttpAttempt } from '../http-attempt.js';
import { decodeBody } from '../decode/body.js';
import { schemaMismatch } from '../decode/schema.js';
import type { Exchanged } from '../exchange/hop.js';
import type { Schema } from '../options/types.js';
import { resumeFailed } from '../transfer/transfer.js';
import { classifyReply, defaultVerdict, quotaWait, type Judgement } from '../call/classify.js';

/** Decodes what an attempt brought and gives it its one verdict. */
export function judge<Input extends HttpAttempt>(next: Step<Input, Exchanged>): Step<Input> {
  return (attempt) =>
    next(attempt).then((exchanged) => {
      const { blame } = exchanged;
      const judged = outcomeOf(attempt, exchanged);
      return blame ? Promise.resolve(judged).then((outcome) => withBlame(outcome, blame)) : judged;
    });
}

/** A wait that another origin names binds this call, but its quota is not our scope's. */
function withBlame(outcome: Outcome, blame: Blame): Outcome {
  if (outcome.kind !== 'succeeded') return { ...outcome, blame };
  return blame === 'other-origin' ? { ...outcome, retryAfter: undefined } : outcome;
}

function outcomeOf(attempt: HttpAttempt, exchanged: Exchanged): Outcome | Promise<Outcome> {
  const { reply, fault, interruption } = exchanged;
  if (!reply) return withoutReply(exchanged);

  const byStatus = defaultVerdict(reply, attempt.call);
  // A status that has arrived counts, even if its body then fails.
  if ((fault ?? interruption) && (byStatus === 'success' || exchanged.final || exchanged.streamed))
    return withBrokenReply(exchanged, reply);

  if (exchanged.streamed) return { kind: 'succeeded', reply };

  const effectByStatus = higherEffect(exchanged.earlierEffect, effects[byStatus]);
  const decoded = decodeBody(reply, exchanged.bytes, attempt.call.settings, attempt.cancellation);
  if (!isPromise(decoded)) return withBody(attempt, exchanged, decoded, effectByStatus);
  decoded.catch(() => undefined);
  return ask('decoder', attempt.cancellation, () => decoded).then((waited) =>
    waited.kind === 'stopped'
      ? { ...waited, reply, effect: effectByStatus }
      : withBody(attempt, exchanged, waited.value, effectByStatus),
  );
}

function withBody(
  attempt: HttpAttempt,
  exchanged: Exchanged,
  { body, problem }: Awaited<ReturnType<typeof decodeBody>>,
  effectByStatus: Effect,
): Outcome | Promise<Outcome> {
  const { fault, interruption } = exchanged;
  const reply = exchanged.reply as Reply;
  const { transfer } = attempt;
  const { varying, clock } = attempt.call;
  reply.body = body;
  let judgement: Judgement;
  try {
    judgement = classifyReply(reply, attempt.call);
  } catch (error) {
    return { ...callbackFailed('classify', error), reply, effect: effectByStatus };
  }
  const { verdict } = judgement;
  const effect = higherEffect(exchanged.earlierEffect, effects[verdict]);
  if (interruption) return { ...interruption, reply, effect };
  if (verdict !== 'success') return { ...refused(reply, judgement, effect, clock.date()), raw: exchanged };

  // Whatever `classify` makes of it, a reply that is not the rest of the file cannot end it.
  if (transfer?.begun) return unusable(reply, resumeFailed);
  if (fault) return { kind: 'failed', verdict: 'uncertain', effect, fault, reply };
  // Whoever streams gets the bytes as they are, whatever they hold.
  if (problem !== undefined && reply.status < 300 && !transfer) {
    return unusable(reply, {
      kind: 'response',
      code: 'INVALID_BODY',
      summary: `answered ${reply.status}, but the reply ${problem}`,
    });
  }
  const isRedirect = reply.status >= 300 && reply.status !== 304 && !judgement.isClassified;
  const success = {
    kind: 'succeeded',
    effect: isRedirect && !attempt.call.reads ? exchanged.earlierEffect : undefined,
    reply,
    raw: exchanged,
    retryAfter: quotaWait(judgement, reply, clock.date()),
  } as const;
  if (!varying.schema || transfer) return success;
  if (reply.status < 300 || reply.status >= 400)
    return checkSchema(attempt, varying.schema, reply).then((failure) => failure ?? success);
  // A 3xx has no content to check, and a body that nothing checked must not pass for one that was.
  reply.body = undefined;
  return success;
}

function withoutReply({ sent, fault, final, interruption, earlierEffect }: Exchanged): Outcome {
  const verdict = final ? 'rejected' : sent ? 'uncertain' : 'unavailable';
  const effect = higherEffect(earlierEffect, sent ? 'unknown' : 'none');
  return interruption ? { ...interruption, effect } : { kind: 'failed', verdict, effect, fault: fault as Fault };
}

function withBrokenReply({ fault, final, interruption, earlierEffect, progressed }: Exchanged, reply: Reply): Outcome {
  const succeeded = reply.status < 300 || reply.status === 304;
  const effect = succeeded ? 'applied' : earlierEffect;
  if (interruption) return { ...interruption, reply, effect };
  const verdict = !final ? 'uncertain' : succeeded ? 'success' : 'rejected';
  return { kind: 'failed', verdict, effect, fault: fault as Fault, reply, progressed };
}

function refused(reply: Reply, judgement: Judgement, effect: Effect, now: number): Failed {
  const { verdict, reason, retryAfter, retry, sparesScope } = judgement;
  // The server's own reason phrase is not used: it is free text, and can echo the request.
  const status = `${reply.status} ${STATUS_CODES[reply.status] ?? ''}`.trim();
  return {
    kind: 'failed',
    verdict,
    effect,
    fault: { kind: 'http', code: 'HTTP_ERROR', summary: `answered ${status}${reason ? `: ${reason}` : ''}` },
    reply,
    retryAfter: longer(retryAfter, readRetryAfter(reply.headers, now, { throttled: verdict === 'throttled' })),
    worthRetry: retry,
    sparesScope,
  };
}

/** The server did what was asked, but its reply cannot be used. */
function unusable(reply: Reply, fault: Fault): Failed {
  return { kind: 'failed', verdict: 'success', effect: 'applied', fault, reply };
}

/** Replaces the body with the schema's output, or returns why it could not. */
async function checkSchema({ cancellation }: HttpAttempt, schema: Schema, reply: Reply): Promise<Outcome | undefined> {
  let result: ReturnType<Schema['~standard']['validate']>;
  try {
    result = schema['~standard'].validate(reply.body);
  } catch (error) {
    return { ...callbackFailed('schema', error), reply, effect: 'applied' };
  }
  // A promise of another realm, as under Jest, must not pass for a result with no issues.
  if (types.isPromise(result)) {
    const pending = result;
    pending.catch(() => undefined);
    const checked = await ask('schema', cancellation, () => pending);
    if (checked.kind === 'stopped') return { ...checked, reply, effect: 'applied' };
    result = checked.value;
  }
  if (result.issues) return unusable(reply, schemaMismatch(reply.status, result.issues));
  reply.body = result.value;
  return undefined;
}
