/** `deno task release:add`: records the version in package.json, in a new folder beside this file. */
import assert from "node:assert/strict";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readJson, ROOT } from "../../_tools/workspace.ts";
import { bytesOf, SAMPLES, TWINS } from "./samples.ts";

const folder = join(ROOT, "tests", "released", readJson(ROOT, "package.json").version);
// This throws if the folder exists: a release's record is never written twice.
mkdirSync(folder);
cpSync(join(ROOT, "api"), join(folder, "api"), { recursive: true });
mkdirSync(join(folder, "files"));
for (const [name, sample] of Object.entries(SAMPLES)) {
  const bytes = await bytesOf(sample, TWINS.sync);
  assert.deepEqual(await bytesOf(sample, TWINS.async), bytes, `The twins differ on ${name}`);
  await sample.check(bytes, TWINS.sync);
  writeFileSync(join(folder, "files", name), bytes);
}
