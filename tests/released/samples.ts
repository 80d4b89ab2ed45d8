/**
 * How each file under <version>/files/ was written, and what it holds. A release's files depend on
 * these, so add a sample rather than change one.
 *
 * `write(sink, call)` makes the file, and `check(bytes, call)` reads all of it. Both go through one
 * of `TWINS`. If `isPinned` is set, today's code must write the very same bytes.
 */
import { ByteList } from "@millrace/bytes";
import {
  BitReader,
  BitWriter,
  DataInputStream,
  DataOutputStream,
  decodeModifiedUtf8,
  encodeModifiedUtf8,
} from "@millrace/data";
import {
  JavaClass,
  JavaObject,
  ObjectInputStream,
  ObjectOutputStream,
  toJS,
} from "@millrace/data/object";
import { TarInputStream, TarOutputStream } from "@millrace/data/tar";
import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
import { TextReader, TextWriter } from "@millrace/streams";
import {
  Crc32,
  DeflaterOutputStream,
  GzipInputStream,
  GzipOutputStream,
  InflaterInputStream,
} from "@millrace/streams/gzip";
import { ZstdInputStream, ZstdOutputStream } from "@millrace/streams/zstd";
import assert from "node:assert/strict";
import process from "node:process";
import zlib from "node:zlib";

/** Each calls a method, or its Sync twin. */
export const TWINS = {
  async: (target, method, ...args) => target[method](...args),
  sync: (target, method, ...args) => target[`${method}Sync`](...args),
};

/** Gives the bytes that `sample` writes. A zip holds local times, so the time zone is fixed. */
export async function bytesOf(sample, call) {
  const zone = process.env.TZ;
  process.env.TZ = "UTC";
  try {
    const sink = new ByteList();
    await sample.write(sink, call);
    return sink.toBytes();
  } finally {
    if (zone === undefined) delete process.env.TZ;
    else process.env.TZ = zone;
  }
}

const utf8 = (text) => new TextEncoder().encode(text);
const lines = (count, line) => utf8(Array.from({ length: count }, (_, i) => line(i)).join("\n"));

const ODD_TEXT = "nul \0, é, 水車, 🌊 and half a pair \ud800";
const SHORT = lines(200, (i) => `sluice ${i % 7} passed ${i * i % 1009} litres`);
/** Longer than a stream's buffer, yet small once deflated. */
const LONG = lines(9000, (i) => `wheel ${i % 13} turned ${i % 5} times`);
/** Varied enough to fill more than one deflate block. */
const VARIED = lines(9000, (i) => (i * i * 7919 % 1_000_003).toString(36));

const VALUES = [
  ["Boolean", true],
  ["Byte", -128],
  ["UnsignedByte", 255],
  ["Short", -12345],
  ["UnsignedShort", 54321],
  ["Char", "水"],
  ["Int", -123456789],
  ["UnsignedInt", 4000000000],
  ["Long", -(2n ** 63n) + 5n],
  ["UnsignedLong", 2n ** 64n - 2n],
  ["Float", -1.5],
  ["Float", NaN],
  ["Double", Math.PI],
  ["Double", -0],
  ["UTF", ODD_TEXT],
  ["UTF", ""],
  ["Varint", 300],
  ["Varlong", 2n ** 62n + 1n],
];

function data(options) {
  const array = Int32Array.of(1, -2, 3 << 20);
  return {
    async write(sink, call) {
      const output = new DataOutputStream(sink, options);
      for (const [type, value] of VALUES) await call(output, `write${type}`, value);
      await call(output, "writeArray", array);
      await call(output, "writeString", "水車");
      await call(output, "writeChars", "é");
      await call(output, "writeBytes", "last line\n");
      await call(output, "close");
    },
    async check(bytes, call) {
      const input = new DataInputStream(bytes, options);
      for (const [type, value] of VALUES) assert.equal(await call(input, `read${type}`), value);
      assert.deepEqual(await call(input, "readArray", new Int32Array(3)), array);
      assert.equal(await call(input, "readString", 6), "水車");
      assert.equal(await call(input, "readChar"), "é");
      assert.equal(await call(input, "readLine"), "last line");
      assert.equal(await call(input, "nextByte"), null);
    },
  };
}

