/**
 * Finds a needle in bytes that come in pieces, in linear time (Knuth, Morris and Pratt).
 *
 * @internal
 */
export class Matcher {
  /** How many of the needle's first bytes the input so far ends with. */
  matched = 0;
  #needle: Uint8Array;
  /** For each length of match, how much of it still stands after a mismatch. */
  #fallback: number[] = [0, 0];

  /** Prepares to find a needle that is not empty. */
  constructor(needle: Uint8Array) {
    this.#needle = needle;
    for (let i = 1, length = 0; i < needle.length; i++) {
      while (length > 0 && needle[i] !== needle[length]) length = this.#fallback[length]!;
      if (needle[i] === needle[length]) length++;
      this.#fallback.push(length);
    }
  }

  /**
   * Goes on from `start` towards `end`, which it does not look at, and gives the index of the byte
   * that completes a match, or -1.
   */
  scan(bytes: Uint8Array, start: number, end: number): number {
    const needle = this.#needle;
    const step = start <= end ? 1 : -1;
    let matched = this.matched;
    for (let i = start; i !== end; i += step) {
      const byte = bytes[i];
      while (matched > 0 && byte !== needle[matched]) matched = this.#fallback[matched]!;
      if (byte === needle[matched] && ++matched === needle.length) return i;
    }
    this.matched = matched;
    return -1;
  }
}
