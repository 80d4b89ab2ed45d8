/** What a program ships, with no help from a `sideEffects` flag. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { bundleAsFromJsr, BUNDLED } from "../support/bundles.ts";
import { PROJECT } from "./bundle.ts";

const bundle = (program) =>
  bundleAsFromJsr(`${PROJECT}tests/edge/node_modules/.bin/esbuild`, PROJECT, program);

/** In gzipped bytes: a little over today's sizes, so that growth has to be decided on. */
const CEILINGS = { DataInputStream: 25_500, TextReader: 13_500, HttpChannel: 25_750, Crc32: 6000 };

for (const [name, entry] of Object.entries(BUNDLED)) {
  test(`a bundle of ${name} is at most ${CEILINGS[name]} bytes`, () => {
    const { length } = gzipSync(bundle(`export { ${name} } from "${entry}";`), { level: 9 });
    assert.ok(length <= CEILINGS[name], `${length} bytes`);
  });
}

test("an entry point that is loaded and not used leaves no class in a bundle", () => {
  // Gzip and zip are left out, because pako has side effects of its own.
  const plain = [
    "bytes",
    "channel",
    "descriptor",
    "streams",
    "streams/file",
    "streams/zstd",
    "data",
    "data/object",
    "data/tar",
    "channel/native",
  ];
  for (const entry of plain) {
    const left = String(bundle(`import "@millrace/${entry}";`));
    assert.ok(left.length < 1500 && !/\bclass\b/.test(left), `${entry}: ${left.slice(0, 300)}`);
  }
});
