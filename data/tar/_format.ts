/** The layout of a header, which the reader and the writer share. */

/** A header takes one block, and content is padded to whole blocks. */
export const BLOCK = 512;

/** The most bytes of headers that one entry may have, with its long names and pax records. */
export const MAX_HEADERS = 2 ** 20;

/** Where a field starts, and its size. */
export type Field = readonly [at: number, size: number];

/** The fields of a ustar header. Those that a pax record can override have the name of its key. */
export const FIELD = {
  path: [0, 100],
  mode: [100, 8],
  uid: [108, 8],
  gid: [116, 8],
  size: [124, 12],
  mtime: [136, 12],
  checksum: [148, 8],
  typeFlag: [156, 1],
  linkpath: [157, 100],
  magic: [257, 8],
  uname: [265, 32],
  gname: [297, 32],
  prefix: [345, 155],
} as const;

/** The number of bytes that pad `size` to whole blocks. */
export function paddingOf(size: number): number {
  return (BLOCK - size % BLOCK) % BLOCK;
}

/** The sum of a header's bytes, in which the checksum's own field counts as spaces. */
export function checksumOf(block: Uint8Array | Int8Array): number {
  const at = FIELD.checksum[0];
  let sum = 0;
  // Four at a time, because this loop is much of the cost of a small entry.
  for (let i = 0; i < BLOCK; i += 4) {
    sum += block[i]! + block[i + 1]! + block[i + 2]! + block[i + 3]!;
  }
  for (let i = at; i < at + 8; i++) sum += 0x20 - block[i]!;
  return sum;
}
