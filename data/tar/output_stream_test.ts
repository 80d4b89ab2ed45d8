import { ByteList } from "@millrace/bytes";
import fc from "fast-check";
import assert from "node:assert/strict";
import { test } from "node:test";
import { pattern, TWINS, webSink, writer } from "../../tests/support/awkward.ts";
import { outputContract } from "../../tests/support/output_contract.ts";
import { concat, END, tarEntry } from "../../tests/support/tar_builder.ts";
import { TAR_OUTPUT } from "../../tests/support/tar_layers.ts";
import { TarInputStream, TarOutputStream } from "./mod.ts";

outputContract("TarOutputStream, with an entry for each write", TAR_OUTPUT);

function archiveOf(...entries) {
  const list = new ByteList();
  new TarOutputStream(list).useSync((tar) => {
    for (const entry of entries) {
      tar.putNextEntrySync(entry);
      tar.writeSync(pattern(entry.size ?? 0));
    }
  });
  return list.toBytes();
}

const lastModified = new Date(9000);

test("writes plain ustar where every value fits", () => {
  const [prefix, name] = ["p".repeat(155), "n".repeat(100)];
  const owner = { uid: 0o7777777, gid: 8 };
  assert.deepEqual(
    archiveOf({ name: `${prefix}/${name}`, size: 3, lastModified, userName: "ada", ...owner }),
    concat(tarEntry({ prefix, name, mtime: 9, user: "ada", ...owner }, pattern(3)), END),
  );
  assert.deepEqual(archiveOf(), END);
});

test("chooses a type, a mode and a time", () => {
  const before = Date.now() - 1000;
  const bytes = archiveOf("a", "b/", { name: "c", type: "directory" }, {
    name: "d",
    linkName: "a",
  });
  const entries = [...new TarInputStream(bytes).entriesSync()];
  assert.deepEqual(entries.map(({ name, type, mode }) => [name, type, mode]), [
    ["a", "file", 0o644],
    ["b/", "directory", 0o755],
    ["c/", "directory", 0o755],
    ["d", "symlink", 0o777],
  ]);
  assert.ok(entries.every((entry) => entry.lastModified >= before));
});

