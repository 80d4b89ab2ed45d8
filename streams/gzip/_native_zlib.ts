/** The runtime's own zlib, where it has one. Nothing here is looked for until it is needed. */

type Span = [bytes: Uint8Array, offset: number, length: number];

/** The object inside a `node:zlib` stream. No public API inflates bit by bit without waiting. */
export interface ZlibHandle {
  onerror: (message: string) => void;
  /** Takes the input's span, and then the output's. */
  writeSync(flush: number, ...spans: [...Span, ...Span]): void;
  reset(): void;
  close(): void;
}

/** What is used of a stream of `node:zlib`. */
export interface ZlibStream {
  _handle: ZlibHandle;
  /** The room left in the output, and the bytes left in the input. */
  _writeState: Uint32Array;
  errored?: Error | null;
  on(event: "error", listener: () => void): unknown;
}

/** What is used of the options of `node:zlib`. */
export interface ZlibOptions {
  level: number;
  flush?: number;
  finishFlush: number;
  chunkSize?: number;
  /** Deno passes over it in raw deflate, which makes the output larger, and no less valid. */
  dictionary?: Uint8Array;
}

/** What is used of `node:zlib`. */
export interface NativeZlib {
  crc32?(bytes: Uint8Array, crc: number): number;
  deflateRaw(
    bytes: Uint8Array,
    options: ZlibOptions,
    done: (error: unknown, result: Uint8Array) => void,
  ): void;
  deflateRawSync(bytes: Uint8Array, options: ZlibOptions): Uint8Array;
  createInflateRaw(): ZlibStream;
  createZstdCompress?(options: { params: Record<number, number> }): ZlibStream;
  createZstdDecompress?(options: { params: Record<number, number> }): ZlibStream;
}

/** Native calls count in 32 bits, so none is given more bytes than this. */
export const MAX_SPAN = 0x4000_0000;

/** Tries out a part of `node:zlib` that some runtimes get wrong. It may fail by throwing. */
type Trial = (zlib: NativeZlib) => boolean;

let zlib: NativeZlib | null | undefined;
const verdicts = /* @__PURE__ */ new Map<Trial, boolean>();

/** Gives `node:zlib`, or `null` where there is none. */
export function nativeZlib(): NativeZlib | null {
  if (zlib !== undefined) return zlib;
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  const found = process?.getBuiltinModule?.("node:zlib") as NativeZlib | undefined;
  if (!found) return zlib = null;
  return zlib = hasSoundCrc32(found) ? found : { ...found, crc32: undefined };
}

/** In Deno 2.1 `crc32` throws, and in some later versions its result has a sign. */
function hasSoundCrc32(zlib: NativeZlib): boolean {
  try {
    // The CRC-32 of one byte 0xff, carried on to that of two.
    return zlib.crc32?.(Uint8Array.of(0xff), 0xff00_0000) === 0xffff_0000;
  } catch {
    return false;
  }
}

/** Gives `node:zlib` if it passes `trial`, which is run only once. */
export function nativeZlibIf(trial: Trial): NativeZlib | null {
  const zlib = nativeZlib();
  try {
    if (zlib && !verdicts.has(trial)) verdicts.set(trial, trial(zlib));
  } catch {
    verdicts.set(trial, false);
  }
  return verdicts.get(trial) ? zlib : null;
}

/** For tests: stands in for `node:zlib`. `null` hides it, and `undefined` brings it back. */
export function replaceNativeZlib(replacement: NativeZlib | null | undefined): void {
  zlib = replacement;
  verdicts.clear();
}
