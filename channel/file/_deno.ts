import { translate } from "@millrace/bytes/internal";
import {
  type Call,
  type Direction,
  type FileStatus,
  immediate,
  type SystemFile,
} from "./_system.ts";

/** What a seek is relative to. */
export const START = 0, CURRENT = 1, END = 2;

/** The part of a `Deno.FsFile` that a channel uses, so that no Deno types have to be installed. */
export interface DenoFile {
  /** Reads at the cursor. */
  read(target: Uint8Array): Promise<number | null>;
  /** Sync twin of `read`. */
  readSync(target: Uint8Array): number | null;
  /** Writes at the cursor. */
  write(bytes: Uint8Array): Promise<number>;
  /** Sync twin of `write`. */
  writeSync(bytes: Uint8Array): number;
  /** Moves the cursor. */
  seekSync(offset: number, whence: number): number;
  /** Describes the file. */
  stat(): Promise<{ size: number; isFile: boolean; isDirectory: boolean; isFifo: boolean | null }>;
  /** Sync twin of `stat`. */
  statSync(): Awaited<ReturnType<DenoFile["stat"]>>;
  /** Sets the size. */
  truncate(size: number): Promise<void>;
  /** Sync twin of `truncate`. */
  truncateSync(size: number): void;
  /** Forces data and metadata. */
  sync(): Promise<void>;
  /** Sync twin of `sync`. */
  syncSync(): void;
  /** Forces data. */
  syncData(): Promise<void>;
  /** Sync twin of `syncData`. */
  syncDataSync(): void;
  /** Waits for a lock. */
  lockSync(exclusive: boolean): void;
  /** Takes a lock if it is free. */
  tryLockSync(exclusive: boolean): boolean;
  /** Releases the lock. */
  unlockSync(): void;
  /** Closes the file. */
  close(): void;
}

type DenoStream = Pick<DenoFile, "read" | "readSync" | "write" | "writeSync">;

/** The part of the `Deno` namespace in use here. */
export interface DenoRuntime extends Record<"stdin" | "stderr", DenoStream> {
  stdout: DenoStream & { isTerminal(): boolean };
  open(path: string, options: object): Promise<DenoFile>;
  openSync(path: string, options: object): DenoFile;
}

/** Gives the `Deno` namespace, if this is Deno. */
export function denoRuntime(): DenoRuntime | undefined {
  const { Deno } = globalThis as { Deno?: { openSync?: unknown } };
  return Deno?.openSync ? Deno as DenoRuntime : undefined;
}

/** A `Deno.FsFile`, which has no positional calls: each is a seek and a call, one pair at a time. */
export class DenoSystemFile implements SystemFile {
  readonly closeEndsReads = true;
  readonly locks: DenoFile;
  #file: DenoFile;
  #appends: boolean;
  #isReadable: boolean;
  /** Where the system's cursor is, or `NaN` if that is not known. */
  #cursor = NaN;
  #last: Promise<unknown> | undefined = undefined;
  #isReading = false;

  constructor(file: DenoFile, { append = false, readable = true }) {
    this.locks = this.#file = file;
    this.#appends = append;
    this.#isReadable = readable;
  }

  move(direction: Direction, bytes: Uint8Array, position: number | null): Promise<number> {
    if (position === null) return this.#moveUnseekable(direction, bytes);
    return this.#inTurn(async () => {
      const start = this.#seek(direction, position);
      if (start === undefined) return 0;
      const count = await this.#file[direction](bytes) ?? 0;
      this.#cursor = start + count;
      return count;
    });
  }

  moveSync(direction: Direction, bytes: Uint8Array, position: number | null): number {
    const start = position === null ? NaN : this.#seek(direction, position);
    if (start === undefined) return 0;
    const count = direction === "read"
      ? this.#file.readSync(bytes) ?? 0
      : this.#file.writeSync(bytes);
    this.#cursor = start + count;
    return count;
  }

  status(): Call<FileStatus> {
    // Deno's stat needs --allow-read, which a program that only writes should not have to ask for.
    if (!this.#isReadable) return immediate(() => this.#probe());
    return { sync: () => this.#file.statSync(), async: () => this.#file.stat() };
  }

  resize(size: number): Call<void> {
    return { sync: () => this.#file.truncateSync(size), async: () => this.#file.truncate(size) };
  }

  force(metadata: boolean): Call<void> {
    const name = metadata ? "sync" : "syncData";
    return { sync: () => this.#file[`${name}Sync`](), async: () => this.#file[name]() };
  }

  close(): Call<void> {
    return immediate(() => this.#file.close());
  }

  async #moveUnseekable(direction: Direction, bytes: Uint8Array): Promise<number> {
    if (direction === "write") {
      // Deno runs a file's async calls one by one, so a prompt would wait for its own answer.
      return this.#isReading ? this.#file.writeSync(bytes) : this.#file.write(bytes);
    }
    this.#isReading = true;
    try {
      return await this.#file.read(bytes) ?? 0;
    } finally {
      this.#isReading = false;
    }
  }

  /** Finds the status by seeking, which a FIFO or a terminal refuses and a device ignores. */
  #probe(): FileStatus {
    const seek = (offset: number, whence: number) => {
      try {
        return this.#file.seekSync(offset, whence);
      } catch (error) {
        if (["ESPIPE", "EINVAL"].includes(translate(error, "seek").code)) return undefined;
        throw error;
      }
    };
    const cursor = seek(0, CURRENT);
    if (cursor === undefined || seek(1, START) !== 1) return { size: 0, isFile: false };
    const size = seek(0, END) ?? 0;
    seek(cursor, START);
    return { size, isFile: true };
  }

  /**
   * Gives where the call will start, or `undefined` for a read past the file system's largest offset.
   * The cursor is unknown until that call has succeeded.
   */
  #seek(direction: Direction, position: number): number | undefined {
    const cursor = this.#cursor;
    this.#cursor = NaN;
    if (this.#appends && direction === "write") return NaN;
    try {
      if (cursor !== position) this.#file.seekSync(position, START);
    } catch (error) {
      // lseek(2) refuses an offset at which pread(2) finds the end, and pwrite(2) says EFBIG.
      if (translate(error, "seek").code !== "EINVAL") throw error;
      if (direction === "read") return undefined;
      throw Object.assign(new Error("File too large", { cause: error }), { code: "EFBIG" });
    }
    return position;
  }

  #inTurn(start: () => Promise<number>): Promise<number> {
    const flight = this.#last ? this.#last.then(start, start) : start();
    this.#last = flight;
    const release = () => {
      if (this.#last === flight) this.#last = undefined;
    };
    flight.then(release, release);
    return flight;
  }
}
