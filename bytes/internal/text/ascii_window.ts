/**
 * Cuts ASCII strings out of a stretch of input that was decoded in one call, which is several times
 * as fast as a call for each. The price is that a string may keep its stretch alive.
 */
import { nodeBuffer } from "../node_buffer.ts";
import type { Memory } from "./utf8.ts";

const SIZE = 1024;

/** A new stretch costs about as much as this many strings. */
const PRICE = 4;

/** The longest string for which checking its bytes costs less than decoding them. */
export const LONGEST_CUT = 256;

/** The bytes of the stretch. Any input whose bytes equal these can be cut from it. */
const copyBytes = /* @__PURE__ */ new Uint8Array(SIZE);
const copy = /* @__PURE__ */ viewOfCopy();
let text = "";
let origin = 0;
/** Earned by each string, and spent on each stretch, so that input which gains nothing pays little. */
let credit = 0;
let decoder: InstanceType<typeof TextDecoder> | undefined;

function viewOfCopy(): DataView {
  return new DataView(copyBytes.buffer);
}

/** Gives the bytes from `start` to `end`, at least 4, as text, or `undefined` if they must be decoded. */
export function cutAscii(memory: Memory, start: number, end: number): string | undefined {
  credit = credit + 1 | 0;
  const { view } = memory;
  const base = origin;
  if (start < base || end > base + text.length) return cutAnew(memory, start, end);
  // The last word may overlap the one before it, which saves a loop over the odd bytes.
  let all = view.getInt32(end - 4, true);
  let differs = all ^ copy.getInt32(end - 4 - base, true);
  for (let i = start; i < end - 4; i += 4) {
    const word = view.getInt32(i, true);
    all |= word;
    differs |= word ^ copy.getInt32(i - base, true);
  }
  if (all & 0x8080_8080) return undefined;
  return differs === 0 ? text.substring(start - base, end - base) : cutAnew(memory, start, end);
}

function cutAnew(memory: Memory, start: number, end: number): string | undefined {
  const { bytes } = memory;
  const size = Math.min(SIZE, bytes.length - start);
  if (size < 2 * (end - start) + 64 || credit < PRICE) return undefined;
  copyBytes.set(bytes.subarray(start, start + size));
  text = nodeBuffer()?.latin1Slice.call(copyBytes, 0, size) ?? decodeMasked(size);
  origin = start;
  credit = 0;
  return cutAscii(memory, start, end);
}

/** With each high bit cleared, UTF-8 gives one character for each byte. */
function decodeMasked(size: number): string {
  for (let i = 0; i < size; i += 4) copy.setInt32(i, copy.getInt32(i, true) & 0x7f7f_7f7f, true);
  return (decoder ??= new TextDecoder()).decode(copyBytes.subarray(0, size));
}
