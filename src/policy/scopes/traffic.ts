import { ReplyTime } from '../limits/reply-time.js';
import type { ScopeState } from './scopes.js';

/** How many attempts of a scope are under way. */
export class Traffic implements ScopeState {
  readonly restricting = false;
  readonly replyTime = new ReplyTime();
  #inFlight = 0;

  get inFlight(): number {
    return this.#inFlight;
  }

  get busy(): boolean {
    return this.#inFlight > 0;
  }

  begin(): void {
    this.#inFlight++;
  }

  end(): void {
    this.#inFlight--;
  }
}
