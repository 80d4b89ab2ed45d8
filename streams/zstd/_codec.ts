/** The runtime's zstd. The numbers are those of the zstd library's own header. */
import { type ByteList, IOError } from "@millrace/bytes";
import { CHUNK_SIZE, type Steps } from "@millrace/bytes/internal";
import type { Codec, FlushMode } from "../gzip/_compressor.ts";
import { NativeHandle } from "../gzip/_native_handle.ts";
import { nativeZlib, type ZlibStream } from "../gzip/_native_zlib.ts";

export const PARAMETER = { level: 100, checksum: 201, maxWindowLog: 100 } as const;

export const FLUSH = { none: 0, sync: 1, finish: 2 } as const;

/** The rule for the options of `node:zlib`, which would otherwise be passed over. */
export const FOREIGN_OPTIONS = {
  dictionary: "dictionaries are not supported",
  params: "pass { level } to compress, or { maxWindowSize } to decompress",
  maxOutputLength: "pass { limit } to readAllBytes, or put a LimitedInputStream on top",
};

/** A codec that takes its memory when it is first used, and again after a close. */
export class ZstdCodec {
  #start: () => ZlibStream;
  #handle: NativeHandle | undefined = undefined;

  /** Throws `ENOTSUP` if the runtime has no zstd. */
  constructor(kind: "Compress" | "Decompress", params: Record<number, number>) {
    const create = nativeZlib()?.[`createZstd${kind}`];
    if (!create) {
      throw new IOError(
        `Cannot ${kind.toLowerCase()} zstd: this runtime's node:zlib has none. Use Node 22.15 or ` +
          "later, Deno 2.9, Bun 1.5, or workerd with Node's modules",
        { code: "ENOTSUP" },
      );
    }
    this.#start = create.bind(undefined, { params });
  }

  get handle(): NativeHandle {
    return this.#handle ??= new NativeHandle(this.#start());
  }

  close(): void {
    this.#handle?.close();
    this.#handle = undefined;
  }
}

/**
 * Where an encoder writes. Streams can share it, because it is emptied before anything else runs. It
 * holds all that one call can give: asked twice to finish, Deno adds an empty frame.
 */
let scratch: Uint8Array | undefined;

/** Compresses into one frame with a checksum, on the calling thread. */
export class Encoder extends ZstdCodec implements Codec {
  constructor(level: number) {
    super("Compress", { [PARAMETER.level]: level, [PARAMETER.checksum]: 1 });
  }

  // deno-lint-ignore require-yield
  *deflate(bytes: Uint8Array, flush: FlushMode, output: ByteList): Steps<void> {
    scratch ??= new Uint8Array(4 * CHUNK_SIZE);
    for (let done = 0, isFull = true; isFull || done < bytes.length;) {
      const result = this.handle.write(FLUSH[flush], bytes.subarray(done), scratch);
      if (typeof result === "string") throw new IOError(`Cannot compress with zstd: ${result}`);
      output.append(scratch.subarray(0, result.written));
      done += result.read;
      isFull = result.written === scratch.length;
    }
    if (flush === "finish") this.close();
  }
}
