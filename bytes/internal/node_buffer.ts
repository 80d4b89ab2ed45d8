/** What is used of Node's `Buffer`. Its methods work on any `Uint8Array`. */
export interface NodeBuffer {
  /** The size of a text in UTF-8. */
  byteLength(text: string): number;
  /** Its methods. */
  prototype: {
    indexOf(this: Uint8Array, needle: Uint8Array | number, from?: number): number;
    utf8Slice(this: Uint8Array, start: number, end: number): string;
    latin1Slice(this: Uint8Array, start: number, end: number): string;
    ucs2Write(this: Uint8Array, text: string, at: number, room: number): number;
    utf8Write(this: Uint8Array, text: string, at: number, room: number): number;
    latin1Write(this: Uint8Array, text: string, at: number, room: number): number;
  } & Record<`swap${16 | 32 | 64}`, (this: Uint8Array) => unknown>;
}

let found: NodeBuffer | null | undefined;

function find(): NodeBuffer | null {
  const { process, Buffer } = globalThis as {
    process?: { versions?: { node?: string; deno?: string } };
    Buffer?: NodeBuffer;
  };
  if (!process?.versions?.node || process.versions.deno) return null;
  try {
    // workerd passes for Node, and may have other methods or none.
    const bytes = new Uint8Array(1);
    Buffer!.prototype.utf8Write.call(bytes, "a", 0, 1);
    return Buffer!.prototype.latin1Slice.call(bytes, 0, 1) === "a" ? Buffer! : null;
  } catch {
    return null;
  }
}

/** Gives `Buffer` on Node and Bun, where it is native and beats both a loop and the web's APIs. */
export function nodeBuffer(): NodeBuffer | null {
  return found === undefined ? found = find() : found;
}