const WIDTHS = [
  ["Half", -1.5],
  ["IntN", -70000, 3],
  ["UnsignedIntN", 2 ** 47 + 1, 6],
  ["ZigzagInt", -(2 ** 31)],
  ["ZigzagLong", -(2n ** 62n)],
  ["CString", "水車"],
];

function widths(littleEndian) {
  return {
    async write(sink, call) {
      const output = new DataOutputStream(sink, { littleEndian });
      for (const [type, ...args] of WIDTHS) await call(output, `write${type}`, ...args);
      const bits = new BitWriter(output, { lsbFirst: littleEndian });
      await call(bits, "writeBits", 5, 3);
      await call(bits, "writeBits", 2n ** 69n + 3n, 70);
      await call(bits, "align");
      await call(output, "close");
    },
    async check(bytes, call) {
      const input = new DataInputStream(bytes, { littleEndian });
      for (const [type, value, ...args] of WIDTHS) {
        assert.equal(await call(input, `read${type}`, ...args), value);
      }
      const bits = new BitReader(input, { lsbFirst: littleEndian });
      assert.equal(await call(bits, "readBits", 3), 5);
      assert.equal(await call(bits, "readBigBits", 70), 2n ** 69n + 3n);
      assert.equal(await call(input, "nextByte"), null);
    },
  };
}

const prefixed = {
  async write(sink, call) {
    const output = new DataOutputStream(sink, { littleEndian: true });
    const body = (body) => body.writePrefixedSync("varint", "é".repeat(100));
    await call(output, "writePrefixed", 4, body, { add: 4 });
    await call(output, "close");
  },
  async check(bytes, call) {
    const input = new DataInputStream(bytes, { littleEndian: true });
    assert.equal(await call(input, "readInt"), bytes.length);
    assert.equal(await call(input, "readString", await call(input, "readVarint")), "é".repeat(100));
    assert.equal(await call(input, "nextByte"), null);
  },
};

function text(last, options, readOptions) {
  const expected = ["first", "", last];
  return {
    async write(sink, call) {
      const writer = new TextWriter(sink, options);
      for (const line of expected) await call(writer, "writeLine", line);
      await call(writer, "close");
    },
    async check(bytes, call) {
      const reader = new TextReader(bytes, readOptions);
      for (const line of [...expected, null]) assert.equal(await call(reader, "readLine"), line);
    },
  };
}

/** Writes `content` in uneven pieces, and flushes after each if `flushes` is set. */
async function writePieces(output, call, content, flushes) {
  for (let at = 0, size = 1; at < content.length; at += size, size *= 9) {
    await call(output, "write", content.subarray(at, at + size));
    if (flushes) await call(output, "flush");
  }
}

function deflated(format, content, { flushes = false, ...options } = {}) {
  return {
    isPinned: true,
    async write(sink, call) {
      const output = format === "gzip"
        ? new GzipOutputStream(sink, options)
        : new DeflaterOutputStream(sink, { ...options, format });
      await writePieces(output, call, content, flushes);
      await call(output, "close");
    },
    async check(bytes, call) {
      const input = format === "gzip"
        ? new GzipInputStream(bytes)
        : new InflaterInputStream(bytes, { format });
      assert.deepEqual(await call(input, "readAllBytes"), content);
    },
  };
}

const NOTHING = new Uint8Array(0);
const TIME = new Date("2024-02-29T12:34:57Z");

function zip(entries, { flushes = false, ...options } = {}) {
  return {
    isPinned: true,
    async write(sink, call) {
      const output = new ZipOutputStream(sink, options);
      for (const { content = NOTHING, readMode: _, ...init } of entries) {
        await call(output, "putNextEntry", { lastModified: TIME, ...init });
        await writePieces(output, call, content, flushes);
      }
      await call(output, "close");
    },
    async check(bytes, call) {
      const archive = await call(ZipFile, "open", bytes);
      assert.equal(archive.comment, options.comment ?? "");
      assert.deepEqual(archive.entries.map(({ name }) => name), entries.map(({ name }) => name));
      for (const [i, written] of entries.entries()) {
        const entry = archive.entries[i];
        assert.deepEqual(await call(archive, "readEntry", entry), written.content ?? NOTHING);
        assert.equal(entry.isDirectory, written.name.endsWith("/"));
        assert.equal(entry.comment, written.comment ?? "");
        assert.deepEqual(entry.lastModified, written.lastModified ?? TIME);
        if (written.method) assert.equal(entry.method, written.method);
        if (written.mode) assert.equal(entry.mode, written.readMode);
      }
      await call(archive, "close");
    },
  };
}

