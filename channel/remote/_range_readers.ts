/** Tells a channel's readers apart by where they read, and divides the cache among them. */
import type { Span } from "./_block_cache.ts";
import type { Limits } from "./_range_limits.ts";

/** How many readers are remembered, besides those that are known to be scanning. */
const MEMORY = 512;

/** A reader has gone once this many requests, and two rounds of turns, pass without its reading. */
const PATIENCE = 32;

/** As `PATIENCE`, for keeping the bytes that a reader has said it will read. */
const ADVISED_PATIENCE = 512;

/** A series of reads, each of which starts about where the last one ended. */
export class Reader {
  /** Where its last read ended. */
  position: number;
  /** Where the bytes end that are held for it, or are on their way. */
  end: number;
  /** Where the span ends that it was advised to read, or 0. */
  adviceEnd = 0;
  /** How many bytes it has been given since it last jumped. */
  run = 0;
  /** How many of those came before its last read. */
  streak = 0;
  /** The length of its last request, or 0 if advice set that length. */
  asked = 0;
  /** The count of requests at its last read. */
  usedAt = 0;
  /** Whether it has gone on after another reader's read. */
  takesTurns = false;
  /** Whether it is remembered while others read. That starts at its first miss. */
  isListed = false;

  constructor(readonly start: number) {
    this.position = this.end = start;
  }
}

/** The readers of one channel. */
export class Readers {
  /** How many requests have been made, which is the clock that readers age by. */
  now = 0;
  /** The scans that were under way at the last `survey`. */
  scans: Reader[] = [];
  /** How many of them are known to be reading side by side. */
  rivalCount = 0;
  /** How far the last scan went before the reading moved elsewhere. */
  lastRun = 0;
  /** The reader of the last read. At first it is a stand-in that no read is near. */
  #latest = new Reader(-Infinity);
  /** Oldest first. */
  #listed: Reader[] = [];
  /** Those other than the latest, by position, so that a cached read needs no search. */
  #resting = new Map<number, Reader>();
  /** The most requests that have lately passed between two turns of one reader. */
  #round = 0;

  constructor(private limits: Limits) {}

  /** Notes a read, and gives whose it is. `isHeld` says that the cache had all of it. */
  track(start: number, end: number, isHeld: boolean): Reader {
    const latest = this.#latest;
    const resumed = latest.position === start ? undefined : this.#resting.get(start);
    let reader = resumed ?? (this.#isNear(latest, start) ? latest : new Reader(start));
    if (!isHeld && !reader.isListed) {
      reader = this.#listed.findLast((it) => this.#isNear(it, start)) ?? this.#list(reader, start);
    }
    const isJump = Math.abs(start - latest.position) > this.limits.blockSize;
    if (isJump && !latest.takesTurns && this.isScan(latest)) this.lastRun = latest.run;
    if (resumed?.run) {
      resumed.takesTurns = true;
      if (resumed.usedAt < this.now) {
        this.#round = Math.max(this.now - resumed.usedAt, this.#round - 1);
      }
    }
    // A reader that turns back will not use the bytes held ahead of it. That counts only once its
    // last read has been served, since reads that start together may come in any order.
    const isBackwards = !isHeld && end < reader.position && reader.run > reader.streak;
    if (isBackwards) reader.end = end;
    if (isBackwards || Math.abs(start - reader.position) > this.limits.blockSize) reader.run = 0;
    reader.streak = reader.run;
    return this.#move(reader, end);
  }

  advise(start: number, end: number): void {
    const isThere = ({ position }: Reader) => Math.abs(start - position) < this.limits.blockSize;
    const reader = this.#listed.findLast(isThere) ?? this.#list(new Reader(start), start);
    this.#move(reader, start).adviceEnd = end;
  }

  /** Whether it is likely to read on. Among other readers, a short run may be chance. */
  isScan({ run, takesTurns, adviceEnd }: Reader): boolean {
    return adviceEnd > 0 || run >= this.limits.blockSize * (takesTurns ? 2 : 0.5);
  }

  /** Whether it is the latest, or has been seen to come back. Any other may have been left. */
  isActive(reader: Reader): boolean {
    return reader.takesTurns || reader === this.#latest;
  }

  hasGone({ usedAt }: { usedAt: number }, patience = PATIENCE): boolean {
    return this.now - usedAt > patience + 2 * this.#round;
  }

  /** Works out who is scanning, for a plan to go by. */
  survey(): void {
    const { reach } = this.limits;
    this.scans = this.#listed.filter((reader) => {
      if (reader.position < reader.adviceEnd) return !this.hasGone(reader, ADVISED_PATIENCE);
      return (reader.takesTurns || this.isScan(reader)) && !this.hasGone(reader);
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
    const { budget, readAhead } = this.limits;
    let held = 0;
    for (const other of this.scans) {
      if (other !== reader) held += Math.max(other.end - other.position, 0);
    }
    // A quarter is left for the blocks that readers are in the middle of.
    const free = held > 0 ? budget * 0.75 - held : budget;
    // After a seek, what was read ahead of the old place must not starve the new one.
    const least = reader.takesTurns || reader.adviceEnd > 0 ? 0 : readAhead / 8;
    return Math.floor(Math.min(Math.max(free, least), budget / (this.rivalCount || 1)));
  }

  /** Where the next scan after `position` began. A reader at `position` is likely to stop there. */
  nextScanAfter(position: number): number {
    let next = Infinity;
    for (const other of this.#listed) {
      if (other.start > position && other.start < next && this.isScan(other)) next = other.start;
    }
    return next;
  }

  /** Whether a scan has yet to read some of these bytes. */
  readonly isAwaited = ({ start, end }: Span): boolean =>
    this.scans.some((reader) => end > reader.position && start < reader.end);

  /** Whether a read at `start` may be this reader's, which may skip some of what it has fetched. */
  #isNear({ position, end }: Reader, start: number): boolean {
    const { blockSize } = this.limits;
    return start > position - blockSize && start < Math.max(position + blockSize, end - blockSize);
  }

  #move(reader: Reader, position: number): Reader {
    const latest = this.#latest;
    if (reader !== latest) {
      if (reader.isListed) this.#resting.delete(reader.position);
      if (latest.isListed) this.#resting.set(latest.position, latest);
    }
    reader.position = position;
    reader.usedAt = this.now;
    return this.#latest = reader;
  }

  /** Remembers a reader that is about to read at `start`, under any advice that covers it. */
  #list(reader: Reader, start: number): Reader {
    const listed = this.#listed;
    const advised = listed.findLast((it) => it.position <= start && start < it.adviceEnd);
    if (listed.length >= MEMORY + 2 * this.rivalCount) {
      const spare = listed.findIndex((it) => this.hasGone(it) || !(it.adviceEnd || it.takesTurns));
      const forgotten = listed.splice(Math.max(spare, 0), 1)[0]!;
      forgotten.isListed = false;
      this.#resting.delete(forgotten.position);
    }
    listed.push(Object.assign(reader, { isListed: true, adviceEnd: advised?.adviceEnd ?? 0 }));
    return reader;
  }
}
