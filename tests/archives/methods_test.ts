/** Deflate64 as 7-Zip writes and reads it, and other methods through the `methods` option. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { pipeline } from "node:stream";
import { test } from "node:test";
import zlib from "node:zlib";
import { ZipFile } from "@millrace/data/zip";
import { TWINS } from "../support/awkward.ts";
import { run } from "../support/java.ts";
import { seeded } from "../support/random.ts";
import { withDirectory } from "../support/scratch.ts";
import { buildZip, deflate64, FAR_MATCHES } from "../support/zip_builder.ts";
import { join, prose } from "../support/zlib_paths.ts";
import { shell } from "./_tools.ts";

const NOISE = seeded(4).bytes(60_000);
const FILES = {
  text: prose(600_000, seeded(5)),
  far: join(NOISE, NOISE, NOISE.subarray(20_000), NOISE),
  mixed: join(seeded(6).bytes(200_000), new Uint8Array(300_000), NOISE),
  short: join("abc".repeat(20)),
};
const same = (actual, expected) => assert.ok(Buffer.from(actual).equals(expected));

test(
  "reads the Deflate64 that 7-Zip writes",
  { timeout: 120_000 },
  () =>
    withDirectory(async (directory) => {
      for (const [name, bytes] of Object.entries(FILES)) {
        writeFileSync(`${directory}/${name}`, bytes);
      }
      for (const level of [1, 5, 9]) {
        const names = Object.keys(FILES).join(" ");
        shell(directory, `7z a -tzip -mm=Deflate64 -mx=${level} ${level}.zip ${names}`);
        const bytes = readFileSync(`${directory}/${level}.zip`);
        const zip = ZipFile.openSync(bytes);
        assert.deepEqual(
          zip.entries.map(({ method }) => method),
          [9, 9, 9, 9],
        );
        // Only matches from past deflate's 32 KiB can make it this small.
        assert.ok(zip.getEntry("far").compressedSize < 2 * NOISE.length);
        for (const { call } of TWINS) {
          for (const name in FILES) same(await call(zip, "readEntry", name), FILES[name]);
        }
      }
    }),
);

test("7-Zip reads the longest matches as we do", () =>
  withDirectory((directory) => {
    const bytes = buildZip([{ name: "a", method: 9, ...deflate64(FAR_MATCHES) }]);
    writeFileSync(`${directory}/a.zip`, bytes);
    same(ZipFile.openSync(bytes).readEntrySync("a"), run("7z", ["e", "-so", `${directory}/a.zip`]));
  }));

test("streams 1 GiB of Deflate64 in constant memory", { timeout: 300_000 }, () => {
  const match = { length: 65536, distance: 1 };
  // A match takes 29 bits, so eight of them are 29 bytes that can be repeated.
  const { data: sample } = deflate64([0, ...Array(16).fill(match)]);
  const data = join(
    sample.subarray(0, 2),
    Buffer.alloc(29 * 2046, sample.subarray(2, 31)),
    sample.subarray(2),
  );
  const [target, size] = [new Uint8Array(65536), 2 ** 30 + 1];
  let crc32 = zlib.crc32(target.subarray(0, 1));
  for (let i = 0; i < 2 ** 14; i++) crc32 = zlib.crc32(target, crc32);
  const zip = ZipFile.openSync(buildZip([{ name: "a", method: 9, data, size, crc32 }]));
  const [input, before] = [zip.getInputStream("a"), process.memoryUsage().rss];
  let total = 0;
  for (let count; (count = input.readSync(target)) !== null;) total += count;
  assert.equal(total, size);
  assert.ok(process.memoryUsage().rss - before < 2 ** 26);
});

test("zstd comes through `methods`, and a second frame, which node:zlib loses, is an error", async () => {
  const methods = {
    93: (compressed) => pipeline(compressed, zlib.createZstdDecompress(), () => {}),
  };
  const frame = zlib.zstdCompressSync(FILES.text);
  const zip = ZipFile.openSync(
    buildZip([
      { name: "one", method: 93, content: FILES.text, data: frame },
      { name: "bad", method: 93, content: FILES.text, data: NOISE },
      { name: "two", method: 93, content: join(FILES.text, FILES.text), data: join(frame, frame) },
    ]),
    { methods },
  );
  same(await zip.readEntry("one"), FILES.text);
  await assert.rejects(zip.readEntry("bad"), { name: "FormatError", message: /decoder failed/ });
  await assert.rejects(zip.readEntry("two"), { name: "FormatError" });
});
