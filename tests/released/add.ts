/**
 * `deno task release:add [NAME]`: records a release in a new folder beside this file. The name is
 * the version in package.json, unless one is given.
 */
import assert from "node:assert/strict";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { readJson, ROOT } from "../../_tools/workspace.ts";
import { bytesOf, SAMPLES, TWINS } from "./samples.ts";

const release = process.argv[2] ?? readJson(ROOT, "package.json").version;
const folder = join(ROOT, "tests", "released", release);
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
