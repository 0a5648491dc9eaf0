// The numbers by which endpoints are chosen. Those of the breaker are in health.ts. Times are in milliseconds.

/** About a round trip to a distant server. No request is held longer for news of an endpoint or of DNS. */
export const briefWait = 250;
/** An answer this recent, from an endpoint or from DNS, is taken to be still true. */
export const recent = 1000;
/** This many unanswered requests are enough to find out whether an endpoint works, and few enough to lose. */
export const scouts = 8;
/** A region that let `briefWait` pass may just be slow, so calls do not wait for its scouts again for this long. */
export const scoutAgainAfter = 10_000;
/** Open connections hide a change in DNS, so a name in use is looked up again this often. */
export const recheckAfter = 5000;
/** A write that could be lost probes only after this many rests, which gives safer calls the first chance. */
export const restsBeforeWrite = 4;
/** A failure that no probe has confirmed for this long no longer counts. */
export const forgottenAfter = 60_000;
