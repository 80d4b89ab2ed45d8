/** Decides what a ranged channel asks for: how reads are rounded, merged, split and run ahead of. */
import type { BlockCache, Span } from "./_block_cache.ts";
import type { Limits } from "./_range_limits.ts";
import type { Origin } from "./_range_origin.ts";
import type { Reader, Readers } from "./_range_readers.ts";

/** How many times longer each request of a scan is than the last. */
const GROWTH = 4;

/** The least that a large read is split into. Merging stops short of two of these. */
const PART = 0x20_0000;

/** The widest gap between small reads that is fetched to save a request. */
const GAP = 0x4_0000;

/** Bytes that a waiting read lacks. */
export interface Want extends Span {
  reader: Reader;
  /** Whether the read is shorter than a block. Only then are whole blocks fetched for it. */
  isSmall: boolean;
  /** Whether it is one of several parts, none of which should run on into the next read. */
  isPart?: boolean;
}

/** A request. Its body is read up to `goal`, and then left open until more is wanted. */
export interface Request extends Span {
  goal: number;
  /** Where the bytes start that it has yet to bring. */
  next: number;
}

/** Works out requests, and makes none. */
export class Planner {
  constructor(
    private origin: Origin,
    private limits: Limits,
    private cache: BlockCache,
    private readers: Readers,
    private inFlight: Iterable<Request>,
  ) {}

  /** Cuts what a large read lacks into parts, to be fetched side by side. */
  split<T extends Want>(want: T): T[] {
    const { start, end, reader } = want;
    const { concurrency, readAhead } = this.limits;
    // An advised span is fetched in one request.
    const most = start < reader.adviceEnd && readAhead === 0 ? 1 : concurrency;
    const count = Math.max(Math.min(Math.floor((end - start) / PART), most), 1);
    const border = (i: number) => i === count ? end : start + i * Math.floor((end - start) / count);
    const part = (i: number) => ({ ...want, start: border(i), end: border(i + 1), isPart: true });
    return count === 1 ? [want] : Array.from({ length: count }, (_, i) => part(i));
  }

