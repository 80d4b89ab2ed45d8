/** Archives that unzip, jar and Python must accept. */
import assert from "node:assert/strict";
import { closeSync, openSync, readFileSync, statSync, writeSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import zlib from "node:zlib";
import { FileChannel } from "@millrace/channel";
import { ZipFile, ZipInputStream, ZipOutputStream } from "@millrace/data/zip";
import { seeded } from "../support/random.ts";
import { withDirectory } from "../support/scratch.ts";
import { prose } from "../support/zlib_paths.ts";
import { python, shell } from "./_tools.ts";

const TEXT = prose(300_000, seeded(1));
const READ_STREAM = fileURLToPath(new URL("ReadStream.java", import.meta.url));
const ZEROS = Buffer.alloc(2 ** 24);

/** Writes a.zip through a sink that cannot seek, and that leaves holes for runs of zeros. */
function writeArchive(directory, fill, options) {
  const file = openSync(`${directory}/a.zip`, "w");
  let position = 0;
  const sink = {
    writeSync(bytes) {
      const isHole = ZEROS.subarray(0, bytes.length).equals(bytes);
      const count = isHole ? bytes.length : writeSync(file, bytes, 0, bytes.length, position);
      position += count;
      return count;
    },
    close: () => closeSync(file),
  };
  using output = new ZipOutputStream(sink, { comment: "a comment", ...options });
  fill(output);
}

/** Has every tool, and our readers, check a.zip. `expected` holds the name and size of each entry. */
function judge(directory, expected) {
  assert.match(shell(directory, "unzip -tq a.zip"), /^No errors detected/);
  // From a file jar reads the directory, and from a pipe the local headers and all of the data.
  const names = expected.map(([name]) => `${name}\n`).join("");
  assert.equal(shell(directory, "jar tf a.zip"), names);
  assert.equal(shell(directory, "jar t < a.zip"), names);
  const streamed = shell(directory, `java -Dfile.encoding=UTF-8 "${READ_STREAM}" < a.zip`);
  assert.equal(streamed, expected.map(([name, size]) => `${size} ${name}\n`).join(""));
  const listing = python(
    directory,
    `
z = zipfile.ZipFile("a.zip")
assert z.testzip() is None and z.comment == b"a comment"
print(json.dumps([[i.filename, i.file_size] for i in z.infolist()]))`,
  );
  assert.deepEqual(JSON.parse(listing), expected);
  using zip = ZipFile.openSync(FileChannel.openSync(`${directory}/a.zip`));
  const sizeOf = (entry) => zip.getInputStream(entry).skipSync(2 ** 40);
  assert.deepEqual(zip.entries.map((entry) => [entry.name, sizeOf(entry)]), expected);
  using input = new ZipInputStream(FileChannel.openSync(`${directory}/a.zip`));
  const entries = Array.from(input.entriesSync(), ({ name }) => [name, input.skipSync(2 ** 40)]);
  assert.deepEqual(entries, expected);
}

for (const native of [false, true]) {
  test(`every kind of entry passes, and extracts with its content, time and mode (native: ${native})`, () =>
    withDirectory((directory) => {
      const lastModified = new Date("2021-03-04T05:06:07Z");
      const entries = [
        [{ name: "d/" }, 0],
        [{ name: "d/é 日本", comment: "née", mode: 0o750 }, TEXT.length],
        [{ name: "d/empty" }, 0],
        [{ name: "d/level 0", level: 0 }, TEXT.length],
        [{ name: "d/held", method: "stored" }, 1000],
        [
          { name: "d/stored", method: "stored", size: TEXT.length, crc32: zlib.crc32(TEXT) },
          TEXT.length,
        ],
        [{ name: "d/late", lastModified: new Date("2200-01-01") }, 1],
      ];
      writeArchive(directory, (output) => {
        for (const [entry, size] of entries) {
          output.putNextEntrySync({ lastModified, ...entry });
          output.writeSync(TEXT, 0, size);
          output.flushSync();
        }
      }, { native });
      judge(directory, entries.map(([{ name }, size]) => [name, size]));
      shell(
        directory,
        "TZ=XXX-9 unzip -q a.zip -d unzip; mkdir jar; cd jar; TZ=XXX-9 jar xf ../a.zip",
      );
      for (const tool of ["unzip", "jar"]) {
        for (const [{ name }, size] of entries.slice(1, -1)) {
          const path = `${directory}/${tool}/${name}`;
          assert.ok(readFileSync(path).equals(TEXT.subarray(0, size)), path);
          assert.deepEqual(statSync(path).mtime, lastModified, path);
        }
      }
      assert.equal(statSync(`${directory}/unzip/d/é 日本`).mode, 0o100750);
      assert.deepEqual(statSync(`${directory}/jar/d/late`).mtime, new Date("2200-01-01"));
    }));
}

test("65,535 entries and more pass", { timeout: 300_000 }, () =>
  withDirectory((directory) => {
    for (const length of [65535, 65537]) {
      const expected = Array.from({ length }, (_, i) => [`${i}/`, 0]);
      writeArchive(directory, (output) =>
        expected.forEach(([name]) => output.putNextEntrySync(name)));
      judge(directory, expected);
    }
  }));

test(
  "entries of over 4 GiB pass, stored and deflated, and one after them",
  { timeout: 900_000 },
  () =>
    withDirectory((directory) => {
      const parts = Array(257).fill(ZEROS);
      const size = parts.length * ZEROS.length;
      const crc32 = parts.reduce((crc, part) => zlib.crc32(part, crc), 0);
      writeArchive(directory, (output) => {
        for (
          const entry of [{ name: "stored", method: "stored", size, crc32 }, {
            name: "deflated",
            level: 1,
          }]
        ) {
          output.putNextEntrySync(entry);
          for (const part of parts) output.writeSync(part);
        }
        output.putNextEntrySync("after");
        output.writeSync(TEXT);
      });
      judge(directory, [["stored", size], ["deflated", size], ["after", TEXT.length]]);
    }),
);
