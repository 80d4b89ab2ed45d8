import type { NodeWritable, Sink } from "../../contracts.ts";
import { BrokenPipeError } from "../../errors.ts";
import {
  adviceFor,
  callForeign,
  extraCallsOf,
  type Foreign,
  fromFileHandle,
  ignore,
  isFileHandle,
  isOwn,
  type Output,
} from "./shapes.ts";
import { kindOf } from "../checks/values.ts";
import { isA } from "../checks/realms.ts";
import { wait, wouldBlock } from "../async/steps.ts";
import { translate } from "./translate.ts";
import { isByteList } from "../checks/views.ts";

/** A sink that takes whole chunks, and may keep them. */
interface ChunkSink {
  write(chunk: Uint8Array): Promise<void>;
  end(): unknown;
  abort(reason: unknown): void;
  release(): void;
  /** Whether ending it leaves it open for reading, which even `keepOpen` allows. */
  isSocket?: boolean;
}

function writerOutput(writer: Foreign, keepOpen: boolean): Output {
  const call = <T>(action: string, method: () => T) => callForeign(writer, action, method);
  const own = extraCallsOf(writer, keepOpen);
  if (writer.closeWrite) {
    const shutdown = () =>
      wait(async () => void await call("shut down", () => writer.closeWrite!()));
    own.shutdown = shutdown;
  }
  return Object.assign<typeof own, Omit<Output, keyof typeof own>>(own, {
    write(bytes) {
      if (isOwn(writer) && writer.write) return writer.write(bytes);
      const method: (bytes: Uint8Array) => number | Promise<number> = writer.write ??
        writer.writeSync!;
      return new Promise((resolve) => resolve(call("write", () => method.call(writer, bytes))));
    },
    writeSync: (bytes) =>
      writer.writeSync ? call("write", () => writer.writeSync!(bytes)) : wouldBlock(),
    async flush() {
      await call("flush", () => (writer.flush ?? writer.flushSync)?.call(writer));
    },
    flushSync() {
      if (writer.flushSync) call("flush", () => writer.flushSync!());
      else if (writer.flush) wouldBlock();
    },
  });
}

function webSink(stream: WritableStream<Uint8Array>): ChunkSink {
  const writer = stream.getWriter();
  return {
    write: (chunk) => writer.write(chunk),
    end: () => writer.close(),
    abort: (reason) => writer.abort(reason).catch(ignore),
    release: () => writer.releaseLock(),
  };
}

/** A writer of `node:stream/iter`. Its `write` gives no count, and it has `fail` for `abort`. */
function iterSink(writer: Extract<Sink, { fail: unknown }>): ChunkSink {
  return {
    write: (chunk) => writer.write(chunk),
    end: () => writer.end(),
    abort: (reason) => writer.fail(reason),
    release: ignore,
  };
}

/** The writer of one of Bun's S3 files. */
interface BunUpload {
  write(chunk: Uint8Array): unknown;
  flush(): unknown;
  end(): unknown;
}

/** Its `close` would commit without waiting or telling of a failure. Left alone, it commits nothing. */
function bunUploadSink(upload: BunUpload): ChunkSink {
  const write = async (chunk: Uint8Array) => {
    await upload.write(chunk);
    await upload.flush();
  };
  return { write, end: () => upload.end(), abort: ignore, release: ignore };
}

function nodeSink(stream: NodeWritable): ChunkSink {
  let failure = stream.errored ?? undefined;
  let reject: ((error: Error) => void) | undefined;
  // A stream that is destroyed may never call back.
  const stop = (error?: unknown) => {
    if (isA(error, Error)) failure ??= error;
    reject?.(failure ?? new BrokenPipeError("Cannot write: the stream was destroyed"));
  };
  stream.on("error", stop);
  stream.on("close", stop);
  const until = (start: (callback: (error?: Error | null) => void) => void) =>
    new Promise<void>((resolve, fail) => {
      reject = fail;
      if (failure || stream.destroyed) stop();
      else start((error) => error ? stop(error) : resolve());
    });
  return {
    write: (chunk) => until((callback) => stream.write(chunk, callback)),
    // The reading side of a socket may have closed it first.
    end() {
      const isOver = (stream.destroyed || stream.writableFinished) && !failure;
      return isOver ? Promise.resolve() : until((done) => stream.end(done));
    },
    abort: () => stream.destroy?.(),
    isSocket: "allowHalfOpen" in stream,
    release() {
      stream.off("close", stop);
      // A failed or destroyed stream may yet emit an error, and unheard it would end the process.
      if (!failure && !stream.destroyed) stream.off("error", stop);
    },
  };
}

function chunkOutput(sink: ChunkSink, keepOpen: boolean): Output {
  let mustEnd = !keepOpen;
  const close = async () => {
    try {
      if (mustEnd) await sink.end();
    } catch (error) {
      throw translate(error, "close");
    } finally {
      sink.release();
    }
  };
  return {
    shutdown: sink.isSocket ? () => wait(() => (mustEnd = true, close())) : undefined,
    async write(bytes) {
      try {
        await sink.write(new Uint8Array(bytes));
      } catch (error) {
        throw translate(error, "write");
      }
      return bytes.length;
    },
    writeSync: wouldBlock,
    flush: () => Promise.resolve(),
    flushSync() {},
    abort(reason) {
      if (mustEnd) sink.abort(reason);
      mustEnd = false;
    },
    close,
    closeSync: () => mustEnd ? wouldBlock() : sink.release(),
  };
}

/** Adapts any sink. With `keepOpen`, closing the result only lets go of the sink. */
export function toOutput(sink: Sink, keepOpen = false): Output {
  if (isByteList(sink)) {
    return writerOutput({ writeSync: (bytes) => (sink.append(bytes), bytes.length) }, keepOpen);
  }
  // A `Bun.file` is a Blob with a `write`, and each call of that replaces the whole file.
  if (isA(sink, Blob)) {
    throw new TypeError("Cannot write to a Blob: for a Bun file, pass its writer()");
  }
  if (typeof sink === "object" && sink !== null) {
    if (isFileHandle(sink)) return writerOutput(fromFileHandle(sink), keepOpen);
    if ("getWriter" in sink) return chunkOutput(webSink(sink as WritableStream), keepOpen);
    if ("on" in sink && "end" in sink) return chunkOutput(nodeSink(sink), keepOpen);
    if ("fail" in sink && "end" in sink) return chunkOutput(iterSink(sink), keepOpen);
    if (Reflect.get(sink, Symbol.toStringTag) === "NetworkSink") {
      return chunkOutput(bunUploadSink(sink as unknown as BunUpload), keepOpen);
    }
    if ("write" in sink || "writeSync" in sink) return writerOutput(sink as Foreign, keepOpen);
  }
  const advice = adviceFor(sink, "FileOutputStream.open");
  throw new TypeError(
    `Cannot write to ${kindOf(sink)}: expected a writer, a stream or a ByteList${advice}`,
  );
}
