import { errorFor, kindOf } from "@millrace/bytes/internal";
import type { ChannelOptions } from "./base.ts";
import { SeekableChannel } from "./seekable.ts";

/** What is used of a `FileSystemSyncAccessHandle`, which only a worker's types declare. */
export interface SyncAccessHandle {
  /** Reads at `at`, and gives the count, which is 0 at the end. */
  read(target: Uint8Array, options: { at: number }): number;
  /** Writes at `at`, and gives the count. */
  write(bytes: Uint8Array, options: { at: number }): number;
  /** Gives the file's size. */
  getSize(): number;
  /** Cuts the file, or pads it with zeros. */
  truncate(size: number): void;
  /** Makes what was written durable. */
  flush(): void;
  /** Releases the file's lock. */
  close(): void;
}

/** The code for each `DOMException` that a handle throws, by name. */
const CODES: Record<string, string> = {
  InvalidStateError: "EBADF",
  NoModificationAllowedError: "EBADF",
  QuotaExceededError: "ENOSPC",
};

/**
 * A file in a browser's origin private file system. Its handle exists only in a dedicated worker.
 * Async calls block that worker, as Sync ones do. Closing the channel closes the handle.
 *
 * @example
 * ```ts
 * import { OpfsChannel, type SyncAccessHandle } from "@millrace/channel";
 *
 * // In a worker: `(await navigator.storage.getDirectory()).getFileHandle("log", { create: true })`.
 * async function addToLog(file: { createSyncAccessHandle(): Promise<SyncAccessHandle> }) {
 *   using channel = new OpfsChannel(await file.createSyncAccessHandle());
 *   channel.appendSync(new TextEncoder().encode("started\n"));
 *   channel.forceSync();
 * }
 * ```
 */
export class OpfsChannel extends SeekableChannel {
  #handle: SyncAccessHandle;

  /** Works in the file of `handle`, from its start. One opened as `"read-only"` is not writable. */
  constructor(handle: SyncAccessHandle, options?: ChannelOptions) {
    if (typeof handle?.getSize !== "function") {
      const expected = "expected what `await fileHandle.createSyncAccessHandle()` gives";
      throw new TypeError(`Cannot use ${kindOf(handle)} as a handle: ${expected}`);
    }
    const isReadOnly = "mode" in handle && handle.mode === "read-only";
    super(isReadOnly ? { ...options, writable: false } : options);
    this.#handle = handle;
  }

  /** Hook: reads from the file. */
  protected override readSomeAtSync(target: Uint8Array, position: number): number | null {
    return translating("read", () => this.#handle.read(target, { at: position })) || null;
  }

  /** Hook: writes to the file. */
  protected override writeSomeAtSync(bytes: Uint8Array, position: number): number {
    const count = translating("write", () => this.#handle.write(bytes, { at: position }));
    // In a private window, Chromium gives its own code for a lack of space as the count.
    if (count === -8 >>> 0) throw errorFor("ENOSPC", "Cannot write: no space is left");
    return count;
  }

  /** Hook: gives the file's size. */
  protected override onSizeSync(): number {
    return translating("get the size", () => this.#handle.getSize());
  }

  /** Hook: sets the file's size. */
  protected override onResizeSync(size: number): void {
    translating("resize", () => this.#handle.truncate(size));
    // In a private window, Chromium says nothing when a file cannot grow.
    if (this.onSizeSync() < size) throw errorFor("ENOSPC", "Cannot resize: no space is left");
  }

  /** Hook: flushes the handle. */
  protected override onForceSync(): void {
    if (this.isWritable) translating("force", () => this.#handle.flush());
  }

  /** Hook: closes the handle. */
  protected override onCloseSync(): void {
    translating("close", () => this.#handle.close());
  }
}

function translating<T>(action: string, call: () => T): T {
  try {
    return call();
  } catch (cause) {
    const { name, message } = cause as Error;
    throw errorFor(CODES[name] ?? "EIO", `Cannot ${action}: ${message}`, { cause });
  }
}
