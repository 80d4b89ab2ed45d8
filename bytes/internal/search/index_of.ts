import { Matcher } from "./matcher.ts";
import { type NodeBuffer, nodeBuffer } from "../node_buffer.ts";

/** Native search may compare the whole needle at every offset, so it gets only short ones. */
const NATIVE_NEEDLE_LIMIT = 80;

/** Below this, building a table or calling out costs more than it saves. */
const SHORT_HAYSTACK = 256;

/** `Buffer.indexOf` is vectorised on Node and Bun. On Deno it is slower than {@link horspool}. */
export function nativeSearch(): NodeBuffer["indexOf"] | undefined {
  const native = nodeBuffer();
  return native && !native.isDeno ? native.indexOf : undefined;
}

function linear(haystack: Uint8Array, needle: Uint8Array, from: number): number {
  const last = new Matcher(needle).scan(haystack, from, haystack.length);
  return last < 0 ? -1 : last - needle.length + 1;
}

/** Skips ahead by the byte under the needle's end, and hands over if input is too repetitive. */
function horspool(haystack: Uint8Array, needle: Uint8Array, from: number): number {
  const last = needle.length - 1;
  const shifts = new Int32Array(256).fill(needle.length);
  for (let i = 0; i < last; i++) shifts[needle[i]!] = last - i;
  const lastByte = needle[last];
  let compared = 0;
  for (let end = from + last; end < haystack.length;) {
    const byte = haystack[end]!;
    if (byte === lastByte) {
      const start = end - last;
      let i = 0;
      while (i < last && haystack[start + i] === needle[i]) i++;
      if (i === last) return start;
      compared += i;
      if (compared > end - from) return linear(haystack, needle, start);
    }
    end += shifts[byte]!;
  }
  return -1;
}

/** The first index of `needle` at or after `from`, or -1. Takes linear time on any input. */
export function indexOf(haystack: Uint8Array, needle: Uint8Array, from: number): number {
  if (needle.length === 0) return from;
  // Node's offsets are 32-bit.
  const fits = needle.length <= NATIVE_NEEDLE_LIMIT && haystack.length < 2 ** 31;
  const native = fits ? nativeSearch() : undefined;
  if (needle.length === 1) return (native ?? haystack.indexOf).call(haystack, needle[0]!, from);
  if (haystack.length - from < SHORT_HAYSTACK) return linear(haystack, needle, from);
  return native ? native.call(haystack, needle, from) : horspool(haystack, needle, from);
}

/** The last index of `needle` at or before `from`, or -1. Takes linear time on any input. */
export function lastIndexOf(haystack: Uint8Array, needle: Uint8Array, from: number): number {
  if (needle.length === 0) return from;
  const start = Math.min(from + needle.length, haystack.length) - 1;
  return new Matcher(new Uint8Array(needle).reverse()).scan(haystack, start, -1);
}
