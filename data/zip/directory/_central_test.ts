import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { SeekableChannel } from "@millrace/channel";
import {
  blankHeader,
  buildZip,
  endRecord,
  extra,
  le,
  textsOf,
} from "../../../tests/support/zip_builder.ts";
import { join } from "../../../tests/support/zlib_paths.ts";
import { ZipFile } from "../mod.ts";

const ENTRIES = [{ name: "a", content: "one" }, { name: "b", content: "two", method: 8 }];
const TEXTS = { a: "one", b: "two" };
const INNER = buildZip([{ name: "inner", content: "hidden" }]);
const FORMS = [{}, { zip64: true }, { zip64: true, extensible: le(9, 0) }];
const read = (...parts) => textsOf(ZipFile.openSync(join(...parts)));
const only = (entry, options) =>
  ZipFile.openSync(buildZip([{ name: "a", ...entry }]), options).entries[0];
const refused = (message) => ({ name: "FormatError", message });

test("an empty archive opens", () => {
  assert.deepEqual(read(endRecord()), {});
  assert.deepEqual(read("stub", endRecord({ comment: "nothing" })), {});
});

test("records that an older, longer file has left may follow the end", () => {
  for (const stale of [blankHeader(new Uint8Array(10)), "PK\x07\x08abcdefghijkl", "PK\x01\x02"]) {
    for (const form of FORMS) assert.deepEqual(read(buildZip(ENTRIES, form), stale), TEXTS);
  }
});

/** Adds an entry after the end of `older`, and then a directory that lists only that. */
function appended(older, content, end) {
  const offset = older.length + 31 + join(content).length;
  const entry = { name: "c", content, offset: older.length };
  return join(older, buildZip([entry], { end: { offset, ...end } }));
}

test("an append that is cut short does not open as the older archive", () => {
  for (const form of [...FORMS, { end: { comment: INNER } }]) {
    for (const padding of ["", new Uint8Array(300), blankHeader(new Uint8Array(3))]) {
      const older = buildZip(ENTRIES, form);
      const start = join(older, padding);
      const failure = { ...refused(/appended at offset \d+.*cut short/), offset: older.length };
      const whole = appended(start, "three");
      assert.deepEqual(read(whole), { c: "three" });
      for (let length = start.length + 4; length < whole.length; length++) {
        assert.throws(() => read(whole.subarray(0, length)), failure);
      }
      assert.throws(() => read(appended(start, "x".repeat(100_000)).subarray(0, -1)), failure);
      assert.throws(() => read(appended(whole, "four").subarray(0, -1)), { offset: whole.length });
    }
  }
});

test("an append that is cut short does not open as an empty archive that it holds", () => {
  const older = buildZip(ENTRIES);
  const whole = appended(older, buildZip([]));
  const cut = whole.subarray(0, older.length + 31 + 22);
  assert.deepEqual(cut.subarray(-22), buildZip([]));
  assert.throws(() => read(cut), refused(/appended at offset \d+.*cut short/));
});

test("the older archive is no stand-in for an append whose end record is cut or damaged", () => {
  for (const form of FORMS) {
    const older = buildZip(ENTRIES, form);
    const cut = (bytes) => read(bytes.subarray(0, -2));
    assert.deepEqual(cut(appended(older, "three", { comment: "note" })), { c: "three" });
    assert.deepEqual(cut(join(older, buildZip([ENTRIES[0]], { end: { comment: "note" } }))), {
      a: "one",
    });
    assert.throws(() => read(appended(older, "three", { size: 9999 })), refused(/does not fit/));
  }
});

test("other bytes may come before and after, with or without Zip64", () => {
  for (const zip64 of [false, true]) {
    const zip = buildZip(ENTRIES, { zip64 });
    for (const before of ["", "#!/bin/sh\n", INNER]) {
      const strays = [
        endRecord(),
        endRecord({ size: 50, count: 1 }),
        endRecord({ disk: 9, size: 1 }),
      ];
      for (const after of ["", "x", new Uint8Array(70_000), "PK\x05\x06", ...strays]) {
        assert.deepEqual(read(before, zip, after), TEXTS);
      }
    }
  }
});

test("a comment is data, even the longest, or one that is an archive", () => {
  for (const comment of ["c".repeat(65535), endRecord(), INNER, join(INNER, "more")]) {
    assert.deepEqual(read(buildZip(ENTRIES, { end: { comment } })), TEXTS);
  }
  assert.equal(ZipFile.openSync(buildZip([], { end: { comment: "né" } })).comment, "né");
});

test("a stored entry that is a zip is data, and no stand-in for a damaged archive", () => {
  const whole = buildZip([{ name: "inner.zip", content: INNER }]);
  assert.deepEqual(ZipFile.openSync(whole).readEntrySync("inner.zip"), INNER);
  assert.throws(() => read(whole.subarray(0, -1)), refused(/no end record/));
  whole[whole.length - 22 - 55] ^= 1;
  assert.throws(() => read(whole), refused(/directory is damaged/));
});

