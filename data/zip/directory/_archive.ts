import { EOFError, SourceChangedError, type WrapOptions } from "@millrace/bytes";
import {
  adviceFor,
  bytesInMemory,
  Cleanup,
  closedError,
  closeSteps,
  EMPTY,
  interruptAll,
  interruptedError,
  isA,
  kindOf,
  mustWait,
  runAsync,
  runSync,
  type Steps,
  type Task,
  translate,
  twin,
  wait,
} from "@millrace/bytes/internal";
import type { RangeChannel, SeekableChannel } from "@millrace/channel";
import { isSameTag } from "@millrace/channel/internal";
import { Fields } from "../_fields.ts";
import { READ_SIZE } from "../_format.ts";

/** Anything that a zip archive can be opened from. */
export type ZipSource = SeekableChannel | Blob | ArrayBuffer | ArrayBufferView;

/** A source that may have the extra members of a remote channel. */
type Remote<T> = T & Partial<Pick<RangeChannel, "etag" | "advise">>;

/** The gap that a data descriptor or a few directories leave between entries read in order. */
const MAX_GAP = 1024;

/**
 * The bytes of an archive, and the state that its readers share. The last bytes that were read stay
 * here, so that a run of small entries costs one read of the source.
 */
export class Archive {
  /** The size of the source, once `measure` has run. */
  size = 0;
  /** The ETag of the source, if it has one. */
  etag: string | undefined;
  isOpen = true;
  /** Whether `size` came from an earlier source, and has yet to be compared with this one's. */
  #isSizeDue = false;
  #source: Remote<SeekableChannel | Blob> | undefined;
  #options: WrapOptions;
  #window: Uint8Array;
  #windowStart = 0;
  #pending = new Set<Task>();
  #cleanup = new Cleanup();

  constructor(source: ZipSource, options: WrapOptions) {
    const bytes = bytesInMemory(source);
    if (!bytes && !isA(source, Blob) && !("readAt" in Object(source))) {
      const advice = adviceFor(source, "FileChannel.open");
      const expected = "expected a seekable channel, a Blob or bytes";
      throw new TypeError(`Cannot open ${kindOf(source)} as a zip archive: ${expected}${advice}`);
    }
    this.#source = bytes ? undefined : source as SeekableChannel | Blob;
    this.#window = bytes ?? EMPTY;
    this.#options = options;
    this.etag = this.#source?.etag;
  }

  /** Throws if the archive is closed or aborted. */
  check(call: string): void {
    if (!this.isOpen) throw closedError(call, "archive");
    this.#options.signal?.throwIfAborted();
  }

