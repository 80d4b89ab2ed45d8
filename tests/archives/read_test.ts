/** Archives made by zip, jar and Python. */
import assert from "node:assert/strict";
import { mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { FileChannel } from "@millrace/channel";
import { ZipFile } from "@millrace/data/zip";
import { utf8 } from "../support/awkward.ts";
import { seeded } from "../support/random.ts";
import { withDirectory } from "../support/scratch.ts";
import { onBothPaths, prose } from "../support/zlib_paths.ts";
import { python, shell } from "./_tools.ts";

const CHANGED = new Date("2021-03-04T05:06:08Z");
const FILES = {
  "d/text": prose(400_000, seeded(1)),
  "d/noise": seeded(2).bytes(70_000),
  "d/empty": new Uint8Array(),
  "d/é 日本": utf8("named"),
};

const open = (directory) => ZipFile.openSync(FileChannel.openSync(`${directory}/a.zip`));

/** Lays out `FILES`, and calls `use` with the archive that `make` leaves in a.zip. */
function withArchive(make, use) {
  return withDirectory((directory) => {
    mkdirSync(`${directory}/d`);
    for (const [name, bytes] of Object.entries(FILES)) {
      writeFileSync(`${directory}/${name}`, bytes);
      utimesSync(`${directory}/${name}`, CHANGED, CHANGED);
    }
    make(directory);
    using zip = open(directory);
    use(zip);
  });
}

const byShell = (script) => (directory) => shell(directory, script);
const byPython = (target, { setup = "", method = "DEFLATED" } = {}) => (directory) =>
  python(
    directory,
    `${setup}
with zipfile.ZipFile(${target}, "w", zipfile.ZIP_${method}) as z:
    for name in ${JSON.stringify(Object.keys(FILES))}: z.write(name)`,
  );
const PIPE = `import subprocess, atexit
cat = subprocess.Popen("cat > a.zip", shell=True, stdin=subprocess.PIPE)
atexit.register(cat.communicate)`;

const MAKERS = {
  "zip": byShell("zip -qr a.zip d"),
  "zip, stored and with only MS-DOS times": byShell("zip -qr0X a.zip d"),
  "zip, to a pipe": byShell("zip -qr - d | cat > a.zip"),
  "zip, with Zip64 forced": byShell("zip -qr -fz a.zip d"),
  "zip, with a comment": byShell("echo note | zip -qrz a.zip d"),
  "zip, between other bytes": byShell("zip -qr -fz b.zip d; cat d/noise b.zip d/text > a.zip"),
  "zip, self-extracting": byShell("zip -qr b.zip d; cat d/noise b.zip > a.zip; zip -qA a.zip"),
  "jar": byShell("jar cf a.zip d"),
  "jar, stored": byShell("jar c0f a.zip d"),
  "Python": byPython('"a.zip"'),
  "Python, stored to a pipe": byPython("cat.stdin", { setup: PIPE, method: "STORED" }),
  "Python, with Zip64 to a pipe": byPython("cat.stdin", {
    setup: `${PIPE}\nzipfile.ZIP64_LIMIT = 4`,
  }),
};

onBothPaths(() => {
  for (const [maker, make] of Object.entries(MAKERS)) {
    test(`reads an archive made by ${maker}`, () =>
      withArchive(make, (zip) => {
        for (const entry of zip.entries) assert.equal(zip.readEntrySync(entry).length, entry.size);
        for (const [name, bytes] of Object.entries(FILES)) {
          assert.ok(Buffer.from(bytes).equals(zip.getInputStream(name).readAllBytesSync()), name);
          assert.deepEqual(zip.getEntry(name).lastModified, CHANGED);
        }
      }));
  }
});

test("zip's UTC time holds in any zone, and its modes are kept", () =>
  withArchive(byShell("chmod 750 d/text; ln -s text d/link; TZ=XXX-9 zip -qry a.zip d"), (zip) => {
    assert.deepEqual(zip.getEntry("d/text").lastModified, CHANGED);
    assert.deepEqual(["d/text", "d/link"].map((name) => zip.getEntry(name).mode), [
      0o100750,
      0o120777,
    ]);
  }));

test("names what it cannot read", async () => {
  const cases = [
    [byShell("zip -qr -P secret a.zip d"), /encrypted/],
    [byShell("zip -qr -Z bzip2 a.zip d"), /bzip2/],
  ];
  for (const [make, message] of cases) {
    await withArchive(
      make,
      (zip) => assert.throws(() => zip.readEntrySync("d/text"), { code: "ENOTSUP", message }),
    );
  }
  const split = withArchive(byShell("zip -qr -s 64k a.zip d"), () => {});
  await assert.rejects(split, { code: "ENOTSUP", message: /split/ });
});

test("code page 437 is Python's", () =>
  withDirectory((directory) => {
    const expected = python(
      directory,
      `
with zipfile.ZipFile("a.zip", "w") as z: z.comment = bytes(range(256))
print(json.dumps(bytes(range(256)).decode("cp437")))`,
    );
    using zip = open(directory);
    assert.equal(zip.comment, JSON.parse(expected));
  }));

test("reads Python's archives of 65,535 entries and more", () =>
  withDirectory((directory) => {
    for (const count of [65535, 70_000]) {
      python(
        directory,
        `
with zipfile.ZipFile("a.zip", "w") as z:
    for i in range(${count}): z.writestr(str(i), str(i))`,
      );
      using zip = open(directory);
      assert.equal(zip.entries.length, count);
      assert.deepEqual(zip.readEntrySync(`${count - 1}`), utf8(`${count - 1}`));
    }
  }));

test("reads a directory that is too large for one piece", () =>
  withDirectory((directory) => {
    python(
      directory,
      `
with zipfile.ZipFile("a.zip", "w") as z:
    for i in range(600):
        info = zipfile.ZipInfo(str(i))
        info.comment = b"c" * (60000 + i)
        z.writestr(info, "")`,
    );
    using zip = open(directory);
    const lengths = zip.entries.map(({ comment }) => comment.length);
    assert.deepEqual(lengths, Array.from({ length: 600 }, (_, i) => 60000 + i));
  }));

test("the advice for a split archive works", () =>
  withDirectory((directory) => {
    writeFileSync(`${directory}/noise`, FILES["d/noise"]);
    shell(directory, "zip -q -s 64k in.zip noise; cat in.z01 in.zip > a.zip");
    let advice;
    assert.throws(() => open(directory), ({ message }) => !!(advice = /`(.*)`/.exec(message)[1]));
    shell(directory, `${advice}; mv whole.zip a.zip`);
    using zip = open(directory);
    assert.deepEqual(zip.readEntrySync("noise"), FILES["d/noise"]);
  }));
