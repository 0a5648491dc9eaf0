// The numbers by which endpoints are chosen. Those of the breaker are in health.ts. Times are in milliseconds.

/** About a round trip to a distant server. No request waits longer for a canary request or for DNS. */
export const briefWait = 250;
/** An answer this recent, from an endpoint or from DNS, is taken to be still true. */
export const recent = 1000;
/** The canary requests that go ahead of a burst. This many are enough to find out whether an endpoint works, and few enough to lose. */
export const canaries = 8;
/** A region that let `briefWait` pass may just be slow, so calls do not wait for its canaries again for this long. */
export const canariesAgainAfter = 10_000;
/** Open connections hide a change in DNS, so a name in use is looked up again this often. */
export const recheckAfter = 5000;
/** A write that could be lost probes only after this many rests, which gives safer calls the first chance. */
export const restsBeforeWrite = 4;
/** A failure that no probe has confirmed for this long no longer counts. */
export const forgottenAfter = 60_000;
