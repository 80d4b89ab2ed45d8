import type { ByteList } from "@millrace/bytes";
import { CHUNK_SIZE, type Steps } from "@millrace/bytes/internal";
import type { Codec, FlushMode } from "./_compressor.ts";
import type { DeflateFormat } from "./_formats.ts";
import { Deflater } from "./deflater.ts";

/** Where pako writes. Streams can share it, because it is emptied before anything else runs. */
let scratch: Uint8Array | undefined;

/** Deflates on the calling thread, to the same bytes on every runtime. */
export class PakoCodec implements Codec {
  #deflater: Deflater;

  constructor(format: DeflateFormat, level: number) {
    this.#deflater = new Deflater({ format, level });
  }

  // deno-lint-ignore require-yield
  *deflate(bytes: Uint8Array, flush: FlushMode, output: ByteList): Steps<void> {
    if (this.#deflater.isFinished) this.reset();
    scratch ??= new Uint8Array(CHUNK_SIZE);
    for (let done = 0;;) {
      const { read, written } = this.#deflater.deflate(bytes.subarray(done), scratch, flush);
      done += read;
      if (written > 0) output.append(scratch.subarray(0, written));
      if (written < scratch.length) return;
    }
  }

  /** Drops the stream so far. */
  reset(): void {
    this.#deflater.reset();
  }
}
