import { kindOf } from "./checks.ts";
import { ChunkInput, iteratorChunks, webChunks } from "./chunks.ts";
import type { Closeable } from "./cleanup.ts";
import { wouldBlock } from "./steps.ts";
import { errorFor, translate } from "./translate.ts";
import { bytesInMemory } from "./views.ts";
import type { Reader, ReaderSync, Source } from "../contracts.ts";
import { BadDescriptorError } from "../errors.ts";

/** What a source can do besides reading. */
export interface Abilities {
  /** How many bytes are known to be left. */
  available?(): number;
  /** Moves past up to `count` bytes without reading them or waiting, and says how many. */
  skip?(count: number): number;
  /** Gives up, so that a later close does not make the output look complete. */
  abort?(reason: unknown): void;
}

/**
 * Marks millrace's own streams, channels and descriptors, whose errors need no translation. It is
 * the key of a method that gives their {@linkcode Abilities}.
 */
export const abilities: unique symbol = Symbol();

/** A source in the one shape that every layer reads. A read may give 0, as the source did. */
export interface Input extends Reader, ReaderSync, Closeable, Abilities {}

/** A source or sink that has methods of its own. */
export type Foreign = Partial<
  Reader & ReaderSync & { close(): unknown; closeSync(): unknown; [abilities](): Abilities }
>;

/** Calls into a source or sink, and translates what it throws or rejects with. */
export function attempt<T>(object: Foreign, action: string, call: () => T): T {
  if (abilities in object) return call();
  const fail = (error: unknown) => {
    throw translate(error, action);
  };
  try {
    const result = call();
    return result instanceof Promise ? result.catch(fail) as T : result;
  } catch (error) {
    return fail(error);
  }
}

/** Closes a source or sink, if it has a way to. */
export function closerOf(object: Foreign, keepOpen: boolean): Closeable {
  // A socket has a stream in each direction, and the second to close finds it closed.
  const unlessClosed = (error: unknown) => {
    if (!(error instanceof BadDescriptorError)) throw error;
  };
  const close = async (method: Foreign["close"]) => {
    if (!keepOpen) await attempt(object, "close", () => method?.call(object));
  };
  return {
    close: () => close(object.close ?? object.closeSync).catch(unlessClosed),
    closeSync() {
      if (keepOpen) return;
      try {
        // Deno's files and sockets have only `close`, which is synchronous. If it turns out to give
        // a promise, the closing has begun and nobody is left to hear how it ends.
        const method = object.closeSync ?? object.close;
        const result = attempt(object, "close", () => method?.call(object));
        if (result instanceof Promise) result.catch(() => {});
      } catch (error) {
        unlessClosed(error);
      }
    },
  };
}

function readerInput(reader: Foreign, keepOpen: boolean): Input {
  let hasEnded = false;
  const readSync = (target: Uint8Array) => {
    if (reader.readSync) return attempt(reader, "read", () => reader.readSync!(target));
    return hasEnded ? null : wouldBlock();
  };
  const readAsyncOnly = async (target: Uint8Array) => {
    const count = await attempt(reader, "read", () => reader.read!(target));
    hasEnded = count === null;
    return count;
  };
  return {
    ...reader[abilities]?.(),
    ...closerOf(reader, keepOpen),
    readSync,
    read(target) {
      if (!reader.read) return new Promise((resolve) => resolve(readSync(target)));
      return abilities in reader ? reader.read(target) : readAsyncOnly(target);
    },
  };
}

/** Gives the body of a request or response, and refuses a response that is not ok. */
function bodyOf(message: Request | Response): Source {
  if ("ok" in message && !message.ok) {
    message.body?.cancel().catch(() => {});
    const { status } = message;
    // A query often holds a signature.
    const path = message.url.replace(/[?#].*/, "") || undefined;
    const code = status === 404 ? "ENOENT" : status === 401 || status === 403 ? "EACCES" : "EIO";
    throw errorFor(code, `Cannot read ${path ?? "the response"}: HTTP status ${status}`, { path });
  }
  if (message.bodyUsed) throw new TypeError("Cannot read the body: it has been read already");
  return message.body ?? [];
}

function blobInput(blob: Blob): Input {
  // A `Bun.file` is opened here, and may be missing.
  return attempt({}, "read", () => toInput(blob.stream()));
}

/** Adapts any source. With `keepOpen`, closing the result only lets go of the source. */
export function toInput(source: Source, keepOpen = false): Input {
  const bytes = bytesInMemory(source);
  if (bytes) return new ChunkInput(iteratorChunks([], keepOpen), bytes);
  if (typeof source === "object" && source !== null) {
    // A Node stream has a `read` too, of another kind.
    const isNodeStream = "pipe" in source && Symbol.asyncIterator in source;
    if (!isNodeStream && ("read" in source || "readSync" in source)) {
      return readerInput(source, keepOpen);
    }
    if ("getReader" in source) return new ChunkInput(webChunks(source, keepOpen));
    if ("bodyUsed" in source) return toInput(bodyOf(source), keepOpen);
    if (source instanceof Blob) return blobInput(source);
    if (Symbol.asyncIterator in source || Symbol.iterator in source) {
      return new ChunkInput(iteratorChunks(source as AsyncIterable<unknown>, keepOpen));
    }
  }
  throw new TypeError(
    `Cannot read from ${kindOf(source)}: expected bytes, a reader, a stream, a Blob or a Response`,
  );
}
