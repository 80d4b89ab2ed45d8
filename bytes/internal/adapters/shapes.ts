/** What the source and sink adapters share. */
import type { NodeFileHandle, Reader, ReaderSync, Writer, WriterSync } from "../../contracts.ts";
import { BadDescriptorError } from "../../errors.ts";
import type { Closeable } from "../async/cleanup.ts";
import { isA } from "../checks/realms.ts";
import type { Steps } from "../async/steps.ts";
import { translate } from "./translate.ts";

/** What a source or sink can do besides reading and writing. */
export interface ExtraCalls extends Partial<Closeable> {
  /** How many bytes are known to be left. */
  available?(): number;
  /** Moves past up to `count` bytes without reading them or waiting, and says how many. */
  skip?(count: number): number;
  /** If a read would have to wait for a chunk, gives a promise that settles once it need not. */
  arrival?(): Promise<void> | undefined;
  /** Gives up, so that a later close does not make the output look complete. */
  abort?(reason: unknown): void;
  /** If an abort has work left to do, such as discarding an upload, gives the promise of that. */
  aborting?(): Promise<unknown> | undefined;
  /** Ends the output, and leaves a socket open for reading. It stands in for the close. */
  shutdown?(): Steps<void>;
  /** False if it is open. Otherwise it waits for the close to end, and throws if bytes were lost. */
  hasClosed?(): Steps<boolean>;
}

/** The key of the method by which our streams, channels and descriptors give their `ExtraCalls`. */
export const extraCalls = "~extraCalls";

/** What their `"~library"` gives. Another copy of this library has other error classes. */
export const LIBRARY: unique symbol = Symbol();

/** Whether `object` is one of our own, whose errors need no translation. */
export function isOwn(object: object): boolean {
  return (object as { "~library"?: symbol })["~library"] === LIBRARY;
}

/** A source in the one shape that every layer reads. A read may give 0, as the source did. */
export interface Input extends Reader, ReaderSync, Closeable, Omit<ExtraCalls, keyof Closeable> {}

/** A sink in the one shape that every layer writes. A write may be short, as the sink's was. */
export interface Output extends Writer, WriterSync, Closeable, Omit<ExtraCalls, keyof Closeable> {
  /** Flushes the sink, if it has a way to. */
  flush(): Promise<void>;
  /** Sync twin of `flush`. */
  flushSync(): void;
}

/** A source or sink that has methods of its own. */
export type Foreign = Partial<
  & Reader
  & ReaderSync
  & Writer
  & WriterSync
  & Record<"flush" | "flushSync" | "close" | "closeSync" | "closeWrite", () => unknown>
  & { [extraCalls](): ExtraCalls }
>;

/** Whether `object` is a Node `FileHandle`, whose `read` and `write` give objects, not counts. */
export function isFileHandle(object: object): object is NodeFileHandle {
  return "fd" in object && "readv" in object && "appendFile" in object;
}

/** Makes a plain reader and writer of a `FileHandle`. */
export function fromFileHandle(handle: NodeFileHandle): Foreign {
  // Node refuses a length of 2 GiB or more.
  const lengthOf = (bytes: Uint8Array) => Math.min(bytes.length, 2 ** 30);
  return {
    read: async (target) =>
      (await handle.read(target, 0, lengthOf(target), null)).bytesRead || null,
    write: async (bytes) => (await handle.write(bytes, 0, lengthOf(bytes), null)).bytesWritten,
    close: () => handle.close(),
  };
}

/** What to add to the message that refuses a path or a promise. `opener` takes a path. */
export function adviceFor(value: unknown, opener: string): string {
  if (typeof (value as PromiseLike<unknown> | undefined)?.then === "function") {
    return "; await it first";
  }
  const isPath = typeof value === "string" || isA(value, URL) || "absolutePath" in Object(value);
  return isPath ? `; for a path, call ${opener}` : "";
}

/** Does nothing, for an error that nobody is left to hear. */
export function ignore(): void {}

/** Makes a call, and gives what it throws or rejects with to `handle`. */
function catching<T>(call: () => T, handle: (error: unknown) => unknown): T {
  try {
    const result = call();
    return isA(result, Promise) ? result.catch(handle) as T : result;
  } catch (error) {
    return handle(error) as T;
  }
}

/** Calls into a source or sink, and translates what it throws or rejects with. */
export function callForeign<T>(object: Foreign, action: string, call: () => T): T {
  return isOwn(object) ? call() : catching(call, (error) => {
    throw translate(error, action);
  });
}

/** The extraCalls of a source or sink, with a way to close it unless it is to be kept open. */
export function extraCallsOf(object: Foreign, keepOpen: boolean): ExtraCalls & Closeable {
  const own = isOwn(object) ? object[extraCalls]!() : undefined;
  const closer = own?.close ? own : object;
  const close = (method: Foreign["close"]) =>
    catching(() => keepOpen || method?.call(closer), (cause) => {
      const error = own ? cause : translate(cause, "close");
      // A socket has a stream in each direction, and the second to close finds it closed. One of our
      // own errors would say instead that buffered bytes had nowhere to go.
      if (error === cause || !(error instanceof BadDescriptorError)) throw error;
    });
  return {
    available: own?.available,
    skip: own?.skip,
    hasClosed: own?.hasClosed,
    abort: keepOpen ? undefined : own?.abort,
    aborting: keepOpen ? undefined : own?.aborting,
    shutdown: keepOpen ? undefined : own?.shutdown,
    async close() {
      await close(closer.close ?? closer.closeSync);
    },
    closeSync() {
      // Deno's files and sockets have only `close`, which is synchronous. If it turns out to give
      // a promise, the closing has begun and nobody is left to hear how it ends.
      const result = close(closer.closeSync ?? closer.close);
      if (isA(result, Promise)) result.catch(ignore);
    },
  };
}
