/** `deno task api:released`: fails if a declaration of any release is no longer offered. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { RELEASES } from "../tests/released/releases.ts";
import { findBreaks } from "./compatibility.ts";
import { WORKSPACE } from "./typescript.ts";

if (RELEASES.length === 0) throw new Error("Cannot compare: tests/released/ holds no release");
for (const { version, folder } of RELEASES) {
  const api = join(folder, "api");
  const texts = readdirSync(api).map((name) => readFileSync(join(api, name), "utf8"));
  const breaks = findBreaks(texts, WORKSPACE);
  for (const { subject, reason } of breaks) {
    console.error(`${subject} breaks programs written for ${version}:\n  ${reason}\n`);
  }
  if (breaks.length > 0) process.exitCode = 1;
  else console.log(`Every declaration of ${version} is still offered`);
}
