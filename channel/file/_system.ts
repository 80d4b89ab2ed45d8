import type { Steps } from "@millrace/bytes/internal";

/** One system call, in both forms. It throws the runtime's own errors. */
export interface Call<T> {
  sync(): T;
  async(): Promise<T>;
}

/** What a channel needs to know of an open file, spelled as Deno's `stat` does. */
export interface FileStatus {
  size: number;
  isFile: boolean;
  isDirectory?: boolean;
  isFifo?: boolean | null;
}

/** Which way bytes move. */
export type Direction = "read" | "write";

/** What moves bytes. A `null` position is the system's own. */
export interface Mover {
  /** Reads or writes some of `bytes`, and gives the count, which is 0 at the end of input. */
  move(direction: Direction, bytes: Uint8Array, position: number | null): Promise<number>;
  moveSync(direction: Direction, bytes: Uint8Array, position: number | null): number;
}

/** A standard stream or a file. */
export interface SystemStream extends Mover {
  close(): Call<void>;
  /** Whether it is safe to close while a read is in flight, because that ends the read. */
  readonly closeEndsReads?: boolean;
}

/** Locks on a whole file. An older Deno lacks `tryLockSync`, so look before calling. */
export interface Locks {
  lockSync(exclusive: boolean): void;
  tryLockSync(exclusive: boolean): boolean;
  unlockSync(): void;
}

/** An open file, as one runtime offers it. */
export interface SystemFile extends SystemStream {
  status(): Call<FileStatus>;
  resize(size: number): Call<void>;
  force(metadata: boolean): Call<void>;
  /** The system's number for it. Missing where the runtime hides that. */
  readonly fd?: number;
  /** Missing where the runtime has no locks. */
  readonly locks?: Locks;
}

/** A call that never waits. */
export function immediate<T>(sync: () => T): Call<T> {
  return { sync, async: () => new Promise((resolve) => resolve(sync())) };
}

/** Makes whichever form of `call` suits the driver. */
export function* perform<T>(call: Call<T>): Steps<T> {
  return (yield call) as T;
}
