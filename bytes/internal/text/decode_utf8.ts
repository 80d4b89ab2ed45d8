/** Decodes the strings within binary records, most of which are too short for `TextDecoder`'s fee. */
import { nodeBuffer } from "../node_buffer.ts";
import { decodeLatin1, SHORT_WITHOUT_BUFFER } from "./latin1.ts";
import { decodeIfShortAscii } from "./short_strings.ts";
import type { Memory } from "./utf8.ts";

/** From this many bytes on, Deno's `TextDecoder` is faster than its `Buffer`. */
const LONG_ON_DENO = 256;

let decoder: InstanceType<typeof TextDecoder> | undefined;

/** Gives the bytes from `start` to `end` as text. If they may not be valid UTF-8, gives `undefined`. */
export function decodeUtf8(memory: Memory, start: number, end: number): string | undefined {
  return decodeIfShortAscii(memory, start, end) ?? decodeApart(memory.bytes, start, end);
}

function decodeApart(bytes: Uint8Array, start: number, end: number): string | undefined {
  const native = nodeBuffer();
  if (!native && end - start <= SHORT_WITHOUT_BUFFER) {
    let all = 0;
    for (let i = start; i < end; i++) all |= bytes[i]!;
    if (all < 0x80) return decodeLatin1(bytes, start, end);
  }
  // Node's offsets are 32-bit.
  const text = native && end < 2 ** 31 && !(native.isDeno && end - start >= LONG_ON_DENO)
    ? native.utf8Slice.call(bytes, start, end)
    : (decoder ??= new TextDecoder("utf-8", { ignoreBOM: true })).decode(
      bytes.subarray(start, end),
    );
  return text.includes("\ufffd") ? undefined : text;
}
