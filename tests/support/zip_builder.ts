/** Builds archives field by field, so that tests can make what no writer would. */
import zlib from "node:zlib";
import { join } from "./zlib_paths.ts";

/** `value` as `length` little-endian bytes. */
export const le = (length, value) =>
  Array.from({ length }, (_, i) => Number(BigInt(value) >> BigInt(8 * i) & 255n));

/** An extra field. */
export const extra = (id, ...parts) => join(le(2, id), le(2, join(...parts).length), ...parts);

/** A plain end record. */
export function endRecord({ count = 0, size = 0, offset = 0, disk = 0, comment = "" } = {}) {
  const numbers = [
    le(2, disk),
    le(2, disk),
    le(2, count),
    le(2, count),
    le(4, size),
    le(4, offset),
  ];
  return join("PK\x05\x06", ...numbers, le(2, join(comment).length), comment);
}

/**
 * An archive of `entries`, each `{ name, content }` and any field to state otherwise. `end` changes
 * the end record. With `zip64`, a Zip64 end record comes before it, with `extensible` data.
 * An entry's `local` holds what its local header states otherwise, and its `filler` comes after it.
 * `signature` ends the directory. An entry's `descriptor` is the length of one: 12, 16, 20 or 24.
 */
export function buildZip(
  entries,
  { end = {}, zip64 = false, extensible = [], signature = [] } = {},
) {
  const [body, directory] = [[], []];
  let offset = 0;
  for (const entry of entries) {
    const {
      name,
      content = "",
      method = 0,
      descriptor,
      flags = descriptor ? 8 : 0,
      dosTime = 0x5821_0000,
    } = entry;
    const { extras = [], localExtras = [], comment = "" } = entry;
    const data = entry.data ?? (method === 8 ? zlib.deflateRawSync(join(content)) : join(content));
    const { size = join(content).length, compressedSize = data.length } = entry;
    const crc32 = le(4, entry.crc32 ?? zlib.crc32(join(content)));
    const totalsIn = (width) => join(crc32, le(width, compressedSize), le(width, size));
    const totals = totalsIn(4);
    const signed = descriptor % 8 === 0 ? "PK\x07\x08" : "";
    const after = entry.after ??
      (descriptor ? join(signed, totalsIn(descriptor > 16 ? 8 : 4)) : []);
    const startOf = (flags, method, version = 20) =>
      join(le(2, version), le(2, flags), le(2, method), le(4, dosTime));
    const start = startOf(flags, method);
    const lengths = (...parts) => parts.flatMap((part) => le(2, join(part).length));
    const local = { name, flags, method, ...entry.local };
    body.push(join(
      "PK\x03\x04",
      startOf(local.flags, local.method, local.version),
      local.totals?.(totals) ?? (local.flags & 8 ? new Uint8Array(12) : totals),
      lengths(local.name, localExtras),
      local.name,
      localExtras,
      data,
      after,
      entry.filler ?? [],
    ));
    directory.push(
      join("PK\x01\x02", [20, entry.system ?? 0], start, totals, lengths(name, extras, comment)),
      join(
        le(4, 0),
        le(4, entry.attributes ?? 0),
        le(4, entry.offset ?? offset),
        name,
        extras,
        comment,
      ),
    );
    offset += body.at(-1).length;
  }
  const records = Buffer.concat([...directory, join(signature)]);
  const [count, size] = [entries.length, records.length];
  const wide = [count, count, size, offset].flatMap((value) => le(8, value));
  const ending = !zip64 ? endRecord({ count, size, offset, ...end }) : join(
    join(
      "PK\x06\x06",
      le(8, 44 + extensible.length),
      le(2, 45),
      le(2, 45),
      le(8, 0),
      wide,
      extensible,
    ),
    join("PK\x06\x07", le(4, 0), le(8, offset + size), le(4, 1)),
    endRecord({ count: -1, size: -1, offset: -1, ...end }),
  );
  return join(Buffer.concat(body), records, ending);
}

/** A local header with no name and no data, as Android's tools put in a gap. */
export const blankHeader = (padding) =>
  join("PK\x03\x04", new Uint8Array(24), le(2, padding.length), padding);

/** What an open archive holds, as `{ name: text }`. */
export function textsOf(zip) {
  const text = (entry) => new TextDecoder().decode(zip.readEntrySync(entry));
  return Object.fromEntries(zip.entries.map((entry) => [entry.name, text(entry)]));
}

/** Packs `[value, width]` pairs as deflate does, the lowest bit first. */
export function packBits(fields) {
  const bits = fields.flatMap(([value, length]) =>
    Array.from({ length }, (_, i) => value >> i & 1)
  );
  const bytes = new Uint8Array(Math.ceil(bits.length / 8));
  bits.forEach((bit, i) => bytes[i >> 3] |= bit << i % 8);
  return bytes;
}

/**
 * One fixed block of Deflate64, as `data`, and its `content`. An item is a byte below 144, or a
 * match, `{ length, distance }`. Every match uses length code 285, which 7-Zip never writes.
 */
export function deflate64(items) {
  const code = (value, length) => Array.from({ length }, (_, i) => [value >> length - 1 - i, 1]);
  const [fields, content] = [[[1, 1], [1, 2]], []];
  for (const item of items) {
    if (typeof item === "number") {
      fields.push(...code(0x30 + item, 8));
      content.push(item);
      continue;
    }
    const widthOf = (symbol) => symbol < 4 ? 0 : (symbol >> 1) - 1;
    let [symbol, rest] = [0, item.distance - 1];
    while (rest >= 2 ** widthOf(symbol)) rest -= 2 ** widthOf(symbol++);
    fields.push(...code(0xc5, 8), [item.length - 3, 16], ...code(symbol, 5), [
      rest,
      widthOf(symbol),
    ]);
    for (let i = 0; i < item.length; i++) content.push(content.at(-item.distance));
  }
  return { data: packBits([...fields, [0, 7]]), content: Uint8Array.from(content) };
}

/** Items for `deflate64` that reach each limit in which it differs from deflate. */
export const FAR_MATCHES = [
  ...Array.from({ length: 141 }, (_, i) => i),
  { length: 65538, distance: 141 },
  ...[65536, 49153, 49152, 32769, 32768, 1].map((distance) => ({ length: 300, distance })),
];
