/** Tells a channel's readers apart by where they read, and divides the cache among them. */
import type { Span } from "./_block_cache.ts";
import type { Limits } from "./_range_limits.ts";

/** How many readers are remembered, besides those that are known to be scanning. */
const MEMORY = 512;

/** A reader has gone once this many requests, and two rounds of turns, pass without its reading. */
const PATIENCE = 32;

/** The same, for keeping the bytes that a reader has said it will read. */
const ADVISED_PATIENCE = 512;

/** A series of reads, each of which starts about where the last one ended. */
export class Reader {
  /** Where its last read ended. */
  position: number;
  /** Where the bytes end that are held for it, or are on their way. */
  end: number;
  /** How many bytes it has been given since it last jumped. */
  run = 0;
  /** How many of those came before its last read. */
  streak = 0;
  /** The length of its last request, if it chose that length itself. */
  asked = 0;
  /** Whether it has gone on after another reader's read. */
  takesTurns = false;

  /** `usedAt` is the count of requests at its last read. `adviceEnd` is 0 without advice. */
  constructor(readonly start: number, public usedAt: number, public adviceEnd: number) {
    this.position = this.end = start;
  }
}

/** The readers of one channel. */
export class Readers {
  /** How many requests have been made, which is the clock that readers age by. */
  now = 0;
  /** Least recently used first. */
  #all: Reader[] = [];
  /** The scans that were under way at the last `survey`. */
  scans: Reader[] = [];
  /** How many of them are known to be reading side by side. */
  rivalCount = 0;

  /** The most requests that have lately passed between two turns of one reader. */
  #round = 0;
  #limits: Limits;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get latest(): Reader | undefined {
    return this.#all.at(-1);
  }

  /** Notes a read, and gives whose it is. */
  track(start: number, end: number): Reader {
    const last = this.latest;
    const reader = last?.position === start ? last : this.#readerAt(start);
    if (reader !== last && reader.run > 0 && reader.position === start) {
      const wait = this.now - reader.usedAt;
      reader.takesTurns = true;
      if (wait > 0) this.#round = Math.max(wait, this.#round - 1);
    }
    if (Math.abs(start - reader.position) > this.#limits.blockSize) reader.run = 0;
    reader.streak = reader.run;
    reader.position = end;
    reader.usedAt = this.now;
    return reader;
  }

  advise(start: number, end: number): void {
    const reader = this.#readerAt(start, true);
    reader.position = start;
    reader.adviceEnd = end;
    reader.usedAt = this.now;
  }

  /** Whether it is likely to read on. Among jumps, two neighbouring blocks may be chance. */
  isScan({ run, takesTurns, adviceEnd }: Reader): boolean {
    return adviceEnd > 0 ||
      run >= (takesTurns ? 2 * this.#limits.blockSize : this.#limits.blockSize / 2);
  }

  hasGone({ usedAt }: { usedAt: number }, patience = PATIENCE): boolean {
    return this.now - usedAt > patience + 2 * this.#round;
  }

  /** Works out who is scanning, for a plan to go by. */
  survey(): void {
    const { readAhead, reach } = this.#limits;
    this.scans = this.#all.filter((reader) => {
      if (reader.position < reader.adviceEnd) return !this.hasGone(reader, ADVISED_PATIENCE);
      // A scan that is left for another, with so much ahead of it, is taken to have jumped there.
      const mayGoOn = this.isScan(reader) && (readAhead === 0 || reader === this.latest);
      return (reader.takesTurns || mayGoOn) && !this.hasGone(reader);
    });
    this.rivalCount = this.scans.filter((reader) => {
      const { adviceEnd, position, takesTurns, run } = reader;
      if (adviceEnd > 0 && run === 0) return position < adviceEnd;
      // Advice often names a little more than is read.
      const isNearlyDone = adviceEnd - position <= Math.min(reach, run);
      return (adviceEnd > 0 ? !isNearlyDone : takesTurns) && !this.hasGone(reader);
    }).length;
  }

  /** The most that may be held ahead of `reader`: its share, if the others have left that free. */
  roomFor(reader: Reader): number {
    const { budget } = this.#limits;
    let held = 0;
    for (const other of this.scans) {
      if (other !== reader) held += Math.max(other.end - other.position, 0);
    }
    // A quarter is left for the blocks that readers are in the middle of.
    const free = held > 0 ? budget * 0.75 - held : budget;
    return Math.floor(Math.max(Math.min(free, budget / (this.rivalCount || 1)), 0));
  }

  /** Where the next scan after `position` began. A reader of its own part will stop there. */
  nextScanAfter(position: number): number {
    let next = Infinity;
    for (const other of this.#all) {
      if (other.start > position && other.start < next && this.isScan(other)) next = other.start;
    }
    return next;
  }

  /** Whether a scan has yet to read some of these bytes. */
  readonly isAwaited = ({ start, end }: Span): boolean =>
    this.scans.some((reader) => end > reader.position && start < reader.end);

  /** Finds or makes the reader that would read at `start`, and makes it the most recent. */
  #readerAt(start: number, isAdvice = false): Reader {
    const all = this.#all;
    let index = all.findLastIndex(({ position }) => position === start);
    if (index < 0) {
      index = all.findLastIndex(({ position, end }) =>
        // A read may skip some of what was fetched for it.
        Math.abs(start - position) < this.#limits.blockSize ||
        (!isAdvice && start > position && start < end - this.#limits.blockSize)
      );
    }
    const reader = index < 0 ? this.#newReader(start) : all.splice(index, 1)[0]!;
    all.push(reader);
    return reader;
  }

  #newReader(start: number): Reader {
    const all = this.#all;
    const advised = all.findLast((other) => other.position <= start && start < other.adviceEnd);
    if (all.length >= MEMORY + 2 * this.rivalCount) {
      const isSpare = (it: Reader) => !it.adviceEnd && !it.takesTurns || this.hasGone(it);
      all.splice(Math.max(all.findIndex(isSpare), 0), 1);
    }
    return new Reader(start, this.now, advised?.adviceEnd ?? 0);
  }
}
