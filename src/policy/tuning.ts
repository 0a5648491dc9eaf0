// Every number that protection is tuned by, with its reason. The defaults of options are in options/defaults.ts.
// Times are milliseconds, and rates are attempts a second.

/** A server that has answered well this recently is up. Most quotas are counted by the second. */
export const recently = 1000;
/** What has been learned is dropped when nothing has confirmed it for this long, which is the breaker's window too. */
export const forgetAfter = 10_000;

export const blame = {
  /** A call's own short timeout says nothing of the server, unless it is this long, and this many times a usual reply. */
  ampleTimeout: 2000,
  ampleTimesUsual: 5,
  /** A route or credential that fails this often leaves the budget's reserve to others. Three failures in a row do not. */
  oftenFailing: 1 / 3,
  /** So many routes or credentials must fail, with no success between, for a breaker to refuse the others too. */
  widensBreaker: 10,
  /** The same for a pause. It is lower, since each try is refused by a server that has asked for quiet. */
  widensPause: 3,
};

export const breaker = {
  /** A run of failures is news when chance would give it less often than this: about once a day at 10 calls a second. */
  unlikely: 1e-6,
  /** A run this long is news at any failure rate. */
  longestRun: 200,
  /** Failures are often quicker than successes, so each earlier attempt that is still unanswered outweighs this many. */
  failuresPerUnanswered: 4,
  /** Between two probes, so many other routes or credentials get a try, in turn. */
  trialsPerOpening: 4,
  /** Under this rate there is no load worth shedding, and an open breaker lets new calls try, one at a time. */
  quietRate: 10,
};

export const pace = {
  /** Up to this share of refusals is left to retries. Four attempts then lose under one call in 600. */
  tolerated: 0.2,
  /** So many refusals beyond that share cut the rate. A lone call's four attempts do not. */
  excess: 4,
  /** The first rate, if less has been getting through. A burst gives no measure, and a wrong guess is soon mended. */
  firstRate: 20,
  /** A cut leaves this share of what got through, so that the server's queue or bucket can recover. */
  cut: 0.8,
  /** A success adds this to the rate for each second since the last cut, as CUBIC does (RFC 9438), up to `fastestGrowth`. */
  growth: 0.2,
  fastestGrowth: 3,
  /** The longest gap between tries while all are refused. It is the breaker's longest between probes. */
  longestGap: 2000,
  firstGap: 100,
  gapGrowth: 1.5,
  sample: 16,
  deepestCut: 0.25,
  starvedAfter: 3,
  freeTurns: 8,
};

export const chance = {
  streak: 6,
  fewBreaks: 3,
  breaks: 16,
  sameShare: 0.5,
  speedUp: 3,
  gain: 2,
  trialLength: 24,
};

export const inFlight = {
  /** So many attempts in a row must time out, with no later one answered, for load to be the cause. */
  timeouts: 6,
  /** The limit rises for as long as replies would take less than this share of the timeout. */
  timeoutShare: 0.75,
  /** So many patient calls go out before any is answered: enough to open the breaker if the server is down. */
  firstPatientCalls: 25,
};

/** The weight of the newest sample in a running mean, as in TCP's round-trip time (RFC 6298). */
export const smoothing = 1 / 8;
