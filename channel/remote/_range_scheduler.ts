/** Keeps the reads that wait and the requests in flight, and carries out the planner's decisions. */
import { IOError } from "@millrace/bytes";
import { type Steps, wait } from "@millrace/bytes/internal";
import { BlockCache, type Piece } from "./_block_cache.ts";
import { BAD_ANSWER } from "./_exchange.ts";
import type { Limits } from "./_range_limits.ts";
import { fetchBlocks, type Origin } from "./_range_origin.ts";
import { Planner, type Request, type Want } from "./_range_plan.ts";
import { type Reader, Readers } from "./_range_readers.ts";

/** A read that waits for `lacking` more bytes of `target`. */
interface Read {
  target: Uint8Array;
  position: number;
  lacking: number;
  resolve(): void;
  reject(error: unknown): void;
}

/** A gap in a read's target. */
interface Hole extends Want {
  read: Read;
}

interface Flight extends Request {
  /** Whether its body is open and nobody is reading it. */
  isPaused: boolean;
  /** The count of requests when it last served a read. */
  usedAt: number;
  blocks: AsyncIterator<Uint8Array, void>;
  controller: AbortController;
}

/** Serves the reads of one channel, from its cache or by requests. */
export class RangeScheduler {
  #origin: Origin;
  #limits: Limits;
  #cache: BlockCache;
  #readers: Readers;
  #planner: Planner;
  /** Oldest first. */
  #holes = new Set<Hole>();
  #flights = new Set<Flight>();
  #isDue = false;
  #isStopped = false;

  constructor(origin: Origin, limits: Limits) {
    const { blockSize, budget, cacheKey = origin.key } = limits;
    const { size, etag, opening } = origin;
    const shared = limits.cache?.["~share"](cacheKey, [size, etag, blockSize]);
    const cache = this.#cache = new BlockCache(blockSize, budget, shared);
    // Without a strong ETag, bytes of two versions could be mixed.
    if (!etag || origin.isTagWeak || etag.startsWith("W/")) cache.stopSharing();
    this.#origin = origin;
    this.#limits = limits;
    this.#readers = new Readers(limits);
    this.#planner = new Planner(origin, limits, cache, this.#readers, this.#flights);
    origin.opening = undefined;
    for (let start = opening?.start ?? 0, end; opening && start < opening.end; start = end) {
      end = Math.min(cache.floor(start) + blockSize, opening.end);
      const bytes = opening.bytes.slice(start - opening.start, end - opening.start);
      cache.add({ start, end, bytes });
    }
  }

  /** Notes that the bytes from `start` to `end` will be read in order. */
  advise(start: number, end: number): void {
    if (start < end) this.#readers.advise(start, Math.min(end, this.#origin.size));
  }

  /** Copies the bytes at `position` as far as they are held, and gives the count. */
  copy(target: Uint8Array, position: number): number {
    const count = this.#cache.copy(target, position);
    if (count > 0) this.#credit(this.#readers.track(position, position + count, true), count);
    return count;
  }

