/** Ways to make each reader hold as much as it will. Each takes the limits to read with. */
import { gzipSync } from "node:zlib";
import { DataInputStream } from "@millrace/data";
import { ObjectInputStream, toJS } from "@millrace/data/object";
import { ZipFile, ZipInputStream } from "@millrace/data/zip";
import { DescriptorTable } from "@millrace/descriptor";
import { BufferedInputStream, InputStream, StreamTokenizer, TextReader } from "@millrace/streams";
import { GzipInputStream } from "@millrace/streams/gzip";
import { buildZip, endRecord } from "../support/zip_builder.ts";
import { ODD_SHAPES, SHAPES } from "./object_shapes.ts";

const MIB = 2 ** 20;
const UTF8 = { encoding: "utf-8" };

/** Gives `head`, and then `unit` over and over, until about `size` bytes of that. */
function* repeat(unit, head = "", size = Infinity) {
  yield Buffer.from(head);
  const { length } = Buffer.from(unit);
  const chunk = Buffer.alloc(Math.ceil(0x1_0000 / length) * length, unit);
  for (; size >= chunk.length; size -= chunk.length) yield chunk;
}

const text = (chunks, limits) => new TextReader(chunks, { ...limits, ...UTF8 });
const token = (chunks, limits) =>
  new StreamTokenizer(chunks, { ...limits, ...UTF8 }).nextTokenSync();
/** Joins the chunks of a string, as any use of it does. */
const use = (string) => /\n/.test(string);

/** Opens a directory of `count` different names that take two bytes of memory for each of theirs. */
function openDirectory(count, nameLength, limits) {
  const name = new Uint8Array(nameLength).fill(0xb0);
  const record = buildZip([{ name }]).subarray(30 + nameLength, -22);
  const size = count * record.length;
  const bytes = Buffer.alloc(size + 22, record);
  for (let i = 0; i < count; i++) bytes.write(i.toString(36), i * record.length + 47);
  bytes.set(endRecord({ count, size }), size);
  ZipFile.openSync(bytes, { ...limits, encoding: "cp437" }).getEntry("builds the index");
}

/** These must end in `LimitError`. */
export const ENDLESS = {
  "readAllBytes of gzip members, through a descriptor": (limits) => {
    const members = new GzipInputStream(repeat(gzipSync(Buffer.alloc(MIB))));
    return InputStream.from(new DescriptorTable().attach(members)).readAllBytes(limits);
  },
  "a gzip name": () =>
    new GzipInputStream(repeat("a", [0x1f, 0x8b, 8, 8, 0, 0, 0, 0, 0, 0])).nextByte(),
  "empty gzip members": () => new GzipInputStream(repeat(gzipSync(""))).nextByte(),
  "readUntil": (limits) => new BufferedInputStream(repeat("a")).readUntil("\n", limits),
  "a data stream's readLine": (limits) => new DataInputStream(repeat("a")).readLine(limits),
  "readCString": (limits) => new DataInputStream(repeat("a")).readCString(limits),
  "a line": (limits) => text(repeat("a", "€"), limits).readLine(),
  "readAll of one-byte text": (limits) => text(repeat("a"), limits).readAll(limits),
  "readAll of two-byte text": (limits) => text(repeat("aaaaaaa€"), limits).readAll(limits),
  "a word": (limits) => token(repeat("a", "€"), limits),
  "a string of escapes": (limits) => token(repeat("€\\n", '"'), limits),
  "zip entries": (limits) => {
    const zip = new ZipInputStream(repeat(buildZip([{ name: "a" }]).subarray(0, 31)), limits);
    while (zip.nextEntrySync());
  },
  "objects": (limits) =>
    new ObjectInputStream(SHAPES["boolean arrays"](Infinity), limits).readObject(),
};

/** These are just within a Worker's limits, and must be read. */
export const LARGEST = {
  "bytes": (limits) => InputStream.from(repeat("a", "", limits.limit)).readAllBytes(limits),
  "text": async (limits) =>
    use(await text(repeat("a", "€", limits.limit - 1), limits).readAll(limits)),
  "a zip directory": ({ maxEntries, maxDirectorySize }) =>
    openDirectory(maxEntries, Math.floor(maxDirectorySize / maxEntries) - 46, {
      maxEntries,
      maxDirectorySize,
    }),
  "a map and its plain copy": (limits) =>
    toJS(
      new ObjectInputStream(SHAPES["map of strings to numbers"](100_000), limits).readObjectSync(),
    ),
};

/** How these end depends on the size of the heap. */
export const AT_SCALE = {
  "read(n) of one-byte text": () => text(repeat("a")).read(2 ** 40),
  "read(n) of two-byte text": () => text(repeat("a", "€")).read(2 ** 40),
  "210 Mi one-byte units": async () => use(await text(repeat("a", "", 210 * MIB)).readAll()),
  "105 Mi two-byte units": async () => use(await text(repeat("aaaaaaa€", "", 131 * MIB)).readAll()),
  "300 Mi one-byte units": async () => use(await text(repeat("a", "", 300 * MIB)).readAll()),
  "a zip directory of 70 MiB": () => openDirectory(1120, 65535),
  "a string of 250 Mi two-byte units": () =>
    new ObjectInputStream(ODD_SHAPES["one wide string"]()).readObject(),
};
