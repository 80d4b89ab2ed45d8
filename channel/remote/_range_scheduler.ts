import { IOError } from "@millrace/bytes";
import { type Steps, wait } from "@millrace/bytes/internal";
import { BlockCache } from "./_block_cache.ts";
import { BAD_ANSWER } from "./_exchange.ts";
import type { Limits } from "./_range_limits.ts";
import type { Origin } from "./_range_origin.ts";

/** How many times longer each request of a scan is than the last. */
const GROWTH = 4;

/** How many finished requests, and how many pieces of advice, are remembered. */
const MEMORY = 16;

/** So few bytes that reading through them is cheaper than a new request. */
const SHORT_RUN = 0x10_0000;

/** Block indexes, from `start` up to but not including `end`. */
interface Span {
  start: number;
  end: number;
}

/** A waiting read. Its span, `rest` and `position` are what it still lacks. */
interface Want extends Span {
  rest: Uint8Array;
  position: number;
  resolve(): void;
  reject(error: unknown): void;
}

/** A request in flight. Its body is read up to `goal`, and then left open until more is wanted. */
interface Flight extends Span {
  next: number;
  goal: number;
  isIdle: boolean;
  /** Whether advice set its length, which then says nothing of what will be read after it. */
  isAdvised: boolean;
  blocks: AsyncIterator<Uint8Array, void>;
  controller: AbortController;
}

function remember(spans: Span[], { start, end }: Span): void {
  if (spans.unshift({ start, end }) > MEMORY) spans.pop();
}

/** Joins `seed`, which is one of `spans`, with all that touch it, directly or through others. */
function joined(seed: Span, spans: Span[]): Span {
  let run = { start: -1, end: -1 };
  for (const { start, end } of spans.sort((a, b) => a.start - b.start)) {
    if (start <= run.end) run.end = Math.max(run.end, end);
    else if (start > seed.start) break;
    else run = { start, end };
  }
  return run;
}

/** Decides which requests to make for the reads that the cache cannot serve. */
export class RangeScheduler {
  readonly cache: BlockCache;
  #origin: Origin;
  #limits: Limits;
  /** `SHORT_RUN` in blocks, and small enough that what is read early is still cached when used. */
  #reach: number;
  /** Oldest first. */
  #wants = new Set<Want>();
  /** Least recently used first. */
  #flights = new Set<Flight>();
  #finished: Span[] = [];
  #advice: Span[] = [];
  #isDue = false;

  constructor(origin: Origin, limits: Limits) {
    const { blockSize, cacheSize, concurrency } = limits;
    const cache = this.cache = new BlockCache(blockSize, Math.floor(cacheSize / blockSize));
    this.#origin = origin;
    this.#limits = limits;
    this.#reach = cache.indexOf(Math.min(SHORT_RUN, cacheSize / concurrency / 2));
    const { head } = origin;
    origin.head = undefined;
    if (!head) return;
    const end = cache.indexAfter(head.length);
    for (let i = 0; i < end; i++) cache.put(i, head.subarray(i * blockSize, (i + 1) * blockSize));
    remember(this.#finished, { start: 0, end });
  }

  /** Notes that the bytes from `start` to `end` will be read in order. */
  advise(start: number, end: number): void {
    remember(this.#advice, { start: this.cache.indexOf(start), end: this.cache.indexAfter(end) });
  }

  /** Fills `rest` from `position`, which is not cached. The object holds that many bytes. */
  *fill(rest: Uint8Array, position: number): Steps<void> {
    const start = this.cache.indexOf(position);
    const end = this.cache.indexAfter(position + rest.length);
    let want: Want | undefined;
    try {
      yield* wait(() =>
        new Promise<void>((resolve, reject) => {
          this.#wants.add(want = { start, end, rest, position, resolve, reject });
          this.#planSoon();
        })
      );
    } finally {
      // After an interruption the target is the caller's again.
      if (want) this.#wants.delete(want);
    }
  }

  /** Ends every request and empties the cache. The channel interrupts the reads itself. */
  stop(reason?: unknown): void {
    this.#wants.clear();
    for (const flight of this.#flights) this.#drop(flight, reason);
    this.cache.clear();
  }

  /** Plans in a microtask, so that reads which start together can share a request. */
  #planSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    queueMicrotask(() => {
      this.#isDue = false;
      this.#plan();
    });
  }

