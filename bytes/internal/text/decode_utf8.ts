/** Decodes the strings within binary records, most of which are too short for `TextDecoder`'s fee. */
import { nodeBuffer } from "../node_buffer.ts";

const { fromCharCode } = String;

/** Up to this many bytes, a loop is faster than a call into the runtime. */
const SHORT = 24;

let decoder: InstanceType<typeof TextDecoder> | undefined;

/** Gives the bytes from `start` to `end` as text. If they may not be valid UTF-8, gives `undefined`. */
export function decodeUtf8(bytes: Uint8Array, start: number, end: number): string | undefined {
  if (end - start <= SHORT) {
    let all = 0;
    for (let i = start; i < end; i++) all |= bytes[i]!;
    if (all < 0x80) return decodeLatin1(bytes, start, end);
  }
  const native = nodeBuffer();
  const text = native
    ? native.prototype.utf8Slice.call(bytes, start, end)
    : (decoder ??= new TextDecoder("utf-8", { ignoreBOM: true })).decode(
      bytes.subarray(start, end),
    );
  return text.includes("\ufffd") ? undefined : text;
}

/** Gives one character for each byte from `start` to `end`. */
export function decodeLatin1(bytes: Uint8Array, start: number, end: number): string {
  const native = end - start > SHORT && nodeBuffer();
  if (native) return native.prototype.latin1Slice.call(bytes, start, end);
  let text = "";
  let i = start;
  for (; i + 8 <= end; i += 8) {
    text += fromCharCode(
      bytes[i]!,
      bytes[i + 1]!,
      bytes[i + 2]!,
      bytes[i + 3]!,
      bytes[i + 4]!,
      bytes[i + 5]!,
      bytes[i + 6]!,
      bytes[i + 7]!,
    );
  }
  for (; i < end; i++) text += fromCharCode(bytes[i]!);
  return text;
}