  /** Fills `room` from `position`, as far as the object goes. Gives the count, or `null` at its end. */
  *fill(room: Uint8Array, position: number): Steps<number | null> {
    if (position >= this.#origin.size) return null;
    const target = room.subarray(0, this.#origin.size - position);
    const done = this.#cache.copy(target, position);
    const reader = this.#readers.track(position, position + target.length, done === target.length);
    let read: Read | undefined;
    try {
      if (done < target.length) {
        yield* wait(() =>
          new Promise<void>((resolve, reject) => {
            this.#await(read = { target, position, lacking: 0, resolve, reject }, reader, done);
          })
        );
      }
      this.#credit(reader, target.length);
      return target.length;
    } finally {
      if (read?.lacking) this.#abandon(read);
    }
  }

  /** Ends every request and empties the cache. The channel interrupts the reads itself. */
  stop(reason?: unknown): void {
    this.#isStopped = true;
    this.#holes.clear();
    for (const flight of this.#flights) this.#drop(flight, reason);
    this.#cache.clear();
  }

  #credit(reader: Reader, count: number): void {
    reader.run += count;
    if (this.#limits.readAhead > 0) this.#planSoon();
  }

  /** Takes what else the cache has of a read that has `done` bytes, and notes the holes. */
  #await(read: Read, reader: Reader, done: number): void {
    const { target, position } = read;
    const isSmall = target.length < this.#limits.blockSize;
    for (let start = position + done, stop = position + target.length; start < stop;) {
      const end = this.#cache.first(start, stop)?.start ?? stop;
      const hole = { start, end, reader, isSmall, read };
      for (const part of this.#planner.split(hole)) this.#holes.add(part);
      read.lacking += end - start;
      start = end + this.#cache.copy(target.subarray(end - position), end);
    }
    this.#planSoon();
  }

  /** Forgets a failed or interrupted read, and ends the long requests that only it needed. */
  #abandon(read: Read): void {
    const own = [...this.#holes].filter((hole) => hole.read === read);
    for (const hole of own) this.#holes.delete(hole);
    for (const flight of this.#flights) {
      const isServed = ({ start, end }: Hole) => start < flight.goal && end > flight.next;
      if (flight.goal - flight.next <= this.#limits.reach || !own.some(isServed)) continue;
      if (![...this.#holes].some(isServed)) this.#drop(flight);
    }
    this.#planSoon();
  }

  /** Plans in a microtask, so that reads which start together are planned together. */
  #planSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    queueMicrotask(() => {
      this.#isDue = false;
      if (!this.#isStopped) this.#plan();
    });
  }

  #plan(): void {
    const { concurrency, readAhead } = this.#limits;
    this.#readers.survey();
    let unmet = [...this.#holes];
    while ((unmet = unmet.filter((hole) => !this.#board(hole))).length > 0) {
      if (!this.#makeRoom()) return;
      this.#launch(this.#planner.requestFor(unmet, this.#mayPause()));
    }
    for (const reader of readAhead > 0 ? this.#readers.scans : []) {
      // A scan that has been left behind keeps what it has, and gets no more.
      if (!this.#readers.isActive(reader)) continue;
      for (let request; this.#flights.size < concurrency;) {
        if (!(request = this.#planner.requestAhead(reader))) break;
        this.#pump(this.#launch(request));
      }
    }
  }

  /** Extends a request in flight to serve a hole that it is near. Gives whether there was one. */
  #board({ start, end, reader }: Hole): boolean {
    const { reach } = this.#limits;
    for (const flight of this.#flights) {
      if (start < flight.next || start >= flight.end || start > flight.goal + reach) continue;
      flight.goal = Math.max(flight.goal, Math.min(this.#cache.ceil(end), flight.end));
      // A short remainder is read at once, which frees the connection.
      const rest = flight.end - flight.goal;
      if (rest > 0 && rest <= reach && rest <= this.#readers.roomFor(reader)) flight.goal += rest;
      reader.end = Math.max(reader.end, flight.goal);
      flight.usedAt = this.#readers.now;
      if (flight.isPaused) this.#pump(flight);
      return true;
    }
    return false;
  }

  /**
   * A paused body holds its connection until its reader comes back. So one connection is kept for
   * requests that the cache can take whole, and no body need be dropped to serve another reader.
   * An only connection may be held too, until readers are seen to take turns.
   */
  #mayPause(): boolean {
    const { concurrency } = this.#limits;
    const { rivalCount, scans } = this.#readers;
    const held = [...this.#flights].filter((it) => it.goal < it.end && !this.#readers.hasGone(it));
    const most = concurrency - 1 || (scans.some((it) => it.takesTurns) ? 0 : 1);
    return rivalCount <= concurrency && held.length < most;
  }

  /** Drops a paused body only if its reader has gone, or if no request would ever end. */
  #makeRoom(): boolean {
    if (this.#flights.size < this.#limits.concurrency) return true;
    const paused = [...this.#flights].filter((it) => it.isPaused);
    const [oldest] = paused.sort((a, b) => a.usedAt - b.usedAt);
    if (!oldest || !(this.#readers.hasGone(oldest) || paused.length === this.#flights.size)) {
      return false;
    }
    this.#drop(oldest);
    return true;
  }

  #launch(request: Request): Flight {
    const controller = new AbortController();
    const blocks = fetchBlocks(this.#origin, request, this.#limits.blockSize, controller.signal);
    const flight = { ...request, isPaused: true, usedAt: this.#readers.now++, blocks, controller };
    this.#flights.add(flight);
    return flight;
  }

  /** Reads a flight up to its goal. It never rejects. */
  async #pump(flight: Flight): Promise<void> {
    flight.isPaused = false;
    try {
      while (flight.next < flight.goal) {
        const bytes = (await flight.blocks.next()).value!;
        if (!this.#flights.has(flight)) return;
        this.#deliver({ start: flight.next, end: flight.next += bytes.length, bytes });
      }
      flight.isPaused = true;
      if (flight.next === flight.end) this.#flights.delete(flight);
    } catch (error) {
      if (this.#flights.delete(flight)) this.#fail(flight, error);
    }
    this.#planSoon();
  }

  /** Serves the waiting reads at once: a later piece may push this one out of the cache. */
  #deliver(piece: Piece): void {
    if (this.#origin.isTagWeak) this.#cache.stopSharing();
    this.#cache.add(piece, this.#readers.isAwaited);
    for (const hole of this.#holes) {
      const [start, end] = [Math.max(hole.start, piece.start), Math.min(hole.end, piece.end)];
      if (start >= end) continue;
      const { read } = hole;
      const bytes = piece.bytes.subarray(start - piece.start, end - piece.start);
      read.target.set(bytes, start - read.position);
      if (hole.start < start) this.#holes.add({ ...hole, end: start });
      if ((hole.start = end) === hole.end) this.#holes.delete(hole);
      if ((read.lacking -= bytes.length) === 0) read.resolve();
    }
  }

  /** A part that no read waits for fails in silence, and is asked for again when one does. */
  #fail({ next, goal }: Flight, error: unknown): void {
    // The blocks that such an answer has brought cannot be trusted either.
    if (error instanceof IOError && error.code === BAD_ANSWER) this.#cache.discard();
    for (const hole of this.#holes) {
      if (hole.start < next || hole.start >= goal) continue;
      this.#holes.delete(hole);
      hole.read.reject(error);
    }
  }

  #drop(flight: Flight, reason?: unknown): void {
    this.#flights.delete(flight);
    flight.controller.abort(reason);
  }
}