test("exactly 65,535 entries need no Zip64 record, and a count may wrap around", () => {
  const one = buildZip([{ name: "a", content: "x" }]);
  const [body, record] = [one.subarray(0, 32), one.subarray(32, -22)];
  for (const [length, count] of [[65535, 65535], [65537, 1], [65537, 65535]]) {
    const records = Buffer.alloc(length * record.length, record);
    const zip = ZipFile.openSync(
      join(body, records, endRecord({ count, size: records.length, offset: 32 })),
    );
    assert.equal(zip.entries.length, length);
  }
});

test("Zip64 fields hold whichever values did not fit", () => {
  const values = { size: 3, compressedSize: 5, offset: 32 };
  for (let subset = 1; subset < 8; subset++) {
    const keys = Object.keys(values).filter((_, i) => subset >> i & 1);
    const extras = extra(1, ...keys.map((key) => le(8, values[key])));
    const wide = Object.fromEntries(keys.map((key) => [key, 0xffffffff]));
    const entry = {
      ...ENTRIES[1],
      data: Uint8Array.of(0x2b, 0x29, 0xcf, 0x07, 0),
      ...wide,
      extras,
    };
    const zip = buildZip([{ name: "a", content: "1" }, entry], {
      zip64: true,
      extensible: le(9, 0),
    });
    assert.deepEqual(read(zip), { a: "1", b: "two" });
  }
  assert.equal(only({ size: -1, extras: extra(1, le(8, 2 ** 53 - 1)) }).size, 2 ** 53 - 1);
  assert.throws(() => only({ size: -1, extras: extra(1, le(8, 2 ** 53)) }), refused(/past 2\^53/));
});

test("a wrong count of entries is passed over, as in Python and the JDK", () => {
  for (const count of [0, 1, 3, 65535]) {
    const zip = buildZip(ENTRIES, { end: { count } });
    for (const bytes of [zip, join("#!/bin/sh\n", zip)]) {
      assert.deepEqual(read(bytes), { a: "one", b: "two" });
    }
  }
});

test("says what is wrong with an end record", () => {
  const withEnd = (end) => () => read(buildZip(ENTRIES, { end }));
  for (const bytes of ["", "PK", "text ".repeat(20_000)]) {
    assert.throws(() => read(bytes), refused(/not a zip/));
  }
  assert.throws(withEnd({ size: 47 }), refused(/1 entries, not 2/));
  assert.throws(withEnd({ size: 0, offset: 0 }), refused(/0 entries, not 2/));
  assert.throws(withEnd({ size: 0xfffffff0 }), refused(/does not fit/));
  assert.throws(withEnd({ size: 60 }), refused(/damaged at offset/));
  assert.throws(withEnd({ disk: 1 }), { code: "ENOTSUP", message: /split/ });
});

test("a name without the flag is UTF-8 if it can be, or else CP437, unless told", () => {
  assert.equal(only({ name: "é日" }).name, "é日");
  assert.equal(only({ name: [0x82, 0xe1, 0xff] }).name, "éß\u00a0");
  assert.equal(only({ name: "é" }, { encoding: "cp437" }).name, "├⌐");
  assert.equal(only({ name: [0x93, 0xfa] }, { encoding: "shift_jis" }).name, "日");
  assert.equal(only({ name: "é", flags: 0x800 }, { encoding: "cp437" }).name, "é");
  assert.equal(only({ name: [0x82], flags: 0x800 }).name, "é");
  assert.throws(() => only({}, { encoding: "klingon" }), RangeError);
});

test("names are data", () => {
  for (const name of ["../../etc/passwd", "/abs", "a\\b", "\ufeffa", "a\0b", "__proto__", ""]) {
    assert.equal(ZipFile.openSync(buildZip([{ name }])).getEntry(name).name, name);
  }
});

test("a Unicode field gives the name or comment, unless that has changed since", () => {
  const field = (id, old) => extra(id, [1], le(4, zlib.crc32(old)), "日本");
  assert.equal(only({ name: "??", extras: field(0x7075, "??") }).name, "日本");
  assert.equal(only({ name: "new", extras: field(0x7075, "??") }).name, "new");
  assert.equal(only({ comment: "?", extras: field(0x6375, "?") }).comment, "日本");
});

test("times come from NTFS, Unix or MS-DOS fields, in that order", () => {
  const time = (entry) => only(entry).lastModified;
  const stamp = (seconds) => extra(0x5455, [3], le(4, seconds));
  const ntfs = extra(0x0a, le(4, 0), extra(1, le(8, 116444736000000000n + 12345678n), le(16, 0)));
  assert.deepEqual(time({ dosTime: 0x585d_bf7d }), new Date(2024, 1, 29, 23, 59, 58));
  assert.deepEqual(time({ dosTime: 0 }), new Date(1979, 10, 30));
  assert.equal(+time({ extras: stamp(1_700_000_001) }), 1_700_000_001_000);
  assert.equal(+time({ extras: stamp(-5) }), -5000);
  assert.equal(+time({ extras: stamp(2 ** 31), dosTime: 0x7433_0000 }), 2 ** 31 * 1000);
  assert.equal(+time({ extras: extra(0x5855, le(4, 1), le(4, 2)) }), 2000);
  assert.equal(+time({ extras: join(stamp(9), ntfs) }), 1234);
});

