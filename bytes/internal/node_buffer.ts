/** The methods of Node's `Buffer` that are used. They work on any `Uint8Array`. */
interface Methods extends Record<`swap${16 | 32 | 64}`, (this: Uint8Array) => unknown> {
  indexOf(this: Uint8Array, needle: Uint8Array | number, from?: number): number;
  utf8Slice(this: Uint8Array, start: number, end: number): string;
  latin1Slice(this: Uint8Array, start: number, end: number): string;
  ucs2Write(this: Uint8Array, text: string, at: number, room: number): number;
  utf8Write(this: Uint8Array, text: string, at: number, room: number): number;
  latin1Write(this: Uint8Array, text: string, at: number, room: number): number;
}

/** What `Buffer` offers, and what decides when it is the fastest way. */
export interface NodeBuffer extends Methods {
  /** The size of a text in UTF-8. */
  byteLength(text: string): number;
  /** On Deno, `indexOf`, `utf8Write`, `ucs2Write` and the swaps gain nothing. */
  isDeno: boolean;
  /** On Bun's engine, a native call costs less than even a short loop. */
  isJsc: boolean;
}

let found: NodeBuffer | null | undefined;

function find(): NodeBuffer | null {
  const { process, Buffer } = globalThis as {
    process?: { versions?: Record<string, string> };
    Buffer?: { prototype: Methods; byteLength(text: string): number };
  };
  const { node, deno, bun } = process?.versions ?? {};
  if (!node || !Buffer) return null;
  const { indexOf, swap16, swap32, swap64 } = Buffer.prototype;
  const { utf8Slice, latin1Slice, ucs2Write, utf8Write, latin1Write } = Buffer.prototype;
  try {
    // workerd and older Denos have a `Buffer` whose methods are missing, or need a `Buffer`.
    const bytes = new Uint8Array(4);
    utf8Write.call(bytes, "a", 0, 1);
    latin1Write.call(bytes, "b", 1, 1);
    ucs2Write.call(bytes, "c", 2, 2);
    swap16.call(bytes);
    const text = utf8Slice.call(bytes, 0, 1) + latin1Slice.call(bytes, 1, 4);
    if (text !== "ba\0c" || indexOf.call(bytes, 0) !== 2) return null;
  } catch {
    return null;
  }
  return {
    indexOf,
    utf8Slice,
    latin1Slice,
    ucs2Write,
    utf8Write,
    latin1Write,
    swap16,
    swap32,
    swap64,
    byteLength: Buffer.byteLength,
    isDeno: !!deno,
    isJsc: !!bun,
  };
}

/** Gives `Buffer`'s methods where they exist. They beat both a loop and the web's APIs. */
export function nodeBuffer(): NodeBuffer | null {
  return found === undefined ? found = find() : found;
}
