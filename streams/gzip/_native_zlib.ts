/** The runtime's own zlib, where it has one. Nothing here is looked for until it is needed. */

/** The object inside a `node:zlib` stream. No public API inflates bit by bit without waiting. */
export interface ZlibHandle {
  onerror: (message: string) => void;
  writeSync(
    flush: number,
    input: Uint8Array,
    inputOffset: number,
    inputLength: number,
    output: Uint8Array,
    outputOffset: number,
    outputLength: number,
  ): void;
  reset(): void;
  close(): void;
}

/** What is used of `node:zlib`. */
export interface NativeZlib {
  crc32?(bytes: Uint8Array, crc: number): number;
  createInflateRaw(): {
    _handle: ZlibHandle;
    _writeState: Uint32Array;
    on(event: "error", listener: () => void): unknown;
  };
}

/** Native calls count in 32 bits, so none is given more bytes than this. */
export const MAX_SPAN = 0x4000_0000;

let zlib: NativeZlib | null | undefined;

/** Gives `node:zlib`, or `null` where there is none. */
export function nativeZlib(): NativeZlib | null {
  if (zlib !== undefined) return zlib;
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  return zlib = process?.getBuiltinModule?.("node:zlib") as NativeZlib | undefined ?? null;
}

/** For tests: stands in for `node:zlib`. `null` hides it, and `undefined` brings it back. */
export function replaceNativeZlib(replacement: NativeZlib | null | undefined): void {
  zlib = replacement;
}
