/** Builds tar archives byte by byte, without the library, so that a test can make any quirk. */
import { Buffer } from "node:buffer";

/** The end marker. */
export const END = new Uint8Array(1024);

export const concat = (...parts) => new Uint8Array(Buffer.concat(parts.map((p) => Buffer.from(p))));

const FIELDS = {
  name: [0, 100],
  mode: [100, 8],
  uid: [108, 8],
  gid: [116, 8],
  size: [124, 12],
  mtime: [136, 12],
  flag: [156, 1],
  link: [157, 100],
  magic: [257, 8],
  user: [265, 32],
  group: [297, 32],
  prefix: [345, 155],
};

export const GNU = "ustar  \0";

/**
 * A header. A number is written in octal, a bigint in base 256, and text or bytes as they are. A
 * field may also be named by its offset. With `isSigned`, the checksum adds signed bytes.
 */
export function tarHeader({ isSigned, ...fields }) {
  const block = Buffer.alloc(512);
  const all = { mode: 0o644, size: 0, flag: "0", magic: "ustar\x0000", ...fields };
  for (
    const [key, value] of Object.entries(all).sort(([a], [b]) => (b in FIELDS) - (a in FIELDS))
  ) {
    const [at, size] = FIELDS[key] ?? [Number(key), 12];
    if (typeof value === "bigint") {
      block.write(BigInt.asUintN(8 * size, value).toString(16).padStart(2 * size, "0"), at, "hex");
      block[at] |= 0x80;
    } else if (typeof value === "number") {
      block.write(
        value.toString(8).padStart(size - 1, "0"),
        at,
      );
    } else block.set(Buffer.from(value), at);
  }
  block.fill(" ", 148, 156);
  const sum = (isSigned ? Int8Array : Uint8Array).from(block).reduce((sum, byte) => sum + byte, 0);
  block.write(`${sum.toString(8).padStart(6, "0")}\0`, 148);
  return new Uint8Array(block);
}

/** A header, and `content` with its padding. */
export function tarEntry(fields, content = "") {
  const size = Buffer.from(content).length;
  return concat(tarHeader({ size, ...fields }), content, new Uint8Array(-size & 511));
}

/** A pax header of `records`, whose values are text or bytes. */
export function paxEntry(records, flag = "x") {
  const lines = Object.entries(records).map(([key, value]) => {
    const rest = concat(` ${key}=`, value, "\n");
    let length = rest.length;
    while (`${length}`.length + rest.length !== length) length++;
    return concat(`${length}`, rest);
  });
  return tarEntry({ name: "pax", flag }, concat(...lines));
}
