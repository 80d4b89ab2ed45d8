/** A call's objects must die young. "Garbage" in docs/architecture.md says what keeps them alive. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ENTRY_POINTS, importsOf, ROOT } from "../../_tools/workspace.ts";

const FILES = new Set(ENTRY_POINTS.flatMap(({ path }) => importsOf(path)).map(({ from }) => from));

const FAULTS = {
  "assigns a function literal to a property": [
    /^(?! *\*).*\w(\.#?\w+|\]) = (async )?(function\b|\([^=]*\)(: [^=]+)? =>)/,
    "      task.onSettled = () => this.forget(task);",
  ],
  "declares a generator function within a function": [
    /^ +(return )?function\*/,
    "  function* write(bytes: Uint8Array): Steps<void> {",
  ],
};

for (const [fault, [pattern, sample]] of Object.entries(FAULTS)) {
  test(`no source file ${fault}`, () => {
    assert.match(sample, pattern);
    const linesOf = (path) => readFileSync(join(ROOT, path), "utf8").split("\n");
    assert.deepEqual([...FILES].flatMap(linesOf).filter((line) => pattern.test(line)), []);
  });
}