  /** Runs `steps` as a call that closing or aborting interrupts. */
  run<T>(call: string, steps: Steps<T>): Promise<T> {
    if (!this.isOpen) return Promise.reject(closedError(call, "archive"));
    return runAsync(steps, { group: this.#pending, signal: this.#options.signal });
  }

  /** Sync twin of `run`. */
  runSync<T>(call: string, steps: Steps<T>): T {
    this.check(call);
    return runSync(steps, call);
  }

  *measure(): Steps<void> {
    this.size = yield* this.#sizeOfSource();
  }

  /** Takes the place of `earlier`, unless the source has another size or ETag. It reads nothing. */
  standInFor(earlier: Archive): void {
    if (earlier.etag && this.etag && !isSameTag(earlier.etag, this.etag)) {
      throw changedError(`its ETag has changed from ${earlier.etag} to ${this.etag}`);
    }
    this.etag ??= earlier.etag;
    this.size = earlier.size;
    this.#isSizeDue = true;
    try {
      runSync(this.#checkSize());
    } catch (error) {
      // A channel that must be awaited for its size is checked at the first read.
      if (!mustWait(error)) throw error;
    }
  }

  /** Gives `length` bytes at `position`, all within the size. Nothing here changes them later. */
  *view(position: number, length: number): Steps<Uint8Array> {
    const start = position - this.#windowStart;
    const window = this.#window;
    if (start >= 0 && start + length <= window.length) {
      return window.subarray(start, start + length);
    }
    const isInOrder = window.length > 0 && start >= 0 && start <= window.length + MAX_GAP;
    const ahead = isInOrder ? Math.min(READ_SIZE, this.size - position) : 0;
    const bytes = new Uint8Array(Math.max(length, ahead));
    // Reading the overlap again would look like a seek to a channel that streams.
    const kept = isInOrder ? window.subarray(start) : EMPTY;
    bytes.set(kept);
    // One request, where a remote channel would split a large read into several.
    if (length > READ_SIZE) this.advise(position, position + length);
    let filled = kept.length;
    while (filled < length) filled += yield* this.read(bytes.subarray(filled), position + filled);
    if (bytes.length <= 2 * READ_SIZE) {
      this.#window = bytes.subarray(0, filled);
      this.#windowStart = position;
    }
    return bytes.subarray(0, length);
  }

  /** Whether a record of that kind starts at `position`. */
  *has({ signature }: { signature: number }, position: number): Steps<boolean> {
    return new Fields(yield* this.view(position, 4)).u32(0) === signature;
  }

  /** As `view`, but only if the source is a remote channel that needs no request for the bytes. */
  viewIfFetched(position: number, length: number): Uint8Array | undefined {
    if (!this.#source?.advise) return undefined;
    try {
      return runSync(this.view(position, length));
    } catch (error) {
      if (!mustWait(error)) throw error;
    }
  }

  /** Tells a remote channel of a span that will be read in order, so that one request brings it. */
  advise(start: number, end: number): void {
    this.#source?.advise?.(start, end);
  }

  /** Reads at least a byte at `offset`, which is within the size, and reads nothing ahead. */
  *read(target: Uint8Array, offset: number): Steps<number> {
    if (this.#isSizeDue) yield* this.#checkSize();
    const source = this.#source;
    const count = !source
      ? copyOut(this.#window, target, offset)
      : isA(source, Blob)
      ? yield* wait(() => readBlob(source, target, offset))
      : yield* twin(() => source.readAtSync(target, offset), () => source.readAt(target, offset));
    if (count) return count;
    const reason = `it had ${this.size} bytes, and has shrunk`;
    throw new EOFError(`Cannot read the archive at offset ${offset}: ${reason}`, { offset });
  }

  close(): Steps<void> {
    const source = this.#source;
    if (this.isOpen && !isA(source, Blob) && !this.#options.keepOpen) {
      this.#cleanup.add(() => closeSteps(source));
    }
    this.isOpen = false;
    // A closed archive may be kept for `reopen`.
    this.#source = undefined;
    this.#window = EMPTY;
    if (this.#pending.size > 0) interruptAll(this.#pending, interruptedError("archive"));
    return this.#cleanup.run();
  }

  *#sizeOfSource(): Steps<number> {
    const source = this.#source;
    if (!source || isA(source, Blob)) return source?.size ?? this.#window.length;
    return yield* twin(() => source.sizeSync(), () => source.size());
  }

  *#checkSize(): Steps<void> {
    const size = yield* this.#sizeOfSource();
    if (size !== this.size) throw changedError(`its size has changed from ${this.size} to ${size}`);
    this.#isSizeDue = false;
  }
}

function changedError(cause: string): SourceChangedError {
  return new SourceChangedError(`Cannot reopen the archive: ${cause}`);
}

function copyOut(bytes: Uint8Array, target: Uint8Array, position: number): number {
  const part = bytes.subarray(position, position + target.length);
  target.set(part);
  return part.length;
}

async function readBlob(blob: Blob, target: Uint8Array, position: number): Promise<number> {
  try {
    const part = await blob.slice(position, position + target.length).arrayBuffer();
    target.set(new Uint8Array(part));
    return part.byteLength;
  } catch (error) {
    throw translate(error, "read the archive");
  }
}
