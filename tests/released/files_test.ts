import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { RELEASES } from "./releases.ts";
import { bytesOf, SAMPLES, TWINS } from "./samples.ts";

test("there are releases, and each has files", () => {
  assert.notEqual(RELEASES.length, 0);
  for (const { folder } of RELEASES) assert.notEqual(readdirSync(join(folder, "files")).length, 0);
});

for (const { version, folder } of RELEASES) {
  for (const name of readdirSync(join(folder, "files"))) {
    const sample = SAMPLES[name];
    const read = () => new Uint8Array(readFileSync(join(folder, "files", name)));
    for (const [twin, call] of Object.entries(TWINS)) {
      test(`${name} of ${version} opens whole (${twin})`, () => sample.check(read(), call));
      if (!sample.isPinned) continue;
      test(`${name} is still written as ${version} wrote it (${twin})`, async () => {
        assert.deepEqual(await bytesOf(sample, call), read());
      });
    }
  }
}
