/**
 * `deno task bench:census [PATTERN] [RUNTIME...]`: times every read and write of the data streams and
 * the bit classes, with its bytes buffered, beside the same operation written by hand on `Buffer`.
 */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import process from "node:process";
import { run } from "../tests/support/java.ts";
import { install, installDependencies, ROOT, RUNTIMES } from "./install.ts";
import { capitalize, table } from "./report.ts";

type Times = [ours: number, byHand: number];

const [pattern = "", ...chosen] = process.argv.slice(2);
const directory = mkdtempSync(`${tmpdir()}/millrace-census-`);
const rows = new Map<string, Record<string, string>>();
const ratio = ([ours, byHand]: Times) => (byHand / ours).toFixed(2);

for (const folder of [".", "bench"]) installDependencies(folder);
try {
  install(ROOT, directory);
  for (const runtime of chosen.length > 0 ? chosen : Object.keys(RUNTIMES)) {
    const [program, ...flags] = RUNTIMES[runtime]!;
    const report = run(program, [...flags, `${directory}/bench/census/worker.js`, pattern]);
    for (const { name, sync, async } of JSON.parse(String(report))) {
      const cell = `${sync[0].toFixed(0)} ns, ${ratio(sync)} (${ratio(async)})`;
      rows.set(name, { Call: name, ...rows.get(name), [capitalize(runtime)]: cell });
    }
  }
} finally {
  rmSync(directory, { recursive: true });
}
console.log(
  "Our time, and our speed as a multiple of the hand-written code's (of the async twins).\n",
);
console.log(table([...rows.values()]));
