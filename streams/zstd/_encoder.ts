import { type ByteList, IOError } from "@millrace/bytes";
import { CHUNK_SIZE, type Steps } from "@millrace/bytes/internal";
import type { Codec, FlushMode } from "../gzip/_compressor.ts";
import type { NativeHandle } from "../gzip/_native_handle.ts";
import { findCodec, FLUSH, PARAMETER } from "./_native.ts";

/**
 * Where the codec writes. Streams can share it, because it is emptied before anything else runs. It
 * holds all that one call can give: asked twice to finish, Deno adds an empty frame.
 */
let scratch: Uint8Array | undefined;

/** Compresses into one frame with a checksum, on the calling thread. */
export class Encoder implements Codec {
  #startCodec: () => NativeHandle;
  #codec: NativeHandle | undefined = undefined;

  constructor(level: number) {
    this.#startCodec = findCodec("Compress", { [PARAMETER.level]: level, [PARAMETER.checksum]: 1 });
  }

  // deno-lint-ignore require-yield
  *deflate(bytes: Uint8Array, flush: FlushMode, output: ByteList): Steps<void> {
    const codec = this.#codec ??= this.#startCodec();
    scratch ??= new Uint8Array(4 * CHUNK_SIZE);
    for (let done = 0, isFull = true; isFull || done < bytes.length;) {
      const result = codec.write(FLUSH[flush], bytes.subarray(done), scratch);
      if (typeof result === "string") throw new IOError(`Cannot compress with zstd: ${result}`);
      output.append(scratch.subarray(0, result.written));
      done += result.read;
      isFull = result.written === scratch.length;
    }
    if (flush === "finish") this.close();
  }

  close(): void {
    this.#codec?.close();
    this.#codec = undefined;
  }
}
