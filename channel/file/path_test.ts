import assert from "node:assert/strict";
import { chmodSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { FilePath } from "@millrace/channel";
import { TWINS } from "../../tests/support/awkward.ts";
import { withDirectory } from "../../tests/support/scratch.ts";

test("takes a path apart without the disk", () => {
  const parts = ({ path, parent, name, isAbsolute }) => [path, parent, name, isAbsolute];
  assert.deepEqual(parts(new FilePath("//a//../b/")), ["/a/../b", "/a/..", "b", true]);
  assert.deepEqual(parts(new FilePath("a", "/b")), ["a/b", "a", "b", false]);
  assert.deepEqual(parts(new FilePath("/")), ["/", null, "", true]);
  assert.equal(new FilePath("a").absolutePath, `${process.cwd()}/a`);
  assert.deepEqual([FilePath.separator, FilePath.pathSeparator], ["/", ":"]);
  assert.throws(() => new FilePath(7), TypeError);
});

test("any name survives a URL", () => {
  const file = new FilePath("/a b/100%/#?\\é:");
  assert.ok(new FilePath(file.toURL()).equals(file));
  assert.equal(file.equals(file.path), false);
});

for (const { name, call } of TWINS) {
  const check = (title, body) =>
    test(`${title} (${name})`, () =>
      withDirectory((root) => body((child) => new FilePath(root, child))));

  check("makes, lists, renames and deletes", async (at) => {
    assert.deepEqual([await call(at("a/b"), "mkdirs"), await call(at("a/b"), "mkdirs")], [
      true,
      false,
    ]);
    writeFileSync(at("f").path, "four");
    await call(at("f"), "renameTo", at("a/g"));
    await call(at("a/g"), "setLastModified", 1_700_000_000_123);
    assert.deepEqual([await call(at("a/g"), "length"), await call(at("a/g"), "lastModified")], [
      4,
      1_700_000_000_123,
    ]);
    assert.deepEqual(await call(at("a"), "list"), ["b", "g"]);
    assert.deepEqual(await call(at("a"), "list", (entry) => entry > "b"), ["g"]);
    assert.deepEqual(await call(at("a"), "listFiles", (file) => file.isFileSync()), [at("a/g")]);
    await assert.rejects(call(at("a"), "listFiles", (file) => file.isFile()), TypeError);
    for (const path of ["a/g", "a/b", "a"]) await call(at(path), "delete");
    assert.deepEqual(await call(at(""), "list"), []);
    const total = await call(at(""), "totalSpace");
    for (const space of ["freeSpace", "usableSpace"]) {
      const bytes = await call(at(""), space);
      assert.ok(bytes > 0 && bytes <= total);
    }
  });

  check("a failed change throws its cause", async (at) => {
    await call(at("a/b"), "mkdirs");
    await call(at("f"), "createNewFile");
    for (
      const [path, method, code] of [
        ["a", "mkdir", "EEXIST"],
        ["x/y", "mkdir", "ENOENT"],
        ["f", "mkdirs", "EEXIST"],
        ["f/y", "mkdirs", "ENOTDIR"],
        ["a", "delete", "ENOTEMPTY"],
        ["x", "delete", "ENOENT"],
        ["x/y", "createNewFile", "ENOENT"],
        ["x\0", "mkdir", "EINVAL"],
      ]
    ) await assert.rejects(call(at(path), method), { code, path: at(path).path });
    await assert.rejects(call(at("f"), "renameTo", at("a")), { code: "EISDIR" });
  });

  check("what is not there answers false, 0 or null", async (at) => {
    symlinkSync("loop", at("loop").path);
    for (const file of [at("x"), at("loop"), at("x\0"), at("x".repeat(300)), new FilePath("")]) {
      const questions = [
        "exists",
        "isFile",
        "isDirectory",
        "canRead",
        "length",
        "freeSpace",
        "list",
      ];
      const answers = await Promise.all(questions.map((question) => call(file, question)));
      assert.deepEqual(answers, [false, false, false, false, 0, 0, null]);
    }
  });

  check("resolves a link before the .. that follows, and deletes just the link", async (at) => {
    await call(at("a/b"), "mkdirs");
    symlinkSync("a/b", at("link").path);
    assert.equal(await call(at("link/../new/./x/.."), "canonicalPath"), at("a/new").path);
    await call(at("link"), "delete");
    assert.equal(await call(at("a/b"), "isDirectory"), true);
  });

  check(
    "the kernel says what may be read and written, and the file stays as it was",
    async (at) => {
      const file = at("f");
      writeFileSync(file.path, "four");
      const isRoot = process.getuid() === 0;
      for (
        const [mode, expected] of [[0o600, [true, true]], [0o400, [true, isRoot]], [0, [
          isRoot,
          isRoot,
        ]]]
      ) {
        chmodSync(file.path, mode);
        assert.deepEqual([await call(file, "canRead"), await call(file, "canWrite")], expected);
      }
      assert.equal(await call(file, "length"), 4);
    },
  );

  check("a temporary file is new, and its owner's alone", async (at) => {
    const make = (prefix) => call(FilePath, "createTempFile", prefix, undefined, at(""));
    const [first, second] = [await make("t"), await make("t")];
    assert.match(first.name, /^t\d+\.tmp$/);
    assert.notEqual(first.name, second.name);
    assert.equal(statSync(first.path).mode & 0o777, 0o600);
    await call(first, "setReadable", true, false);
    await call(first, "setWritable", false);
    assert.equal(statSync(first.path).mode & 0o777, 0o444);
    await assert.rejects(make("../t"), { code: "EINVAL" });
  });
}

test("takes null where Java does", () => {
  assert.equal(new FilePath(new FilePath("a").parent, "b").path, "b");
  const file = FilePath.createTempFileSync("abc", null);
  file.deleteSync();
  assert.match(file.name, /\.tmp$/);
});
