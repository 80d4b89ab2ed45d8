import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { withDirectory } from "../tests/support/scratch.ts";
import { ROOT } from "./workspace.ts";

/** For each file, lines that the rule lets through, and lines that it reports. */
const FILES = {
  "streams/some.ts": [
    ["this.pos = 1;", "it.other = it.pos;", "it.bytes[0] = 1;"],
    ["it.pos = 1;", "this.#in[key].end += 1;", "it.pos++;", "[it.base] = [1];", 'it["pin"] ??= 1;'],
  ],
  "data/input_stream.ts": [["it.pos = 1;"], ["it.limit = 1;", "({ a: it.size } = other);"]],
  "streams/core/reading/_input_buffer.ts": [["it.limit = 1;"], []],
  "streams/some_test.ts": [["it.limit = 1;"], []],
};

test("only a buffer may set its fields, whatever it is called", () =>
  withDirectory((directory) => {
    const lint = { plugins: [join(ROOT, "_tools/lint.ts")], rules: { tags: [] } };
    writeFileSync(join(directory, "deno.json"), JSON.stringify({ lint }));
    const expected = Object.entries(FILES).flatMap(([path, [good, bad]]) => {
      mkdirSync(dirname(join(directory, path)), { recursive: true });
      const lines = ["class It { #in; run() {", ...good, ...bad, "} }"];
      writeFileSync(join(directory, path), lines.join("\n"));
      return bad.map((_, i) => `${path}:${good.length + i + 2}`);
    });
    const { stdout } = spawnSync(process.execPath, ["lint", "--json"], { cwd: directory });
    const found = JSON.parse(String(stdout)).diagnostics.map(({ filename, range }) =>
      `${filename.split(`${directory}/`)[1]}:${range.start.line}`
    );
    assert.deepEqual(found.sort(), expected.sort());
  }));
