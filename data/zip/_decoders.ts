/** The methods of compression: each turns the data of an entry into its content. */
import { FormatError, IOError } from "@millrace/bytes";
import { readSteps, runAsync, runSync, type Steps, translate } from "@millrace/bytes/internal";
import { InputStream } from "@millrace/streams";
import { Inflater } from "@millrace/streams/gzip";
import { Inflater64 } from "./_deflate64.ts";
import { cannotRead, entryError } from "./_errors.ts";
import { type Content, METHOD } from "./_format.ts";
import type { Settings, ZipMethod } from "./_options.ts";
import type { ZipStreamEntry } from "./entry.ts";

const OTHER_METHODS: Record<number, string> = {
  1: "Shrink",
  6: "Implode",
  12: "bzip2",
  14: "LZMA",
  93: "Zstandard",
  95: "XZ",
  98: "PPMd",
};

/** The data of one entry: its bytes as the archive stores them. */
export interface EntryData {
  /** The bytes that have been fetched and not consumed. They are borrowed until the next call. */
  held(): Uint8Array;
  consume(count: number): void;
  /** Fetches more, when none are held. False at the end of the data. It can be retried. */
  fill(): Steps<boolean>;
  /** Called once the content has ended, as `found`. Gives what the archive states of it. */
  finish(found: Content): Steps<Content>;
}

/** Gives the content of one entry, and verifies nothing. It is not read after a `FormatError`. */
export interface Decoder {
  read(target: Uint8Array): Steps<number | null>;
  close?(): void;
}

/** How an entry is decoded: by a method that is built in, by the caller's, or not at all. */
export type Decoding = "stored" | "deflated" | "deflate64" | ZipMethod | undefined;

export function decodingOf(entry: ZipStreamEntry, methods: Settings["methods"]): Decoding {
  if (entry.isEncrypted) return undefined;
  const { method } = entry;
  const decoding = typeof method === "string"
    ? methods.get(METHOD[method]) ?? method
    : methods.get(method) ?? (method === METHOD.deflate64 ? "deflate64" : undefined);
  // Some tools call an empty entry compressed, and store nothing for it.
  return decoding && entry.compressedSize === 0 ? "stored" : decoding;
}

/** The error for an entry that has no decoding. */
export function unsupportedError(entry: ZipStreamEntry): IOError {
  const { method } = entry;
  const name = OTHER_METHODS[method as number] ?? "an unknown method";
  const reason = entry.isEncrypted
    ? "it is encrypted, which is not supported"
    : `it is compressed with ${name} (${method}); pass a decoder in the \`methods\` option`;
  return new IOError(`${cannotRead(entry)}: ${reason}`, { code: "ENOTSUP" });
}

export function makeDecoder(entry: ZipStreamEntry, data: EntryData, decoding: Decoding): Decoder {
  if (decoding === undefined) throw unsupportedError(entry);
  if (decoding === "stored") return { read: (target) => copy(data, target) };
  if (typeof decoding === "function") return new CallersDecoder(entry, data, decoding);
  const inflater = decoding === "deflated" ? new Inflater({ format: "raw" }) : new Inflater64();
  return new InflatingDecoder(entry, data, inflater);
}

function* copy(data: EntryData, target: Uint8Array): Steps<number | null> {
  while (data.held().length === 0) if (!(yield* data.fill())) return null;
  const part = data.held().subarray(0, target.length);
  target.set(part);
  data.consume(part.length);
  return part.length;
}

class InflatingDecoder implements Decoder {
  #entry: ZipStreamEntry;
  #data: EntryData;
  #inflater: Inflater | Inflater64;
  /** Whether the last call filled its target, so that more may come with no more input. */
  #wasFull = false;

  constructor(entry: ZipStreamEntry, data: EntryData, inflater: Inflater | Inflater64) {
    this.#entry = entry;
    this.#data = data;
    this.#inflater = inflater;
  }

  *read(target: Uint8Array): Steps<number | null> {
    while (!this.#inflater.isFinished) {
      const held = this.#data.held();
      if (held.length > 0 || this.#wasFull) {
        const count = this.#inflate(held, target);
        if (count > 0) return count;
      } else if (!(yield* this.#data.fill())) {
        throw entryError(this.#entry, "its deflate data is cut short");
      }
    }
    return null;
  }

  close(): void {
    if (this.#inflater instanceof Inflater) this.#inflater.reset();
  }

  #inflate(held: Uint8Array, target: Uint8Array): number {
    try {
      const { read, written } = this.#inflater.inflate(held, target);
      this.#data.consume(read);
      this.#wasFull = written === target.length;
      return written;
    } catch (cause) {
      if (!(cause instanceof FormatError)) throw cause;
      const reason = cause.message.replace("Cannot inflate", "its deflate data is bad");
      throw entryError(this.#entry, reason, cause);
    }
  }
}

/** The stream that a method of the caller's is given. */
class CompressedStream extends InputStream {
  /** What the archive last failed with, which is then no fault of the data. */
  failure: unknown = undefined;
  #data: EntryData;

  constructor(data: EntryData) {
    super();
    this.#data = data;
  }

  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#read(target));
  }

  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#read(target));
  }

  *#read(target: Uint8Array): Steps<number | null> {
    try {
      return yield* copy(this.#data, target);
    } catch (error) {
      throw this.failure = error;
    }
  }
}

class CallersDecoder implements Decoder {
  #entry: ZipStreamEntry;
  #method: ZipMethod;
  #compressed: CompressedStream;
  #content: InputStream | undefined = undefined;

  constructor(entry: ZipStreamEntry, data: EntryData, method: ZipMethod) {
    this.#entry = entry;
    this.#method = method;
    this.#compressed = new CompressedStream(data);
  }

  *read(target: Uint8Array): Steps<number | null> {
    try {
      return yield* readSteps(this.#content ??= this.#start(), target);
    } catch (cause) {
      // EIO is what an error of another library becomes, and bad data is why a decoder throws one.
      const isBadData = cause instanceof IOError && ["EIO", "EBADMSG", "EOF"].includes(cause.code);
      if (!isBadData || cause === this.#compressed.failure) throw cause;
      throw entryError(this.#entry, `its decoder failed: ${cause.message}`, cause);
    }
  }

  close(): void {
    // The size and the CRC judge the content, so a decoder that fails to close has lost nothing.
    this.#content?.close().catch(() => {});
    // A decoder may read ahead on its own, and must not once the next entry has begun.
    this.#compressed.closeSync();
  }

  #start(): InputStream {
    const method = this.#method;
    let source;
    try {
      source = method(this.#compressed);
    } catch (error) {
      throw translate(error, "start it");
    }
    if (typeof Object(source).then !== "function") return InputStream.from(source);
    // It will fail when its input is closed, and with nobody listening that would end the process.
    Promise.resolve(source).catch(() => {});
    const advice = "use an async generator that yields the content";
    throw new TypeError(`${cannotRead(this.#entry)}: its method gave a promise; ${advice}`);
  }
}
