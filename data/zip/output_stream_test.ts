import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { ByteList } from "@millrace/bytes";
import { TWINS, utf8, webSink, writer } from "../../tests/support/awkward.ts";
import { outputContract } from "../../tests/support/output_contract.ts";
import { seeded } from "../../tests/support/random.ts";
import { textsOf } from "../../tests/support/zip_builder.ts";
import { prose } from "../../tests/support/zlib_paths.ts";
import { DataOutputStream } from "../mod.ts";
import { ZipFile, ZipOutputStream } from "./mod.ts";

const TEXT = prose(100_000, seeded(11));

for (const native of [false, true]) {
  outputContract(`ZipOutputStream (native: ${native})`, {
    wrap(sink, options) {
      const output = new ZipOutputStream(sink, { ...options, native });
      // It fails only if the signal has aborted, which the next call reports too.
      output.putNextEntry("a").catch(() => {});
      return output;
    },
    decode: (bytes) => ZipFile.openSync(bytes).readEntrySync("a"),
  });
}

/** Writes `entries`, each with the same content, and opens the result. */
function roundTrip(entries, content = TEXT, options = {}) {
  const list = new ByteList();
  const output = new ZipOutputStream(list, options);
  for (const entry of entries) {
    output.putNextEntrySync(entry);
    output.writeSync(content);
  }
  output.closeSync();
  return ZipFile.openSync(list.view());
}

test("an archive with no entries is just an end record", () => {
  assert.deepEqual(roundTrip([]).entries, []);
});

test("keeps everything that is said of an entry, and an entry that was read will do", () => {
  const lastModified = new Date("2024-02-29T12:34:57Z");
  const init = { name: "dir/é日😀", comment: "née", lastModified, mode: 0o751, method: "stored" };
  const zip = roundTrip([init], TEXT, { comment: "all of it ✓" });
  assert.equal(zip.comment, "all of it ✓");
  assert.deepEqual(zip.entries, [{
    ...init,
    mode: 0o100751,
    size: TEXT.length,
    compressedSize: TEXT.length,
    crc32: zlib.crc32(TEXT),
    headerOffset: 0,
    isDirectory: false,
    isEncrypted: false,
  }]);
  assert.deepEqual(roundTrip(zip.entries).entries, zip.entries);
});

test("fills in what is not said", () => {
  const [directory, file, link] =
    roundTrip(["d/", "f", { name: "l", mode: 0o120777 }], utf8("")).entries;
  assert.deepEqual([directory.method, directory.mode], ["stored", 0o40755]);
  assert.deepEqual([file.method, file.mode, link.mode], ["deflated", 0o100644, 0o120777]);
  assert.ok(Math.abs(Date.now() - file.lastModified) < 60_000);
});

test("keeps times that MS-DOS and 32-bit Unix cannot", () => {
  for (const year of [1700, 1901, 1969, 1970, 1979, 2038, 2039, 2108, 9999]) {
    const lastModified = new Date(Date.UTC(year, 5, 1, 2, 3, 5));
    assert.deepEqual(
      roundTrip([{ name: "a", lastModified }], 0).entries[0].lastModified,
      lastModified,
    );
  }
});

test("an entry's level holds for that entry alone", () => {
  for (const native of [false, true]) {
    const zip = roundTrip(["a", { name: "b", level: 0 }, "c", { name: "d", level: 9 }], TEXT, {
      level: 1,
      native,
    });
    const [a, b, c, d] = zip.entries.map((entry) => entry.compressedSize);
    assert.ok(a === c && b > TEXT.length && d < a);
    for (const entry of zip.entries) assert.ok(Buffer.from(TEXT).equals(zip.readEntrySync(entry)));
  }
});

test("native entries of any size follow each other, to the same bytes in any mix of twins", async () => {
  const content = prose(1_200_000, seeded(12));
  const sizes = [5, content.length, 0, 3000, 5, 2 ** 18, 300_000, 7];
  const lastModified = new Date("2024-01-01");
  const archives = [];
  for (const twins of [[TWINS[0]], [TWINS[1]], TWINS, TWINS.toReversed()]) {
    const list = new ByteList();
    const output = new ZipOutputStream(list, { native: true, level: 1 });
    for (const [i, size] of sizes.entries()) {
      const method = size === 3000 ? "stored" : "deflated";
      await twins[0].call(output, "putNextEntry", { name: `${i}`, method, lastModified });
      const head = Math.min(size, i);
      await twins.at(-1).call(output, "write", content, 0, head);
      if (i % 2 === 0) await twins[0].call(output, "flush");
      await twins.at(-1).call(output, "write", content, head, size - head);
    }
    await twins[0].call(output, "close");
    archives.push(list);
  }
  assert.ok(archives.every((list) => list.equals(archives[0])));
  const zip = ZipFile.openSync(archives[0].view());
  for (const [i, size] of sizes.entries()) {
    assert.ok(Buffer.from(zip.readEntrySync(`${i}`)).equals(content.subarray(0, size)));
  }
});

test("options that would be passed over are refused", () => {
  for (const options of [9, "UTF-8", { strategy: 1 }, { native: 1 }]) {
    assert.throws(() => new ZipOutputStream(new ByteList(), options), TypeError);
  }
});

