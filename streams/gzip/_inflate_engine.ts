/** Raw inflate, by the runtime's zlib or by pako. Wrappers and checksums are the caller's. */
import { FormatError } from "@millrace/bytes";
import { EMPTY } from "@millrace/bytes/internal";
import * as pako from "pako";
import { type ByteCounts, NativeHandle } from "./_native_handle.ts";
import { type NativeZlib, nativeZlibIf } from "./_native_zlib.ts";

/** One raw deflate stream, being inflated. */
export interface Engine {
  /** The zlib that it runs on, or `null` for pako. */
  readonly zlib: NativeZlib | null;
  /** Goes on until the input is used up, the output is full or the stream ends. */
  run(input: Uint8Array, output: Uint8Array): ByteCounts;
  /** Whether the stream has ended. Ask only after a run that used up its input and had room left. */
  hasEnded(): boolean;
  reset(): void;
  close(): void;
}

/** The error for bytes that are not what their format allows. */
export function inflateError(reason: string): FormatError {
  return new FormatError(`Cannot inflate: ${reason}`);
}

/** Makes one call of pako's zlib, and lets go of the caller's arrays. */
export function runPako(
  stream: pako.ZStream,
  input: Uint8Array,
  output: Uint8Array,
  call: () => void,
): ByteCounts {
  stream.input = input;
  stream.output = output as Uint8Array<ArrayBuffer>;
  stream.next_in = stream.next_out = 0;
  stream.avail_in = input.length;
  stream.avail_out = output.length;
  call();
  stream.input = stream.output = EMPTY;
  return { read: input.length - stream.avail_in, written: output.length - stream.avail_out };
}

class PakoEngine implements Engine {
  readonly zlib = null;
  #stream = new pako.ZStream();
  #status: number = pako.Z_OK;

  constructor() {
    pako.zlibInflateInit2(this.#stream, -15);
  }

  run(input: Uint8Array, output: Uint8Array): ByteCounts {
    const stream = this.#stream;
    const result = runPako(stream, input, output, () => {
      this.#status = pako.zlibInflate(stream, pako.Z_NO_FLUSH);
    });
    if (this.#status < pako.Z_OK && this.#status !== pako.Z_BUF_ERROR) {
      throw inflateError(stream.msg);
    }
    return result;
  }

  hasEnded(): boolean {
    return this.#status === pako.Z_STREAM_END;
  }

  reset(): void {
    pako.zlibInflateReset(this.#stream);
  }

  close(): void {}
}

class NativeEngine extends NativeHandle implements Engine {
  readonly zlib: NativeZlib;
  #spare = new Uint8Array(1);

  constructor(zlib: NativeZlib) {
    super(zlib.createInflateRaw());
    this.zlib = zlib;
  }

  run(input: Uint8Array, output: Uint8Array): ByteCounts {
    const result = this.write(pako.Z_NO_FLUSH, input, output);
    if (typeof result === "string") throw inflateError(result);
    return result;
  }

  hasEnded(): boolean {
    // The handle gives no status. Told to finish too soon, it complains and can still go on.
    return typeof this.write(pako.Z_FINISH, EMPTY, this.#spare) !== "string";
  }
}

/** Tries everything that `NativeEngine` relies on, since no runtime documents it. */
function behaves(zlib: NativeZlib): boolean {
  // A stored block of the bytes 5 and 6, and one byte that follows the stream.
  const input = Uint8Array.of(1, 2, 0, 0xfd, 0xff, 5, 6, 9);
  const output = new Uint8Array(4);
  const engine = new NativeEngine(zlib);
  const seen: unknown[] = [];
  const run = (from: number, to: number, at: number) => {
    const { read, written } = engine.run(input.subarray(from, to), output.subarray(at));
    seen.push(read, written, engine.hasEnded());
  };
  try {
    run(0, 6, 0);
    run(6, 8, 1);
    engine.reset();
    run(4, 8, 2);
  } catch (error) {
    seen.push(error instanceof FormatError);
  } finally {
    engine.close();
  }
  return `${seen} ${output}` === "6,1,false,1,1,true,true 5,6,0,0";
}

/** Making an engine takes longer than inflating a typical class file, so a few are kept. */
const spare: Engine[] = [];
const MAX_SPARE = 4;

/** Gives an engine at the start of a stream: a native one, if that works here. */
export function takeEngine(): Engine {
  const zlib = nativeZlibIf(behaves);
  for (let engine; (engine = spare.pop()); engine.close()) if (engine.zlib === zlib) return engine;
  return zlib ? new NativeEngine(zlib) : new PakoEngine();
}

/** Takes back an engine that has not failed. */
export function returnEngine(engine: Engine): void {
  if (spare.length === MAX_SPARE) return engine.close();
  engine.reset();
  spare.push(engine);
}