const TINY = SHORT.slice(0, 300);
const BOTH_METHODS = [
  { name: "deflated", method: "deflated", content: SHORT },
  { name: "stored", method: "stored", content: TINY },
  { name: "long", content: LONG },
];

const Role = new JavaClass({ name: "com.example.Role", kind: "enum" });
const User = new JavaClass({
  name: "com.example.User",
  serialVersionUID: 7n,
  fields: { name: "String", age: "int", role: Role, tags: "String[]" },
});

const objects = {
  plain: new Map([
    ["scalars", [null, true, 1, 1.5, 2n ** 40n, 2n ** 70n, ODD_TEXT, TIME]],
    ["set", new Set(["a", "b"])],
    ["array", Float64Array.of(1, -0.25)],
  ]),
  user: { name: "Ada", age: 36, role: "ADMIN", tags: ["new"] },
  async write(sink, call) {
    const output = new ObjectOutputStream(sink);
    const user = new JavaObject(User, this.user);
    for (const value of [this.plain, user, user]) await call(output, "writeObject", value);
    await call(output, "write", SHORT.subarray(0, 1500));
    await call(output, "reset");
    await call(output, "writeObject", user);
    await call(output, "close");
  },
  async check(bytes, call) {
    const input = new ObjectInputStream(bytes);
    assert.deepEqual(toJS(await call(input, "readObject")), this.plain);
    const user = await call(input, "readObject");
    assert.deepEqual([user.className, user.javaClass.serialVersionUID], [User.name, 7n]);
    assert.deepEqual({ ...toJS(user) }, this.user);
    assert.equal(await call(input, "readObject"), user);
    assert.deepEqual(await call(input, "readFully", 1500), SHORT.slice(0, 1500));
    const again = await call(input, "readObject");
    assert.notEqual(again, user);
    assert.deepEqual({ ...toJS(again) }, this.user);
    assert.equal(await call(input, "peekKind"), null);
  },
};

function tar(entries) {
  const dated = entries.map((
    { content = NOTHING, ...entry },
  ) => [{ lastModified: new Date(1e12), size: content.length, ...entry }, content]);
  return {
    isPinned: true,
    async write(sink, call) {
      const output = new TarOutputStream(sink);
      for (const [entry, content] of dated) {
        await call(output, "putNextEntry", entry);
        await call(output, "write", content);
      }
      await call(output, "close");
    },
    async check(bytes, call) {
      const input = new TarInputStream(bytes);
      for (const [entry, content] of dated) {
        const found = await call(input, "nextEntry");
        assert.deepEqual(found, { ...found, ...entry });
        assert.deepEqual(await call(input, "readAllBytes"), content);
      }
      assert.equal(await call(input, "nextEntry"), null);
    },
  };
}

/** It is not pinned, because the bytes are the runtime's. */
function zstd(content) {
  // A runtime with no zstd, such as Node 20, must refuse to write it and to read it.
  if (!zlib.zstdCompressSync) {
    return {
      write: (sink) => assert.throws(() => new ZstdOutputStream(sink), { code: "ENOTSUP" }),
      check: (bytes) => assert.throws(() => new ZstdInputStream(bytes), { code: "ENOTSUP" }),
    };
  }
  return {
    async write(sink, call) {
      const output = new ZstdOutputStream(sink);
      await call(output, "write", content.subarray(0, 100));
      await call(output, "flush");
      await call(output, "write", content.subarray(100));
      await call(output, "close");
    },
    async check(bytes, call) {
      assert.deepEqual(await call(new ZstdInputStream(bytes), "readAllBytes"), content);
    },
  };
}