test("a stored entry streams if its size and CRC are given, and is held if not", () => {
  for (
    const totals of [{ size: TEXT.length, crc32: zlib.crc32(TEXT) | 0 }, { size: TEXT.length }]
  ) {
    const list = new ByteList();
    const output = new ZipOutputStream(list);
    output.putNextEntrySync({ name: "a", method: "stored", ...totals });
    output.writeSync(TEXT);
    output.flushSync();
    assert.equal(list.length > TEXT.length, "crc32" in totals);
    output.closeSync();
    assert.equal(ZipFile.openSync(list.view()).readEntrySync("a").length, TEXT.length);
  }
});

test("a size of over 4 GiB that is known in advance puts Zip64 in the local header", () => {
  const list = new ByteList();
  const output = new ZipOutputStream(list);
  output.putNextEntrySync({ name: "a", size: 2 ** 32 });
  output.flushSync();
  const header = Buffer.from(list.view());
  assert.deepEqual([header[4], header.readInt32LE(22), header.readUInt32LE(31)], [
    45,
    -1,
    0x10_0001,
  ]);
});

for (const { name, call } of TWINS) {
  test(`a refused entry leaves the open one as it was (${name})`, async () => {
    const list = new ByteList();
    const output = new ZipOutputStream(list);
    await call(output, "putNextEntry", "a");
    const refusals = [
      ["a", { code: "EEXIST" }],
      ["", { code: "EINVAL" }],
      ["é".repeat(32768), { code: "EINVAL" }],
      ["\ud800", { code: "EILSEQ" }],
      [undefined, TypeError],
      [{ name: "b", method: 12 }, { code: "ENOTSUP" }],
      [{ name: "b", lastModified: 5 }, TypeError],
      ...[{ level: 10 }, { size: -1 }, { crc32: 0.5 }, { mode: 65536 }, {
        lastModified: new Date(NaN),
      }]
        .map((fields) => [{ name: "b", ...fields }, RangeError]),
    ];
    for (const [entry, error] of refusals) {
      await assert.rejects(call(output, "putNextEntry", entry), error);
    }
    await call(output, "write", utf8("one"));
    for (const method of ["closeEntry", "closeEntry", "flush", "finish"]) {
      await call(output, method);
    }
    await assert.rejects(call(output, "putNextEntry", "b"), {
      code: "EINVAL",
      message: /finished/,
    });
    await call(output, "close");
    assert.deepEqual(textsOf(ZipFile.openSync(list.view())), { a: "one" });
  });

  test(`a wrong size or CRC, or a write with no entry, leaves no directory (${name})`, async () => {
    const faults = [[{ size: 2 }, /over 2 bytes/], [{ size: 4 }, /3 bytes, not 4/], [
      { crc32: 1 },
      /CRC-32/,
    ], [null, /no entry is open/]];
    for (const [fields, message] of faults) {
      const sink = writer();
      const output = new ZipOutputStream(sink);
      if (fields) await call(output, "putNextEntry", { name: "a", ...fields });
      await assert.rejects(
        call(output, "write", utf8("one")).then(() => call(output, "closeEntry")),
        message,
      );
      await assert.rejects(call(output, "putNextEntry", "b"), message);
      await assert.rejects(call(output, "close"), message);
      assert.throws(() => ZipFile.openSync(sink.bytes()), /no end record/);
      assert.equal(sink.closes, 1);
    }
  });
}

test("calls take effect in order, awaited or not", async () => {
  const sink = webSink();
  const output = new ZipOutputStream(sink);
  const init = { name: "" };
  const calls = ["a", "b", "c"].flatMap((name) => [
    output.putNextEntry(Object.assign(init, { name })),
    output.write(utf8(name)),
    output.flush(),
  ]);
  await Promise.all([...calls, output.close()]);
  assert.deepEqual(textsOf(ZipFile.openSync(sink.bytes())), { a: "a", b: "b", c: "c" });
});

test("a Sync call that would wait adds no entry", async () => {
  const sink = webSink();
  const output = new ZipOutputStream(sink, { level: 0 });
  output.putNextEntrySync("a");
  output.writeSync(TEXT);
  assert.throws(() => output.putNextEntrySync("b"), { message: /await putNextEntry\(\)/ });
  await output.putNextEntry("b");
  await output.close();
  assert.deepEqual(ZipFile.openSync(sink.bytes()).entries.map(({ size }) => size), [
    TEXT.length,
    0,
  ]);
});

test("a data stream that is kept open writes one entry", () => {
  const list = new ByteList();
  const output = new ZipOutputStream(list);
  for (const name of ["a", "b"]) {
    output.putNextEntrySync(name);
    using data = new DataOutputStream(output, { keepOpen: true });
    data.writeBytesSync(name);
  }
  output.closeSync();
  assert.deepEqual(textsOf(ZipFile.openSync(list.view())), { a: "a", b: "b" });
});

test("extraFields: false puts the content straight after the name", () => {
  const list = new ByteList();
  const output = new ZipOutputStream(list);
  const lastModified = new Date(2024, 1, 29, 12, 34, 57);
  const init = { name: "mimetype", method: "stored", extraFields: false, lastModified };
  assert.throws(() => output.putNextEntrySync({ ...init, extraFields: 0 }), TypeError);
  assert.throws(() => output.putNextEntrySync({ ...init, size: 2 ** 32 }), { code: "EINVAL" });
  output.putNextEntrySync(init);
  output.writeSync(utf8("text"));
  output.closeSync();
  assert.deepEqual(list.toBytes().slice(28, 42), utf8("\0\0mimetypetext"));
  assert.equal(list.length, 42 + 46 + 8 + 22);
  assert.equal(+ZipFile.openSync(list.view()).entries[0].lastModified, lastModified - 1000);
});
