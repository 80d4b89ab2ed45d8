import type { ZlibHandle, ZlibStream } from "./_native_zlib.ts";

/** How far one call of an `Inflater` or a `Deflater` got. */
export interface ByteCounts {
  /** How many bytes it took from the front of the input. */
  read: number;
  /** How many bytes it put at the front of the output. */
  written: number;
}

/** Deno frees a handle's memory only on `close`, which a stream that is dropped never calls. */
let dropped: FinalizationRegistry<ZlibHandle> | undefined;

/** Drives the codec inside a stream of `node:zlib`, from array to array and without waiting. */
export class NativeHandle {
  #stream: ZlibStream;
  #handle: ZlibHandle;
  /** An object of its own, so that the handle does not keep this one alive. */
  #last: { complaint?: string } = {};

  constructor(stream: ZlibStream) {
    // On workerd a complaint skips `onerror` and becomes an event, which would go uncaught.
    stream.on("error", () => {});
    this.#stream = stream;
    this.#handle = stream._handle;
    const last = this.#last;
    const complain = (message: string) => last.complaint = message;
    this.#handle.onerror = complain;
    dropped ??= new FinalizationRegistry((handle) => handle.close());
    dropped.register(this, this.#handle, this);
  }

  /** Makes one call of the codec, and gives how far it got, or else the codec's complaint. */
  write(flush: number, input: Uint8Array, output: Uint8Array): ByteCounts | string {
    this.#last.complaint = undefined;
    this.#handle.writeSync(flush, input, 0, input.length, output, 0, output.length);
    const left = this.#stream._writeState;
    return this.#last.complaint ?? this.#stream.errored?.message ??
      { read: input.length - left[1]!, written: output.length - left[0]! };
  }

  reset(): void {
    this.#handle.reset();
  }

  close(): void {
    dropped?.unregister(this);
    this.#handle.close();
  }
}
