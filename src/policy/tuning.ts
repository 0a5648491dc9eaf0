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
  /** A route or credential that fails this often leaves the budget's reserve to others. */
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
  /** That gap shrinks as more ordinary calls than this wait, so that the fate of many does not hang on a few tries. */
  crowd: 100,
  /** Each refusal in a row widens the gap by this factor, from at most `firstGap`, so a quota of a second is soon found open. */
  gapGrowth: 1.5,
  firstGap: 100,
  /** A share or a rate is measured over at least so many attempts. */
  sample: 16,
  /** A cut leaves at least this share of the rate, since a sample can be unlucky. */
  deepestCut: 0.25,
  /** A call that is refused so often among successes starts a pace, while it still has one of its four attempts. */
  starvedAfter: 3,
  /** The further attempts of a call that is refused while others get through. If half are refused, 1 call in 4,000 is lost. */
  freeTurns: 8,
};

export const chance = {
  /** A run is taken to have a cause when it is as rare as so many heads in a row: 1 in 64. */
  streak: 6,
  /** So many breaks with no streak put a pace in doubt. A trial follows at once if no pace had done about as well. */
  fewBreaks: 3,
  /** Otherwise it follows after so many, since a trial against a real limiter costs refusals. */
  breaks: 16,
  /** A trial sends this many times as fast. A limiter then accepts a third of the share at most, and chance the same share. */
  speedUp: 3,
  /** Between those two, this part of the share counts as the same. */
  sameShare: 0.5,
  /** The attempts of a trial: enough to tell those two apart. */
  trialLength: 24,
};

export const inFlight = {
  /** So many attempts in a row must time out, with no later one answered, for load to be the cause. */
  timeouts: 6,
  /** The limit rises for as long as replies would take less than this share of the timeout. */
  timeoutShare: 0.75,
  /** It lasts this long unneeded. Learning it again costs six timeouts, where a rate costs a few quick refusals. */
  forgetAfter: 30_000,
  /** So many patient calls go out before any is answered: enough to open the breaker if the server is down. */
  firstPatientCalls: 25,
};

/** The weight of the newest sample in a running mean, as in TCP's round-trip time (RFC 6298). */
export const smoothing = 1 / 8;
