/** What other programs send to a pipe, read as it arrives. */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { ZipInputStream } from "@millrace/data/zip";
import { utf8 } from "../support/awkward.ts";
import { seeded } from "../support/random.ts";
import { withDirectory } from "../support/scratch.ts";
import { buildZip } from "../support/zip_builder.ts";
import { prose } from "../support/zlib_paths.ts";
import { env } from "./_tools.ts";

const FILES = {
  "d/text": prose(400_000, seeded(1)),
  "d/noise": seeded(2).bytes(70_000),
  "d/empty": new Uint8Array(),
  "d/é 日本": utf8("named"),
  "d/inner": buildZip(
    [0, 8].map((method) => ({ name: "a", content: "x", method, descriptor: 16 })),
  ),
};

/** Gives the files of the archive that `script` prints. One that cannot be read gives its code. */
const filesFrom = (script) =>
  withDirectory(async (cwd) => {
    mkdirSync(`${cwd}/d`);
    for (const [name, bytes] of Object.entries(FILES)) writeFileSync(`${cwd}/${name}`, bytes);
    const stdio = ["ignore", "pipe", "inherit"];
    const child = spawn("bash", ["-eo", "pipefail", "-c", `${script} | cat`], { cwd, env, stdio });
    const [exit, files] = [once(child, "exit"), {}];
    await using zip = new ZipInputStream(child.stdout);
    for await (const { name, isDirectory } of zip.entries()) {
      if (!isDirectory) files[name] = await zip.readAllBytes().catch(({ code }) => code);
    }
    assert.equal((await exit)[0], 0);
    return files;
  });

const python = (method, zip64 = "False") =>
  `python3 -c 'import glob, sys, zipfile
with zipfile.ZipFile(sys.stdout.buffer, "w", zipfile.ZIP_${method}) as z:
    for name in glob.glob("d/*"):
        with z.open(name, "w", force_zip64=${zip64}) as entry: entry.write(open(name, "rb").read())'`;

for (
  const [maker, script] of Object.entries({
    "Python": python("DEFLATED"),
    "Python, stored": python("STORED"),
    "Python, with Zip64": python("DEFLATED", "True"),
    "Python, stored with Zip64": python("STORED", "True"),
    "zip": "zip -qr - d",
    "zip, stored": "zip -qr0 - d",
    "zip, from a file with Zip64": "zip -qr -fz a.zip d; cat a.zip",
    "zip, self-extracting": "zip -qr b.zip d; cat d/noise b.zip > a.zip; zip -qA a.zip; cat a.zip",
    "jar": "jar cM d",
    "jar, stored": "jar c0M d",
    "7-Zip, in Deflate64": "7z a -tzip -mm=Deflate64 a.zip d > log; cat a.zip",
  })
) {
  test(`streams an archive made by ${maker}`, { timeout: 60_000 }, async () => {
    assert.deepEqual(await filesFrom(script), FILES);
  });
}

test("streams what zip makes of its own standard input", async () => {
  for (const name of ["d/text", "d/empty"]) {
    assert.deepEqual(await filesFrom(`cat ${name} | zip -q - -`), { "-": FILES[name] });
  }
});

test("passes over entries that are encrypted, or have no decoder", async () => {
  const refused = Object.fromEntries(Object.keys(FILES).map((name) => [name, "ENOTSUP"]));
  for (const script of ["zip -qr -P secret - d", "zip -qr0 -P secret - d", python("BZIP2")]) {
    assert.deepEqual(await filesFrom(script), refused);
  }
});

test("streams an archive whose offsets wrapped past 4 GiB", { timeout: 300_000 }, () => {
  const [zeros, size] = [new Uint8Array(2 ** 24), 2 ** 31];
  // A method with no decoder is passed over without a CRC, which keeps this quick.
  const entries = [0, 1].map((i) => ({
    name: `${i}`,
    method: 12,
    size,
    compressedSize: size,
    offset: i * (31 + size),
  }));
  const parts = entries.flatMap((
    entry,
  ) => [buildZip([entry]).subarray(0, 31), ...Array(size / zeros.length).fill(zeros)]);
  const tail = buildZip(entries, { end: { offset: 2 * (31 + size) } }).subarray(62);
  const zip = new ZipInputStream([...parts, tail]);
  assert.deepEqual(Array.from(zip.entriesSync(), (entry) => entry.headerOffset), [0, 31 + size]);
});
