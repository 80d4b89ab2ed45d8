import { MAX_SPAN, nativeZlib } from "./_native_zlib.ts";

/** Below this many bytes, the call into native code costs more than it saves. */
const NATIVE_FROM = 64;

let crcTable: Int32Array | undefined;

/** Eight rows of 256: row `n` holds the effect of a byte that `n` more bytes follow. */
function makeCrcTable(): Int32Array {
  const table = new Int32Array(8 * 256);
  for (let i = 0; i < table.length; i++) {
    let crc = i < 256 ? i : table[i - 256]!;
    for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    table[i] = crc;
  }
  return table;
}

function portableCrc32(bytes: Uint8Array, start: number): number {
  const table = crcTable ??= makeCrcTable();
  let crc = ~start;
  let i = 0;
  // Eight look-ups that do not wait for each other run several times as fast as a chain of them.
  for (; i + 8 <= bytes.length; i += 8) {
    crc = table[0x700 + ((crc ^ bytes[i]!) & 0xff)]! ^
      table[0x600 + ((crc >>> 8 ^ bytes[i + 1]!) & 0xff)]! ^
      table[0x500 + ((crc >>> 16 ^ bytes[i + 2]!) & 0xff)]! ^
      table[0x400 + (crc >>> 24 ^ bytes[i + 3]!)]! ^
      table[0x300 + bytes[i + 4]!]! ^ table[0x200 + bytes[i + 5]!]! ^
      table[0x100 + bytes[i + 6]!]! ^ table[bytes[i + 7]!]!;
  }
  for (; i < bytes.length; i++) crc = crc >>> 8 ^ table[(crc ^ bytes[i]!) & 0xff]!;
  return ~crc >>> 0;
}

/** Carries a CRC-32, which starts at 0, on over `bytes`. */
export function crc32(bytes: Uint8Array, crc: number): number {
  if (bytes.length > MAX_SPAN) {
    return crc32(bytes.subarray(MAX_SPAN), crc32(bytes.subarray(0, MAX_SPAN), crc));
  }
  const native = bytes.length < NATIVE_FROM ? undefined : nativeZlib()?.crc32?.(bytes, crc);
  return native ?? portableCrc32(bytes, crc);
}

/** Carries an Adler-32, which starts at 1, on over `bytes`. */
export function adler32(bytes: Uint8Array, adler: number): number {
  let low = adler & 0xffff;
  let high = adler >>> 16;
  for (let i = 0; i < bytes.length; low %= 65521, high %= 65521) {
    // The sums of this many bytes stay within 31 bits.
    for (const stop = Math.min(i + 3800, bytes.length); i < stop; i++) {
      low = low + bytes[i]! | 0;
      high = high + low | 0;
    }
  }
  return (high << 16 | low) >>> 0;
}