test("any entry is read as it was written, and can be copied as it is read", () => {
  const text = (maxLength) =>
    fc.oneof(
      ...[[..."ab/"], [..."a/ =\né水😀"]].map((units) =>
        fc.string({ unit: fc.constantFrom(...units), maxLength, size: "max" })
      ),
    );
  const id = fc.oneof(fc.nat(2 ** 22), fc.maxSafeNat());
  const entry = fc.record({
    name: text(300).map((name) => `${name}z`),
    size: fc.nat(1100),
    mode: fc.nat(0o7777),
    lastModified: fc.integer({ min: -1e10, max: 1e10 }).map((seconds) => new Date(seconds * 1000)),
    uid: id,
    gid: id,
    userName: text(40),
    groupName: text(40),
    linkName: fc.oneof(fc.constant(""), text(130)),
  }).map((entry) => entry.linkName ? { ...entry, size: 0 } : entry);
  const property = fc.property(fc.array(entry, { maxLength: 3 }), (entries) => {
    const bytes = archiveOf(...entries);
    const tar = new TarInputStream(bytes);
    const found = entries.map((entry) => {
      const read = tar.nextEntrySync();
      assert.deepEqual(read, { ...read, ...entry });
      assert.deepEqual(tar.readAllBytesSync(), pattern(entry.size));
      return read;
    });
    assert.deepEqual(archiveOf(...found), bytes);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a pax record's length counts its own digits", () => {
  for (const size of [88, 89, 90, 91, 92, 987, 988, 989, 990]) {
    const name = `é${"a".repeat(size - 2)}`;
    assert.equal(new TarInputStream(archiveOf(name)).nextEntrySync().name, name);
  }
});

for (const { name: twin, call } of TWINS) {
  for (const next of ["putNextEntry", "closeEntry", "finish", "close"]) {
    test(`${next} fails the stream after an entry that is too short (${twin})`, async () => {
      const sink = writer();
      const tar = new TarOutputStream(sink);
      await call(tar, "putNextEntry", { name: "a", size: 2 });
      await call(tar, "write", 1);
      const error = { code: "EBADMSG", message: /"a": its `size` is 2 bytes, but it was given 1/ };
      await assert.rejects(call(tar, next, ...next === "putNextEntry" ? ["b"] : []), error);
      if (next !== "close") {
        await assert.rejects(call(tar, "write", 1), error);
        await assert.rejects(call(tar, "close"), error);
      }
      assert.ok(sink.bytes().length <= 513);
      assert.equal(sink.closes, 1);
    });
  }

  test(`a write past the size, or with no entry, aborts the sink (${twin})`, async () => {
    for (const [entry, code] of [["a", "EBADMSG"], ["a/", "EBADMSG"], [undefined, "EINVAL"]]) {
      const sink = webSink();
      const tar = new TarOutputStream(sink);
      if (entry) await call(tar, "putNextEntry", entry);
      await assert.rejects(call(tar, "write", 1), { code });
      await assert.rejects(tar.close(), { code });
      assert.deepEqual([sink.ending, sink.bytes().length], ["aborted", 0]);
    }
  });

  test(`refuses a bad entry, and goes on (${twin})`, async () => {
    const list = new ByteList();
    const tar = new TarOutputStream(list);
    await call(tar, "putNextEntry", { name: "a", size: 1, lastModified });
    const cases = [
      [{ name: "" }, { code: "EINVAL" }],
      [{ name: "a\0b" }, { code: "EINVAL" }],
      [{ name: "\ud800" }, { code: "EILSEQ" }],
      [{ name: "a".repeat(2 ** 20) }, { code: "EINVAL" }],
      [{ name: "a/", type: "file" }, { code: "EINVAL" }],
      [{ name: "a", type: "other" }, { code: "EINVAL" }],
      [{ name: "a", type: "link" }, { code: "EINVAL" }],
      [{ name: "a", size: -1 }, RangeError],
      [{ name: "a", uid: 0.5 }, RangeError],
      [{ name: "a", lastModified: new Date(NaN) }, RangeError],
      [{ name: "a", lastModified: 0 }, TypeError],
      [{ name: "a", mtime: new Date() }, TypeError],
      [{ size: 1 }, TypeError],
    ];
    for (const [entry, error] of cases) {
      await assert.rejects(call(tar, "putNextEntry", entry), error);
    }
    await call(tar, "write", 0);
    await call(tar, "close");
    assert.deepEqual(list.toBytes(), archiveOf({ name: "a", size: 1, lastModified }));
  });

  test(`finish ends the archive once, and leaves the sink open (${twin})`, async () => {
    const sink = writer();
    const tar = new TarOutputStream(sink);
    for (const name of ["closeEntry", "finish", "finish", "closeEntry"]) await call(tar, name);
    await assert.rejects(call(tar, "putNextEntry", "a"), { code: "EINVAL" });
    assert.deepEqual([sink.bytes(), sink.closes], [END, 0]);
    await call(tar, "close");
    assert.deepEqual([sink.bytes(), sink.closes], [END, 1]);
  });
}

test("calls that are not awaited keep their order, and the entry that they were given", async () => {
  const sink = webSink();
  const tar = new TarOutputStream(sink);
  const entry = { size: 70_000, lastModified };
  const calls = ["a", "b"].flatMap((name) => [
    tar.putNextEntry(Object.assign(entry, { name })),
    tar.write(pattern(entry.size)),
  ]);
  await Promise.all([...calls, tar.close()]);
  assert.deepEqual(sink.bytes(), archiveOf({ ...entry, name: "a" }, entry));
});
