/**
 * Cuts short ASCII strings out of a stretch of input that was decoded in one call. On V8 that is twice
 * as fast as building each from its codes. The price is that a string may keep its stretch alive.
 */
const SIZE = 1024;

/** A new stretch costs about as much as eight strings, so this many must come between two. */
const MIN_USES = 16;

const decoder = /* @__PURE__ */ new TextDecoder();

/** The stretch, with each high bit cleared. Bytes that equal it are thus ASCII, and still current. */
const copy = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(SIZE));
let text = "";
let origin = 0;
let uses = 0;

function moveTo(view: DataView, start: number): void {
  const length = Math.min(SIZE, view.byteLength - start) & ~3;
  for (let i = 0; i < length; i += 4) {
    copy.setInt32(i, view.getInt32(start + i, true) & 0x7f7f7f7f, true);
  }
  text = decoder.decode(new Uint8Array(copy.buffer, 0, length));
  origin = start;
  uses = 0;
}

/** Gives the bytes from `start` to `end` as text, or `undefined` if they must be decoded. */
export function cutAscii(view: DataView, start: number, end: number): string | undefined {
  uses++;
  if (end - start < 4) return;
  if (start < origin || end > origin + text.length) {
    if (uses < MIN_USES || end - start > SIZE / MIN_USES) return;
    moveTo(view, start);
    if (end > origin + text.length) return;
  }
  const base = origin;
  // The last word may overlap the one before it, which saves a loop over the odd bytes.
  let differs = view.getInt32(end - 4, true) ^ copy.getInt32(end - 4 - base, true);
  for (let i = start; i < end - 4; i += 4) {
    differs |= view.getInt32(i, true) ^ copy.getInt32(i - base, true);
  }
  return differs ? undefined : text.substring(start - base, end - base);
}