  /** The request for the first of `unmet` and its neighbours. `mayPause` lets it outrun the cache. */
  requestFor(unmet: Want[], mayPause: boolean): Request {
    const { cache, readers, origin } = this;
    const { blockSize, budget, readAhead } = this.limits;
    const { first, last } = this.#merge(unmet);
    const { reader, end: wanted } = last;
    const room = readers.roomFor(reader);
    let start = first.isSmall ? cache.floor(first.start) : first.start;
    const { tailStart = Infinity } = origin;
    const isTail = first.start >= tailStart;
    if (isTail) [start, origin.tailStart] = [tailStart, undefined];
    for (let taken; start < first.start && (taken = this.#firstTaken(start, first.start));) {
      start = Math.min(taken.end, first.start);
    }
    // Where the cache has no block for each reader, each gets part of one.
    const isCrowded = reader.takesTurns && room < blockSize &&
      readers.scans.length * blockSize > budget / 2;
    if (isCrowded) start = first.start;
    const needed = isTail ? origin.size : last.isSmall && !isCrowded ? cache.ceil(wanted) : wanted;
    let ideal = isCrowded ? wanted + room : needed;
    // A scan's request grows from its last one, or from what it has read if it skips.
    const stride = Math.max(Math.min(reader.asked, cache.ceil(reader.run)), blockSize);
    const guess = start + GROWTH * stride;
    const isAdvised = wanted <= reader.adviceEnd;
    if (readers.isScan(reader) && wanted >= reader.position && !last.isPart) {
      ideal = isAdvised ? Math.max(reader.adviceEnd, reader.asked && guess) : guess;
      ideal = Math.min(cache.ceil(ideal), readers.nextScanAfter(wanted - 1));
      if (readAhead > 0) ideal = Math.min(ideal, start + this.#partFor(reader));
      // A body that will not pause must fit in the reader's room. It ends with a block if it can.
      const border = cache.floor(wanted + room);
      const furthest = border > wanted ? border : wanted + room;
      if (readAhead > 0 || !mayPause) ideal = Math.min(ideal, furthest);
    }
    const end = this.#clip(start, first.start, Math.max(ideal, needed));
    reader.asked = isAdvised && end > guess ? 0 : end - start;
    const goal = mayPause && readAhead === 0 ? Math.min(needed, end) : end;
    return { start, end, goal, next: start };
  }

  /** The next part to fetch ahead of a scan, if the bytes that it may hold leave room for one. */
  requestAhead(reader: Reader): Request | undefined {
    const { position, adviceEnd } = reader;
    if (!this.readers.isScan(reader) || position === adviceEnd) return;
    const last = position < adviceEnd ? adviceEnd : this.origin.size;
    const stop = Math.min(last, this.readers.nextScanAfter(position - 1));
    const horizon = position + this.#windowOf(reader);
    let start = Math.max(reader.end, position);
    for (let taken; start < horizon && (taken = this.#firstTaken(start, start + 1));) {
      start = taken.end;
    }
    const ideal = Math.min(start + this.#partFor(reader), stop);
    if (start >= ideal || ideal > horizon) return;
    const end = reader.end = this.#clip(start, start, ideal);
    return { start, end, goal: end, next: start };
  }

  /** How far to read ahead. It grows with what has been read, and is full at once under advice. */
  #windowOf(reader: Reader): number {
    const { position, adviceEnd, streak } = reader;
    const growth = streak < GROWTH * this.limits.blockSize ? GROWTH : GROWTH ** 2;
    // A new scan may be as short as the last one, so it gets little until it has gone further.
    const usual = reader.takesTurns ? 0 : this.readers.lastRun;
    const likely = Math.max(usual / 4, usual - streak, growth * (streak - usual));
    const earned = position < adviceEnd ? Infinity : Math.min(growth * streak, likely);
    return Math.min(this.limits.readAhead, earned, this.readers.roomFor(reader));
  }

  #partFor(reader: Reader): number {
    return this.#wholeBlocks(this.#windowOf(reader) / this.limits.concurrency);
  }

  /** Rounds `length` down to whole blocks, but not below one. */
  #wholeBlocks(length: number): number {
    return this.cache.floor(Math.floor(length)) || this.limits.blockSize;
  }

  /** The ends of the run of wants that one request can serve, and that holds the first of `unmet`. */
  #merge(unmet: Want[]): { first: Want; last: Want } {
    const sorted = [...unmet].sort((a, b) => a.start - b.start);
    let first = sorted[0]!, last = first;
    for (const want of sorted) {
      if (want.end <= last.end) continue;
      if (want.end - first.start < 2 * PART && this.#isClose(last, want)) last = want;
      else if (want.start > unmet[0]!.start) break;
      else first = last = want;
    }
    return { first, last };
  }

  #isClose(before: Want, after: Want): boolean {
    const from = before.isSmall ? this.cache.ceil(before.end) : before.end;
    const gap = (after.isSmall ? this.cache.floor(after.start) : after.start) - from;
    // A scan would come back for the gap, and a large read is worth a request of its own.
    const isLone = ({ isSmall, reader }: Want) => isSmall && !this.readers.scans.includes(reader);
    const widest = isLone(before) && isLone(after)
      ? this.limits.budget / 32
      : (after.end - after.start) / 16;
    return gap <= Math.min(GAP, widest) &&
      (after.start <= before.end || !this.#firstTaken(before.end, after.start));
  }

  /** The first of the bytes from `start` to `end` that are held, or that a request will bring. */
  #firstTaken(start: number, end: number): Span | undefined {
    // What lies further off would leave the cache before it was reached.
    const sight = Math.max(this.limits.budget, this.limits.cache?.size ?? 0);
    let first: Span | undefined = this.cache.first(start, Math.min(end, start + sight));
    for (const { next, goal } of this.inFlight) {
      if (goal > Math.max(start, next) && next < (first?.start ?? end)) {
        first = { start: next, end: goal };
      }
    }
    return first;
  }

  /** Where a request should end that would best reach `ideal`, and must hold the byte at `lacked`. */
  #clip(start: number, lacked: number, ideal: number): number {
    const { maxRequestSize, cacheSize } = this.limits;
    const longest = Math.min(maxRequestSize, this.origin.isBuffering ? cacheSize / 2 : Infinity);
    const most = this.#wholeBlocks(Math.min(longest, this.origin.size));
    const end = Math.min(ideal, longest < ideal - start ? start + most : ideal, this.origin.size);
    const taken = this.#firstTaken(lacked, end)?.start ?? end;
    // Another channel may have put the byte in a shared cache since the read began.
    return taken > lacked ? taken : end;
  }
}
