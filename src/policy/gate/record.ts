import type { Admission } from '../breaker/circuit.js';
import type { Attempt, Stage } from '../call/attempt.js';
import { aboutCall, type Call } from '../call/call.js';
import { stopped, type Outcome, type Stopped } from '../outcome/outcome.js';
import type { ProgressListener } from '../call/progress.js';
import { debug } from '../debug/log.js';
import { sharedName } from '../fleet/follow.js';
import { readQuotaWait } from '../retry/retry-after.js';
import { aborted } from '../time/cancellation.js';
import { formatDuration } from '../time/duration.js';
import { Observation, type Evidence } from '../traffic/evidence.js';
import type { ReplyTime } from '../traffic/reply-time.js';
import type { GroupsOfCall, Traffic } from '../traffic/traffic.js';
import { openCircuit, sentBack } from './gate.js';
import type { Protection } from './protection.js';

const streamBegan: Outcome = { kind: 'succeeded' };
/** Stands in for the outcome when a bug is thrown, so that what the attempt holds is still given back. */
const bug = aborted(undefined);

/** Where waiting ends and an attempt begins: looks once more at what could hold it, and records how it goes. */
export function record(protection: Protection): Stage {
  return (next) => (attempt) => {
    const { call } = attempt;
    const now = call.clock.now();
    const traffic = protection.traffic.get(call.scope, call);
    const groups = traffic.groupsOf(call);
    call.deadline.check(now);
    const refusal =
      attempt.cancellation.reason ??
      (isHeld(protection, call) ? sentBack : tooLittleTime(attempt, groups[1].replyTime)) ??
      attempt.progress.pay?.();
    if (refusal) return Promise.resolve(refusal);
    const recording = new Recording(protection, attempt, traffic, groups, now);
    return next(attempt).then(
      (outcome) => recording.end(outcome),
      (error: unknown) => {
        recording.end(bug);
        throw error;
      },
    );
  };
}

function isHeld(protection: Protection, call: Call): boolean {
  if (openCircuit(protection, call)) return true;
  const pauses = protection.pause?.peek(call.scope)?.of(call);
  return pauses?.some(({ restricting }) => restricting) === true;
}

/**
 * Refuses an attempt whose waits have left it too little time to be answered. Under overload every call in a queue
 * comes to that, so that none would succeed, and each write would end in doubt.
 */
function tooLittleTime({ call, progress: { waited } }: Attempt, replyTime: ReplyTime): Stopped | undefined {
  const queued = waited !== undefined && Object.values(waited).some((wait) => wait > 0);
  if (!queued && (call.safety.safe || call.history.attempts.length === 0)) return undefined;
  const left = call.remaining();
  if (left > replyTime.needed(call.policy.timeout.total)) return undefined;
  const summary = `was not sent: waiting for its turn left it ${formatDuration(left)}, and a reply takes about ${formatDuration(replyTime.usual)}`;
  return stopped(queued ? 'throttled' : 'deadline', { kind: 'throttled', code: 'QUEUE_FULL', summary });
}

/** Writes one attempt into its call's history, and gives its evidence to all that learns. */
class Recording implements ProgressListener {
  readonly #protection: Protection;
  readonly #attempt: Attempt;
  readonly #traffic: Traffic;
  readonly #startedAt: number;
  readonly #number: number;
  readonly #admissions: readonly Admission[] | undefined;
  /** Unset once the evidence is in. */
  #observation: Observation | undefined;

  constructor(protection: Protection, attempt: Attempt, traffic: Traffic, groups: GroupsOfCall, now: number) {
    const { call, progress, hedge } = attempt;
    this.#protection = protection;
    this.#attempt = attempt;
    this.#traffic = traffic;
    this.#startedAt = now;
    this.#admissions = protection.breaker?.peek(call.scope)?.admit(call);
    this.#number = call.history.begin();
    this.#observation = new Observation(call, groups, now);
    traffic.inFlight++;
    progress.started(this.#number, this);
    if (!call.emit || !call.summary) return;
    const { waited } = progress;
    call.emit({ type: 'attempt', ...aboutCall(call), attempt: this.#number, hedge, ...(waited && { waited }) });
  }

  throttled(asked: number | undefined): void {
    const { call } = this.#attempt;
    const { pause, fleet } = this.#protection;
    const lasts = asked ? pause?.get(call.scope, call).hold(call, asked) : undefined;
    if (lasts !== undefined) fleet?.link.publish(sharedName(call.scope, call.credential), { kind: 'pause', lasts });
  }

  streaming(quotaWait: number | undefined): void {
    this.#learn(streamBegan, this.#attempt.call.clock.now());
    this.throttled(quotaWait);
  }

  end(outcome: Outcome): Outcome {
    const { call, progress, hedge } = this.#attempt;
    const now = call.clock.now();
    call.history.end(this.#number, outcome, now - this.#startedAt);
    this.#traffic.inFlight--;
    debug?.attempted(call, this.#number, hedge, outcome, now - this.#startedAt);
    if (progress.asked) call.deadline.countRequests(-1);
    if (outcome.kind !== 'succeeded' && outcome.retryAfter) call.history.noteAskedWait(now + outcome.retryAfter);
    const evidence = this.#learn(outcome, now);
    if (evidence) this.throttled(pauseAskedBy(outcome, call));
    if (outcome.kind !== 'failed' || evidence?.trouble !== 'refused') return outcome;
    return { ...outcome, refusedBy: this.#protection.adaptive?.peek(call.scope)?.causeOfRefusal(call) };
  }

  #learn(outcome: Outcome, now: number): Evidence | undefined {
    const evidence = this.#observation?.end(outcome, now);
    this.#observation = undefined;
    if (!evidence) return undefined;
    const { call, health, trouble } = evidence;
    const { settings, breaker, pause, adaptive, patientCalls } = this.#protection;
    const { scope } = call;
    const learnsRate = adaptive !== undefined && pause !== undefined;
    // By default a scope has no state in a section until it meets trouble there.
    const countsAll = health === 'down' || (settings.breaker && settings.breaker.thresholdsAreSet);
    (countsAll ? breaker?.get(scope, call) : breaker?.peek(scope))?.learn(evidence, this.#admissions, learnsRate);
    pause?.peek(scope)?.learn(evidence);
    if (trouble === 'refused' && learnsRate) adaptive.get(scope, call).refused(evidence);
    else if (trouble === 'timeout') adaptive?.get(scope, call).timedOut(evidence);
    else if (health === 'up') adaptive?.peek(scope)?.answered(evidence);
    if (call.policy.patient && health === 'up') patientCalls.peek(scope)?.answered();
    return evidence;
  }
}

/** How long a reply says that its quota stays spent. A 2xx tells that even if it is of no use. */
function pauseAskedBy(outcome: Outcome, { clock }: Call): number | undefined {
  if (outcome.kind === 'succeeded') return outcome.retryAfter;
  if (outcome.blame === 'other-origin' || (outcome.kind === 'failed' && outcome.sparesScope)) return undefined;
  if (outcome.kind === 'failed' && outcome.verdict === 'throttled') return outcome.retryAfter;
  return outcome.reply && outcome.reply.status < 300 ? readQuotaWait(outcome.reply.headers, clock.date()) : undefined;
}
