import { Matcher } from "./matcher.ts";
import { indexOf } from "./index_of.ts";
import { type List, viewOf } from "../checks/views.ts";

/** A loop looks through this many bytes in the time that it takes to call a faster search. */
const NEAR = 64;

/** How far a search through input that comes in pieces has got. */
export interface Scan {
  /** The number of bytes that have been looked at. */
  seen: number;
  /** How many of the delimiter's first bytes they end with. */
  matched: number;
}

/** The delimiters that were last asked for, since a format uses the same few again and again. */
const known = new Map<string | number, Delimiter>();
let last: Delimiter | undefined;

/**
 * Bytes that end a field, ready to be searched for.
 *
 * @internal
 */
export class Delimiter {
  /** Its bytes. */
  readonly bytes: Uint8Array;
  private readonly first: number;
  private readonly final: number;
  /** How far the final byte is from the first. */
  private readonly gap: number;
  #given: unknown;
  #matcher: Matcher;

  private constructor(given: Parameters<typeof viewOf>[0]) {
    this.bytes = viewOf(given).slice();
    if (this.bytes.length === 0) throw new RangeError("Cannot read until an empty delimiter");
    this.gap = this.bytes.length - 1;
    this.first = this.bytes[0]!;
    this.final = this.bytes[this.gap]!;
    this.#given = typeof given === "object" ? this : given;
    this.#matcher = new Matcher(this.bytes);
  }

  /** Gives the delimiter for a byte, some bytes, or a text in UTF-8. */
  static of(given: number | Uint8Array | List | string): Delimiter {
    return last && last.#given === given ? last : last = Delimiter.lookUp(given);
  }

  private static lookUp(given: number | Uint8Array | List | string): Delimiter {
    if (typeof given === "object") {
      const bytes = viewOf(given);
      let same = last?.bytes.length === bytes.length ? 0 : -1;
      while (same >= 0 && same < bytes.length && bytes[same] === last!.bytes[same]) same++;
      return same === bytes.length ? last! : new Delimiter(given);
    }
    let delimiter = known.get(given);
    if (!delimiter) {
      if (known.size >= 16) known.clear();
      known.set(given, delimiter = new Delimiter(given));
    }
    return delimiter;
  }

  /**
   * Gives the number of bytes from `start` to the end of the first match, or -1 if there is none
   * before `end`. With `scan`, a later call looks only at what is new, so the time is linear.
   */
  find(bytes: Uint8Array, start: number, end: number, scan?: Scan): number {
    const { first, final, gap } = this;
    if (scan || gap > 1) return this.search(bytes, start, end, scan);
    // Most delimiters are this short, and close by.
    const stop = end - gap < start + NEAR ? end - gap : start + NEAR;
    for (let i = start; i < stop; i++) {
      if (bytes[i] === first && bytes[i + gap] === final) return i + gap + 1 - start;
    }
    return stop < start + NEAR ? -1 : this.findFar(bytes, start, stop, end);
  }

  private findFar(bytes: Uint8Array, start: number, from: number, end: number): number {
    const at = indexOf(bytes.subarray(0, end), this.bytes, from);
    return at < 0 ? -1 : at + this.bytes.length - start;
  }

  private search(bytes: Uint8Array, start: number, end: number, scan?: Scan): number {
    const matcher = this.#matcher;
    const { length } = this.bytes;
    const from = scan ? start + scan.seen : start;
    const near = end - from < 2 * (NEAR + length) ? end : from + NEAR;
    matcher.matched = scan ? scan.matched : 0;
    const found = matcher.scan(bytes, from, near);
    if (found >= 0) return found + 1 - start;
    if (near < end) {
      const size = this.findFar(bytes, start, near - matcher.matched, end);
      if (size >= 0) return size;
      matcher.matched = 0;
      matcher.scan(bytes, end - length + 1, end);
    }
    if (scan) {
      scan.seen = end - start;
      scan.matched = matcher.matched;
    }
    return -1;
  }
}
