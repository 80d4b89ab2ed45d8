import { IOError } from "@millrace/bytes";
import { Cleanup, runAsync, runSync, twin } from "@millrace/bytes/internal";
import { backOff } from "../_sleep.ts";
import type { FileSettings } from "../file/_open.ts";
import { type Call, type Locks, perform } from "../file/_system.ts";
import { libc, longs, orThrow, type Outcome } from "./_libc.ts";

/** The numbers of fcntl(2) and flock(2). */
const F_OFD_SETLK = 37, F_OFD_SETLKW = 38, F_RDLCK = 0, F_WRLCK = 1, F_UNLCK = 2;
const LOCK_SH = 1, LOCK_EX = 2, LOCK_NB = 4, LOCK_UN = 8;

/** The answers which mean that a lock may be had by trying again. */
const NOT_NOW: Outcome[] = ["EAGAIN", "EACCES", "EINTR"];

/** Some bytes of a file, and how they are locked. `size` may be `Infinity`. */
export interface LockedRange {
  position: number;
  size: number;
  exclusive: boolean;
}

const WHOLE = { position: 0, size: Infinity, exclusive: true };

/** The locks of one open file. */
export class LockTable implements Locks {
  #fd: number;
  #file: FileSettings;
  #ranges = new Set<LockedRange>();
  #hasWhole = false;

  constructor(fd: number, file: FileSettings) {
    this.#fd = fd;
    this.#file = file;
  }

  holds(range: LockedRange): boolean {
    return this.#ranges.has(range);
  }

  /** Locks `range`, and says whether it did. With `blocks`, only a signal's arrival makes it fail. */
  take(range: LockedRange, blocks: boolean): boolean {
    this.#checkApart(range, this.#hasWhole ? [WHOLE] : this.#ranges);
    const type = range.exclusive ? F_WRLCK : F_RDLCK;
    if (!this.#got(this.#set(range, type, blocks ? F_OFD_SETLKW : F_OFD_SETLK))) return false;
    this.#ranges.add(range);
    return true;
  }

  /** Unlocks `range`, if it is held. */
  release(range: LockedRange): void {
    if (!this.holds(range)) return;
    orThrow(this.#set(range, F_UNLCK), "unlock", this.#file.path);
    this.#ranges.delete(range);
  }

  /** Makes `close` unlock everything first, since a mapping would keep the locks alive. */
  releasedBy(close: Call<void>): Call<void> {
    const releaseAll = () => {
      this.unlockSync();
      for (const range of this.#ranges) this.release(range);
    };
    const closing = new Cleanup().add(() => twin(releaseAll, releaseAll), () => perform(close));
    return { sync: () => runSync(closing.run()), async: () => runAsync(closing.run()) };
  }

  lockSync(exclusive: boolean): void {
    // Polled, because to wait for one of its two locks while holding the other could deadlock.
    for (let tries = 0; !this.tryLockSync(exclusive); tries++) runSync(backOff(tries));
  }

  /**
   * Takes two locks that do not see each other: flock's, which a plain `FileChannel` takes on Deno,
   * and a range over the whole file, which a JVM takes. The range is as strong as the kernel allows
   * for the directions that the file is open in.
   */
  tryLockSync(exclusive: boolean): boolean {
    this.#checkApart(WHOLE, this.#ranges);
    const { readable, writable } = this.#file;
    const type = exclusive && writable ? F_WRLCK : readable ? F_RDLCK : F_UNLCK;
    const operation = LOCK_NB | (exclusive ? LOCK_EX : LOCK_SH);
    let hasBoth = false;
    this.#hasWhole = true;
    try {
      hasBoth = this.#got(libc().call("flock", this.#fd, operation)) &&
        this.#got(this.#set(WHOLE, type));
    } finally {
      if (!hasBoth) this.unlockSync();
    }
    return hasBoth;
  }

  unlockSync(): void {
    if (!this.#hasWhole) return;
    this.#hasWhole = false;
    const outcomes = [this.#set(WHOLE, F_UNLCK), libc().call("flock", this.#fd, LOCK_UN)];
    for (const outcome of outcomes) orThrow(outcome, "unlock", this.#file.path);
  }

  #set({ position, size }: LockedRange, type: number, command = F_OFD_SETLK): Outcome {
    // A `struct flock`: the type and SEEK_SET, the start, a length where 0 is endless, and no pid.
    const flock = longs(type, position, size === Infinity ? 0 : size, 0);
    return libc().call("fcntl", this.#fd, command, flock);
  }

  #got(outcome: Outcome): boolean {
    return !NOT_NOW.includes(outcome) && orThrow(outcome, "lock", this.#file.path) === 0;
  }

  /** The kernel would merge the two locks, and releasing either would then undo part of the other. */
  #checkApart({ position, size }: LockedRange, others: Iterable<LockedRange>): void {
    const { path } = this.#file;
    for (const other of others) {
      if (position >= other.position + other.size || other.position >= position + size) continue;
      const offset = Math.max(position, other.position);
      const message = `Cannot lock ${path}: this channel already holds a lock at offset ${offset}`;
      throw new IOError(message, { code: "EDEADLK", path });
    }
  }
}