/** Each sample, by the name of its file. */
export const SAMPLES = {
  "big_endian.bin": data({}),
  "little_endian.bin": data({ littleEndian: true }),
  "prefixed.bin": prefixed,
  "big_endian_widths.bin": widths(false),
  "little_endian_widths.bin": widths(true),
  "modified_utf8.bin": {
    write: (sink) => sink.append(encodeModifiedUtf8(ODD_TEXT)),
    check: (bytes) => assert.equal(decodeModifiedUtf8(bytes), ODD_TEXT),
  },
  "utf8.text": text("水車 🌊"),
  "utf8_bom_crlf.text": text("水車 🌊", { bom: true, newline: "\r\n" }),
  "utf16le.text": text("水車 🌊", { encoding: "utf-16le", bom: true }, { encoding: "utf-16le" }),
  "utf16be.text": text("水車 🌊", { encoding: "utf-16be" }, { encoding: "utf-16be" }),
  "latin1.text": text("café", { encoding: "latin1" }, { encoding: "latin1" }),
  "objects.ser": objects,
  "empty.gz": deflated("gzip", NOTHING),
  "long.gz": deflated("gzip", LONG),
  "varied.gz": deflated("gzip", VARIED),
  "flushed.gz": deflated("gzip", LONG, { flushes: true }),
  "sync_flushed.gz": deflated("gzip", SHORT, { flushes: true, syncFlush: true }),
  "not_sync_flushed.gz": deflated("gzip", SHORT, { flushes: true, syncFlush: false }),
  "level0.gz": deflated("gzip", TINY, { level: 0 }),
  "level1.gz": deflated("gzip", SHORT, { level: 1 }),
  "level9.gz": deflated("gzip", SHORT, { level: 9 }),
  "short.zlib": deflated("zlib", SHORT),
  "short.deflate": deflated("raw", SHORT),
  "empty.zip": zip([]),
  "methods.zip": zip([
    ...BOTH_METHODS,
    { name: "empty" },
    { name: "empty, stored", method: "stored" },
    {
      name: "stated",
      method: "stored",
      content: TINY,
      size: TINY.length,
      crc32: new Crc32().update(TINY).value,
    },
  ]),
  "metadata.zip": zip([
    { name: "bin/" },
    { name: "private/", mode: 0o700, readMode: 0o040700 },
    { name: "bin/run", mode: 0o755, readMode: 0o100755, content: TINY, comment: "Starts it" },
    { name: "link", mode: 0o120777, readMode: 0o120777, content: utf8("bin/run") },
    { name: "水車.txt", comment: "é" },
    { name: "before DOS", lastModified: new Date("1969-07-20T20:17:40Z") },
    { name: "past 2038", lastModified: new Date("2040-01-01T00:00:01Z") },
    { name: "past DOS", lastModified: new Date("2200-01-01T00:00:00Z") },
  ], { comment: "An archive, 水車" }),
  "flushed.zip": zip(BOTH_METHODS, { flushes: true }),
  "sync_flushed.zip": zip(BOTH_METHODS, { flushes: true, syncFlush: true }),
  "levels.zip": zip([
    { name: "the archive's", content: SHORT },
    { name: "0", level: 0, content: TINY },
    { name: "9", level: 9, content: SHORT },
    { name: "the archive's again", content: SHORT },
  ], { level: 1 }),
  "empty.tar": tar([]),
  "ustar.tar": tar([
    { name: "bin/", type: "directory", mode: 0o700 },
    { name: "bin/run", mode: 0o4755, uid: 1000, gid: 50, userName: "ada", content: TINY },
    { name: "soft", type: "symlink", linkName: "bin/run" },
    { name: "hard", type: "link", linkName: "bin/run" },
    { name: `${"folder/".repeat(20)}file`, groupName: "staff" },
  ]),
  "pax.tar": tar([
    { name: "水車.txt", uid: 2 ** 32, userName: "é", content: TINY },
    { name: "n".repeat(101), type: "symlink", linkName: "l".repeat(101) },
    { name: "before 1970", lastModified: new Date("1969-07-20T20:17:40Z") },
  ]),
  "empty.zst": zstd(NOTHING),
  "long.zst": zstd(LONG),
};
