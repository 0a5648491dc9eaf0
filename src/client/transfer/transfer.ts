import type { Fault } from '../../policy/outcome/outcome.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import type { HeaderMap } from '../request/headers.js';
import { classifyReply, quotaWait } from '../call/classify.js';
import { continuation, isPartial, versionOf, type Version } from './range.js';

/** Why a reply is not taken. Unless `final`, another attempt may do better. */
export interface Refusal {
  readonly fault: Fault;
  readonly final: boolean;
}

/** What to do with a reply's body: pass it on, read it whole as any call does, or leave it unread. */
export type BodyHandling = 'stream' | 'buffer' | 'skip' | Refusal;

/** What a `Reply` leaves out. The reason phrase is free text that can echo a secret, so no error or event may hold it. */
export interface HeadDetails {
  readonly reason: string;
  readonly redirected: boolean;
}

/** Where a streamed body goes. */
export interface Destination {
  /** Hears of each reply's head, whatever its status. */
  readonly onHead?: ((head: HeadDetails) => void) | undefined;
  /** A successful reply begins, from its first byte. */
  open(reply: Reply): BodyHandling;
  /** Returns false to ask for no more until it calls `resume`. */
  write(chunk: Buffer, resume: () => void): boolean;
  /** Takes back all that was written. Returns false if some has reached the caller. */
  rewind(): boolean;
  /** Whether nobody has begun to read what it holds. */
  isUnread?(): boolean;
  /** A coding that is part of the file that `open` was last given, and so is not undone. */
  readonly ownCoding?: string | undefined;
  /** The longest silence in the body, if that is not `timeout.attempt`. */
  readonly silence?: number | undefined;
}

export const resumeFailed: Fault = {
  kind: 'response',
  code: 'RESUME_FAILED',
  summary: 'could not be resumed: the file has changed, or the server does not serve ranges',
};

/** Only an uncompressed reply can be resumed. */
export const resumableHeaders = { 'accept-encoding': 'identity' } as const;

/** Carries one body to its destination over as many attempts as it takes, never repeating or mixing bytes. */
export class Transfer {
  /** How many bytes of the current version have been written. */
  offset = 0;
  /** The destination has begun to take a body, so only another streamed one can end it. */
  begun = false;
  /** Set by the cache stage, which must hear of a write's reply before the caller does. */
  onOpen: ((reply: Reply) => void) | undefined;
  /** How long the latest successful reply says that the quota stays spent. */
  quotaWait: number | undefined;
  /** Set by the exchange, while the body is streamed under a `concurrency` slot. */
  holdsSlot = false;
  readonly destination: Destination;
  readonly #call: HttpCall;
  #version: Version | undefined;
  #furthest = 0;

  constructor(call: HttpCall, destination: Destination) {
    this.#call = call;
    this.destination = destination;
  }

  /** The headers that ask for the rest, if the next attempt is to resume. */
  get rangeHeaders(): HeaderMap | undefined {
    return this.#version && this.offset > 0
      ? { range: `bytes=${this.offset}-`, 'if-range': this.#version.validator }
      : undefined;
  }

  begin(reply: Reply): BodyHandling {
    if (this.#version && this.offset > 0) {
      if (reply.status >= 300 && reply.status !== 416) return 'buffer';
      const rest = continuation(reply, this.#version, this.offset);
      if (rest) {
        this.#version = { ...this.#version, length: rest.length };
        this.quotaWait = quotaWait({ verdict: 'success' }, reply, this.#call.clock.date());
        return 'stream';
      }
      const rewound = this.#rewind();
      if (!rewound || reply.status !== 200) {
        return { fault: resumeFailed, final: !rewound };
      }
    }
    if (!this.#isSuccess(reply)) return 'buffer';
    // A caller who set Range wants that range, which ours would replace.
    const { method, headers, clock } = this.#call;
    if (headers.range === undefined && isPartial(reply)) {
      const summary = 'answered 206 with part of the file, though all of it was asked for';
      return { fault: { kind: 'response', code: 'INVALID_BODY', summary }, final: true };
    }
    this.#version = method === 'GET' && headers.range === undefined ? versionOf(reply, clock.date()) : undefined;
    this.onOpen?.(reply);
    const handling = this.destination.open(reply);
    this.begun ||= handling === 'stream';
    return handling;
  }

  write(chunk: Buffer, resume: () => void): boolean {
    this.offset += chunk.length;
    return this.destination.write(chunk, resume);
  }

  /** A server may answer a Range with less than all the rest. */
  shortfall(): Fault | undefined {
    if (this.offset >= (this.#version?.length ?? 0)) return undefined;
    return { kind: 'network', code: 'ECONNRESET', summary: 'failed: the reply ended before the file did' };
  }

  /** Readies the next attempt after the body broke off. Returns whether this one got further than any before it. */
  interrupted(): boolean {
    if (!this.#version || this.offset === 0) {
      if (!this.#rewind())
        this.#call.safety.spend('part of the reply has reached the caller, and the server gives no way to resume it');
      return false;
    }
    const progressed = this.offset > this.#furthest;
    this.#furthest = Math.max(this.#furthest, this.offset);
    return progressed;
  }

  #rewind(): boolean {
    if (!this.destination.rewind()) return false;
    this.offset = 0;
    this.#version = undefined;
    return true;
  }

  /** `classify` is asked before there is a body. If it objects or throws, it is asked again with one. */
  #isSuccess(reply: Reply): boolean {
    try {
      if (reply.status >= 300) return false;
      const judgement = classifyReply(reply, this.#call);
      this.quotaWait = quotaWait(judgement, reply, this.#call.clock.date());
      return judgement.verdict === 'success';
    } catch {
      return false;
    }
  }
}