test("extra fields that are padded or cut short are passed over", () => {
  for (const extras of [[0], [0, 0, 0, 0, 0], [0x55, 0x54, 5, 0, 1], extra(0x5455, [1])]) {
    assert.deepEqual(only({ extras }).lastModified, new Date(2024, 0, 1));
  }
});

test("a mode is given only where the attributes hold one", () => {
  assert.equal(only({ system: 3, attributes: 0o120777 * 65536 }).mode, 0o120777);
  assert.equal(only({ system: 0, attributes: 0o120777 * 65536 }).mode, undefined);
  assert.equal(only({ system: 3 }).mode, undefined);
});

test("a zip in the middle of an entry is no stand-in for an archive that is cut short", () => {
  const tar = join(new Uint8Array(512), INNER, new Uint8Array(512));
  const whole = buildZip([{ name: "backup.tar", content: tar }]);
  assert.throws(() => read(whole.subarray(0, -30)), refused(/cut short/));
});

test("a name that ends with a backslash is a directory if its attributes say so", () => {
  const zip = ZipFile.openSync(
    buildZip([{ name: "d\\", attributes: 0x10 }, { name: "f\\", attributes: 0x20 }]),
  );
  assert.deepEqual(zip.entries.map(({ isDirectory }) => isDirectory), [true, false]);
  assert.deepEqual([zip.getEntry("d").name, zip.getEntry("f")], ["d\\", null]);
});

test("a digital signature may end the directory, counted in its size or not", () => {
  const signature = join("PK\x05\x05", le(2, 5), "proof");
  assert.deepEqual(read("stub", buildZip(ENTRIES, { signature })), TEXTS);
  assert.deepEqual(read(buildZip(ENTRIES, { signature, zip64: true })), TEXTS);
  assert.deepEqual(read(buildZip(ENTRIES, { signature, end: { size: 2 * 47 } })), TEXTS);
  assert.throws(() => read(buildZip(ENTRIES, { signature: join(signature, "x") })), /damaged/);
});

test("an archive whose comment is cut short opens", () => {
  const zip = ZipFile.openSync(buildZip(ENTRIES, { end: { comment: "note" } }).subarray(0, -2));
  assert.deepEqual([textsOf(zip), zip.comment], [TEXTS, "no"]);
});

/** A channel of zeros, but for `parts`: each a position and the bytes there. */
class Sparse extends SeekableChannel {
  constructor(parts) {
    super({ writable: false });
    this.parts = parts;
  }
  onSizeSync() {
    return this.parts.at(-1)[0] + this.parts.at(-1)[1].length;
  }
  readSomeAtSync(target, position) {
    target.fill(0);
    for (const [start, bytes] of this.parts) {
      const part = bytes.subarray(
        Math.max(position - start, 0),
        Math.max(position + target.length - start, 0),
      );
      if (part.length > 0) target.set(part, Math.max(start - position, 0));
    }
    return target.length;
  }
}

/** Opens an archive with no Zip64, in which each of `gaps` is an entry between two small ones. */
function openWrapped(gaps, prefix = 0) {
  const entries = [{ name: "0", content: "x" }];
  gaps.forEach((size, i) =>
    entries.push({ name: "-", size, compressedSize: size }, { name: `${i + 1}`, content: "x" })
  );
  let offset = 0;
  const parts = entries.map((entry) => {
    const length = entry.content ? 32 : 31;
    entry.offset = offset;
    offset += length + (entry.size ?? 0);
    return [prefix + entry.offset, buildZip([entry]).subarray(0, length)];
  });
  const tail = buildZip(entries, { end: { offset } }).subarray(-22 - 47 * entries.length);
  return ZipFile.openSync(new Sparse([...parts, [prefix + offset, tail]]));
}

test("offsets that wrapped past 4 GiB are restored, or named as the cause", () => {
  const gaps = [3e9, 3e9, 2 ** 32 - 63, 4e9];
  for (const zip of [openWrapped(gaps), openWrapped(gaps, 100), openWrapped([1, 1, 1, 1], 5e9)]) {
    for (const name of "01234") assert.deepEqual(zip.readEntrySync(name), join("x"));
  }
  const lost = openWrapped([5e9]);
  assert.deepEqual(lost.readEntrySync("1"), join("x"));
  assert.throws(() => lost.readEntrySync("0"), refused(/over 4 GiB with no Zip64/));
  assert.throws(() => lost.getChannelSync("0"), refused(/over 4 GiB with no Zip64/));
});

test("a directory past a limit gets a LimitError that names the option", () => {
  const open = (options) => ZipFile.openSync(buildZip(ENTRIES), options);
  assert.equal(open({ maxEntries: 2, maxDirectorySize: 94 }).entries.length, 2);
  for (const [option, value] of [["maxEntries", 1], ["maxDirectorySize", 93]]) {
    assert.throws(() => open({ [option]: value }), { code: "ELIMIT", message: RegExp(option) });
    assert.throws(() => open({ [option]: -1 }), RangeError);
  }
});
