import type { ByteList } from "./list.ts";

/** Something that gives bytes, and may wait for them. */
export interface Reader {
  /**
   * Fills the front of `target` and gives the count: at least 1, perhaps fewer than would fit, and
   * 0 only for an empty target. Gives `null` at the end of input. `target` is borrowed until the
   * promise settles.
   */
  read(target: Uint8Array): Promise<number | null>;
}

/** Something that gives bytes without a promise. */
export interface ReaderSync {
  /** Sync twin of {@linkcode Reader.read}. */
  readSync(target: Uint8Array): number | null;
}

/** Something that takes bytes, and may wait to do so. */
export interface Writer {
  /**
   * Takes bytes from the front of `bytes` and gives the count. A sink may take fewer than it is
   * offered; millrace's own writers take all or throw. `bytes` is borrowed until the promise
   * settles, so a writer that keeps them must copy.
   */
  write(bytes: Uint8Array): Promise<number>;
}

/** Something that takes bytes without a promise. */
export interface WriterSync {
  /** Sync twin of {@linkcode Writer.write}. */
  writeSync(bytes: Uint8Array): number;
}

/** The part of a Node `Writable` that a sink needs, so that no Node types have to be installed. */
export interface NodeWritable {
  /** Takes a chunk, and calls back once it is handled. */
  write(chunk: Uint8Array, callback: (error?: Error | null) => void): unknown;
  /** Ends the stream, and calls back once it has finished. */
  end(callback: (error?: Error | null) => void): unknown;
  /** Adds a listener. */
  on(event: "error" | "close", listener: (error?: Error) => void): unknown;
  /** Removes a listener. */
  off(event: "error" | "close", listener: (error?: Error) => void): unknown;
  /** Gives up without finishing. */
  destroy?(): unknown;
  /** Whether the stream has been given up. */
  readonly destroyed?: boolean;
  /** The error that the stream failed with. */
  readonly errored?: Error | null;
  /** Whether the stream has ended, and handled every chunk. */
  readonly writableFinished?: boolean;
}

/** The part of a `FileHandle` of `node:fs/promises` that a source or a sink needs. */
export interface NodeFileHandle {
  /** The number of the open file. */
  readonly fd: number;
  /** Reads at the cursor, and gives 0 at the end. */
  read(
    target: Uint8Array,
    offset: number,
    length: number,
    position: null,
  ): Promise<{ bytesRead: number }>;
  /** Writes at the cursor. */
  write(
    bytes: Uint8Array,
    offset: number,
    length: number,
    position: null,
  ): Promise<{ bytesWritten: number }>;
  /** Closes the file. */
  close(): Promise<void>;
}

/**
 * Anything that bytes can be read from. A Node `Readable` is an async iterable, and a stream of
 * `node:stream/iter` one of arrays. The three shapes at the end are those of a web stream, of a
 * message with a body, such as an `R2ObjectBody`, and of a Blob: each platform declares its own.
 */
export type Source =
  | Reader
  | ReaderSync
  | ArrayBuffer
  | ArrayBufferView
  | ByteList
  | Blob
  | Request
  | Response
  | NodeFileHandle
  | ReadableStream<Uint8Array>
  | AsyncIterable<ArrayBuffer | ArrayBufferView | readonly Uint8Array[]>
  | Iterable<ArrayBuffer | ArrayBufferView | readonly Uint8Array[]>
  | { getReader(): { read(): Promise<{ done: boolean; value?: ArrayBuffer | ArrayBufferView }> } }
  | { readonly bodyUsed: boolean; readonly body: { getReader(): unknown } | null }
  | { readonly size: number; stream(): { getReader(): unknown } };

/**
 * Anything that bytes can be written to. The three shapes at the end are those of any platform's
 * web stream, of Bun's `FileSink`, and of a writer of `node:stream/iter`.
 */
export type Sink =
  | Writer
  | WriterSync
  | ByteList
  | WritableStream<Uint8Array>
  | NodeWritable
  | NodeFileHandle
  | { getWriter(): { write(chunk: Uint8Array<ArrayBuffer>): Promise<void> } }
  | { write(bytes: Uint8Array): number | Promise<number> }
  | { write(chunk: Uint8Array): Promise<void>; end(): unknown; fail(reason: unknown): void };

/** Options of whatever can be cancelled. */
export interface SignalOptions {
  /**
   * Once this aborts, an object's pending and later calls fail with its reason, and closing is still
   * up to you. Given to one call, it cancels only that call.
   */
  signal?: AbortSignal;
}

/** Options of whatever wraps a source or a sink. */
export interface WrapOptions extends SignalOptions {
  /** Leave the wrapped object open when the wrapper closes. A web stream is still unlocked. */
  keepOpen?: boolean;
}

/** Options of a transfer. */
export interface TransferOptions extends SignalOptions {
  /** Called after each chunk, with the number of bytes moved so far. */
  onProgress?: (transferred: number) => void;
}