  #plan(): void {
    let unmet = [...this.#wants];
    for (;;) {
      unmet = unmet.filter((want) => !this.#board(want));
      const [oldest] = unmet;
      if (!oldest || !this.#makeRoom()) return;
      this.#launch(joined(oldest, [...unmet]));
    }
  }

  /** The flight that will soon bring a block, if any. */
  #bringing(index: number): Flight | undefined {
    for (const flight of this.#flights) {
      const { next, goal, end } = flight;
      if (index >= next && index < end && index <= goal + this.#reach) return flight;
    }
  }

  /** Has a request in flight serve `want`, if one can. */
  #board(want: Want): boolean {
    const flight = this.#bringing(want.start);
    if (!flight) return false;
    // A short remainder is read at once, which frees the connection.
    const goal = want.end + this.#reach >= flight.end ? flight.end : want.end;
    flight.goal = Math.max(flight.goal, goal);
    if (flight.isIdle) this.#pump(flight);
    return true;
  }

  #makeRoom(): boolean {
    if (this.#flights.size < this.#limits.concurrency) return true;
    const idle = [...this.#flights].find((flight) => flight.isIdle);
    if (idle) this.#drop(idle);
    return idle !== undefined;
  }

  /** Where a request that would best reach `ideal` should end. */
  #endFor(start: number, ideal: number): number {
    const { maxRequestSize, cacheSize } = this.#limits;
    const longest = Math.min(maxRequestSize, this.#origin.isBuffering ? cacheSize / 2 : Infinity);
    let end = Math.min(
      ideal,
      start + Math.max(this.cache.indexOf(longest), 1),
      this.cache.indexAfter(this.#origin.size),
    );
    // A long request would push the blocks at its end out of the cache before it got to them.
    if (end - start > this.cache.capacity / 2) return end;
    while (end - 1 > start && (this.cache.has(end - 1) || this.#bringing(end - 1))) end--;
    return end;
  }

  #launch(wanted: Span): void {
    const { start } = wanted;
    const advice = this.#advice.find((span) => span.start <= start && start < span.end);
    const before = this.#finished.find((span) => span.end === start);
    const scanned = before ? start - before.start : 0;
    const guess = Math.max(wanted.end, start + GROWTH * scanned);
    const end = this.#endFor(start, Math.max(guess, advice?.end ?? 0));
    const isAdvised = end > guess;
    const { blockSize } = this.cache;
    const controller = new AbortController();
    const last = Math.min(end * blockSize, this.#origin.size);
    const blocks = this.#origin.blocks(start * blockSize, last, blockSize, controller.signal);
    const goal = Math.min(wanted.end, end);
    this.#flights.add({
      start,
      end,
      next: start,
      goal,
      isIdle: true,
      isAdvised,
      blocks,
      controller,
    });
  }

  /** Reads a flight up to its goal. It never rejects. */
  async #pump(flight: Flight): Promise<void> {
    flight.isIdle = false;
    this.#flights.delete(flight);
    this.#flights.add(flight);
    try {
      while (flight.next < flight.goal) {
        const { value } = await flight.blocks.next();
        if (!this.#flights.has(flight)) return;
        this.#deliver(flight.next++, value!);
      }
      flight.isIdle = true;
      const { start, next, end, isAdvised } = flight;
      if (next === end) {
        this.#flights.delete(flight);
        remember(this.#finished, { start: isAdvised ? end - 1 : start, end });
      }
    } catch (error) {
      this.#fail(flight, error);
    }
    this.#planSoon();
  }

  /** Serves the waiting reads at once: a later block may push this one out of the cache. */
  #deliver(index: number, block: Uint8Array): void {
    this.cache.put(index, block);
    for (const want of this.#wants) {
      if (want.start !== index) continue;
      const count = this.cache.copy(want.rest, want.position);
      want.rest = want.rest.subarray(count);
      want.position += count;
      want.start = this.cache.indexOf(want.position);
      if (want.rest.length > 0) continue;
      this.#wants.delete(want);
      want.resolve();
    }
  }

  #fail(flight: Flight, error: unknown): void {
    this.#flights.delete(flight);
    // The blocks that such an answer has brought cannot be trusted either.
    if (error instanceof IOError && error.code === BAD_ANSWER) this.cache.clear();
    for (const want of this.#wants) {
      if (want.start < flight.next || want.start >= flight.goal) continue;
      this.#wants.delete(want);
      want.reject(error);
    }
  }

  #drop(flight: Flight, reason?: unknown): void {
    this.#flights.delete(flight);
    flight.controller.abort(reason);
  }
}
