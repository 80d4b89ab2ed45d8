import type { Source } from "../../contracts.ts";
import {
  adviceFor,
  callForeign,
  extraCallsOf,
  type Foreign,
  fromFileHandle,
  type Input,
  isFileHandle,
  isOwn,
} from "./shapes.ts";
import { kindOf } from "../checks/values.ts";
import { ChunkInput, iteratorChunks, webChunks } from "./chunks.ts";
import { isA } from "../checks/realms.ts";
import { wouldBlock } from "../async/steps.ts";
import { codeForStatus, errorFor } from "./translate.ts";
import { bytesInMemory } from "../checks/views.ts";

function readerInput(reader: Foreign, keepOpen: boolean): Input {
  let hasEnded = false;
  const readSync = (target: Uint8Array) => {
    if (reader.readSync) return callForeign(reader, "read", () => reader.readSync!(target));
    return hasEnded ? null : wouldBlock();
  };
  const readAsyncOnly = async (target: Uint8Array) => {
    const count = await callForeign(reader, "read", () => reader.read!(target));
    hasEnded = count === null;
    return count;
  };
  const read = (target: Uint8Array): Promise<number | null> => {
    if (!reader.read) return new Promise((resolve) => resolve(readSync(target)));
    return isOwn(reader) ? reader.read(target) : readAsyncOnly(target);
  };
  return Object.assign(extraCallsOf(reader, keepOpen), { read, readSync });
}

/** Gives the body of a request or response, and refuses a response that is not ok. */
function bodyOf(message: Request | Response): Source {
  if ("ok" in message && !message.ok) {
    message.body?.cancel().catch(() => {});
    const { status } = message;
    // A query often holds a signature.
    const path = message.url.replace(/[?#].*/, "") || undefined;
    const text = `Cannot read ${path ?? "the response"}: HTTP status ${status}`;
    throw errorFor(codeForStatus(status), text, { path, status });
  }
  if (message.bodyUsed) throw new TypeError("Cannot read the body: it has been read already");
  return message.body ?? [];
}

function blobInput(blob: Blob): Input {
  // A `Bun.file` is opened here, and may be missing.
  return callForeign({}, "read", () => toInput(blob.stream()));
}

/** Adapts any source. With `keepOpen`, closing the result only lets go of the source. */
export function toInput(source: Source, keepOpen = false): Input {
  const bytes = bytesInMemory(source);
  if (bytes) return new ChunkInput(iteratorChunks([], keepOpen), bytes);
  if (typeof source === "object" && source !== null) {
    if (isFileHandle(source)) return readerInput(fromFileHandle(source), keepOpen);
    // An OPFS access handle reads without waiting, and gives 0 at its end.
    if ("getSize" in source && "truncate" in source && !("readSync" in source)) {
      const handle = source as unknown as { read(target: Uint8Array): number; close(): void };
      const readSync = (target: Uint8Array) => handle.read(target) || null;
      return readerInput({ readSync, close: () => handle.close() }, keepOpen);
    }
    // A Node stream has a `read` too, of another kind.
    const isNodeStream = "pipe" in source && Symbol.asyncIterator in source;
    if (!isNodeStream && ("read" in source || "readSync" in source)) {
      return readerInput(source, keepOpen);
    }
    if ("getReader" in source) return new ChunkInput(webChunks(source as ReadableStream, keepOpen));
    if ("bodyUsed" in source) return toInput(bodyOf(source as Response), keepOpen);
    if (isA(source, Blob)) return blobInput(source);
    if (Symbol.asyncIterator in source || Symbol.iterator in source) {
      return new ChunkInput(iteratorChunks(source as AsyncIterable<unknown>, keepOpen));
    }
  }
  const expected = "expected bytes, a reader, a stream, a Blob or a Response";
  const advice = adviceFor(source, "FileInputStream.open");
  throw new TypeError(`Cannot read from ${kindOf(source)}: ${expected}${advice}`);
}
