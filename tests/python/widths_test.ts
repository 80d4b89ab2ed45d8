import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { runOn, RUNTIMES } from "../edge/runtimes.ts";
import { run } from "../support/java.ts";
import { withDirectory } from "../support/scratch.ts";

const json = run("python3", [fileURLToPath(new URL("widths.py", import.meta.url))]);
const count = JSON.parse(json).reduce((sum, { read, values }) => sum + (read ?? values).length, 0);

for (const runtime of RUNTIMES) {
  test(`${runtime}: integers, floats and zigzags agree with Python's, in both orders`, () =>
    withDirectory((directory) => {
      writeFileSync(`${directory}/tables.json`, json);
      const checked = runOn(runtime, "../python/check_widths.ts", `${directory}/tables.json`);
      assert.ok(count > 600_000);
      assert.equal(Number(checked), count);
    }));
}
