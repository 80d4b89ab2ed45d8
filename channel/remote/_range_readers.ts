/** Tells a channel's readers apart by where they read, and divides the cache among them. */
import type { Span } from "./_block_cache.ts";

/** How many readers are remembered, besides those that are known to be scanning. */
const MEMORY = 256;

/** A reader has gone once this many requests, and two for each other scan, pass without a read. */
const PATIENCE = 32;

/** A series of reads, each of which starts about where the last one ended. */
export class Reader {
  /** Where its last read ended. */
  position: number;
  /** Where the bytes end that are held for it, or are on their way. */
  end: number;
  /** How many bytes it has been given since it last jumped. */
  run = 0;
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

  /** `budget` is the bytes that they share. Advice with under `reach` left is as good as read. */
  constructor(readonly blockSize: number, readonly budget: number, readonly reach: number) {}

  get latest(): Reader | undefined {
    return this.#all.at(-1);
  }

  /** Notes a read, and gives whose it is. */
  track(start: number, end: number): Reader {
    const last = this.latest;
    const reader = last?.position === start ? last : this.#readerAt(start);
    if (reader !== last && reader.run > 0 && reader.position === start) reader.takesTurns = true;
    if (Math.abs(start - reader.position) > this.blockSize) reader.run = 0;
    reader.position = end;
    reader.usedAt = this.now;
    return reader;
  }

  advise(start: number, end: number): void {
    const reader = this.#readerAt(start);
    reader.position = start;
    reader.adviceEnd = end;
    reader.usedAt = this.now;
  }

  /** Whether it is likely to read on. Among jumps, two neighbouring blocks may be chance. */
  isScan({ run, takesTurns, adviceEnd }: Reader): boolean {
    return adviceEnd > 0 || run >= (takesTurns ? 2 * this.blockSize : this.blockSize / 2);
  }

  hasGone({ usedAt }: { usedAt: number }): boolean {
    return this.now - usedAt > PATIENCE + 2 * this.rivalCount;
  }

  /** Works out who is scanning, for a plan to go by. */
  survey(): void {
    const scans = this.#all.filter((it) => (it.takesTurns || this.isScan(it)) && !this.hasGone(it));
    const isRival = ({ adviceEnd, position, takesTurns, run }: Reader) =>
      adviceEnd > 0 ? adviceEnd - position > (run > 0 ? this.reach : 0) : takesTurns;
    this.scans = scans;
    this.rivalCount = scans.filter(isRival).length;
  }

  /** The most that may be held ahead of `reader`: its share, if the others have left that free. */
  roomFor(reader: Reader): number {
    let free = this.budget;
    for (const other of this.scans) {
      const unread = other.end - other.position;
      // The piece that it is in the middle of is held whole.
      if (other !== reader && unread > 0) free -= unread + Math.min(this.blockSize, unread);
    }
    return Math.max(Math.min(free, Math.floor(this.budget / (this.rivalCount || 1))), 0);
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
  #readerAt(start: number): Reader {
    const all = this.#all;
    let index = all.findLastIndex(({ position }) => position === start);
    if (index < 0) {
      index = all.findLastIndex(({ position, end }) =>
        start > position - this.blockSize && start < Math.max(position + this.blockSize, end)
      );
    }
    const reader = index < 0 ? this.#newReader(start) : all.splice(index, 1)[0]!;
    all.push(reader);
    return reader;
  }

  #newReader(start: number): Reader {
    const all = this.#all;
    const advised = all.findLast((other) => other.start <= start && start < other.adviceEnd);
    if (all.length >= MEMORY + 2 * this.rivalCount) {
      const isSpare = (it: Reader) => this.hasGone(it) || !(it.takesTurns || it.adviceEnd);
      all.splice(Math.max(all.findIndex(isSpare), 0), 1);
    }
    return new Reader(start, this.now, advised?.adviceEnd ?? 0);
  }
}
