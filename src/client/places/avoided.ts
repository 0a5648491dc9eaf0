/** An address or a region that calls stay away from. It holds no secret. */
export interface AvoidedPlace {
  readonly kind: 'address' | 'region';
  /** The origin that was called. For a region, that of `baseUrl`. */
  readonly origin: string;
  /** An IP address, or a base URL with no query. */
  readonly name: string;
}

type Listener = (place: AvoidedPlace, avoided: boolean) => void;

/** The places that a client and its extensions avoid at present. */
export class Avoided {
  readonly #places = new Set<AvoidedPlace>();
  readonly #listeners = new Set<Listener>();

  list(): AvoidedPlace[] {
    return [...this.#places];
  }

  /** Returns a function that stops listening. `listener` must not throw. */
  listen(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  set(place: AvoidedPlace, avoided: boolean): void {
    if (this.#places.has(place) === avoided) return;
    if (avoided) this.#places.add(place);
    else this.#places.delete(place);
    for (const listener of this.#listeners) listener(place, avoided);
  }
}
