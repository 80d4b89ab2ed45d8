/** The `zstd` program judges both streams, on each runtime that has zstd. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { ZstdInputStream } from "@millrace/streams/zstd";
import { shell } from "../archives/_tools.ts";
import { withDirectory } from "../support/scratch.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const SCRIPT = `${ROOT}tests/zstd/recode.ts`;

/** `.ci/run` says where a Node with zstd is. Without that, the one on the path must have it. */
const RUNTIMES = {
  Deno: `deno run -qA ${SCRIPT}`,
  Bun: `bun ${SCRIPT}`,
  Node: `"\${NEWEST_NODE:-node}" "$(command -v tsx)" --tsconfig ${ROOT}tsconfig.json ${SCRIPT}`,
};

const CONTENT = "{ seq 300000; head -c 300000 /dev/urandom; head -c 999999 /dev/zero; } > content";

for (const [runtime, ours] of Object.entries(RUNTIMES)) {
  test(`${runtime} reads what zstd and pzstd write`, () =>
    withDirectory((directory) => {
      shell(
        directory,
        `${CONTENT}
        for command in zstd "zstd --fast=5 --no-check" "zstd --long=27" "pzstd -1"; do
          $command -c content >> packed; $command < content >> packed; cat content content >> all
        done
        zstd < /dev/null >> packed
        ${ours} -d < packed | cmp - all`,
      );
    }));

  test(`zstd reads what ${runtime} writes, as one frame with a checksum`, () =>
    withDirectory((directory) => {
      shell(directory, `${CONTENT}; : > empty`);
      for (const [level, name] of [[-5, "content"], [12, "content"], [3, "empty"]]) {
        const script = `${ours} ${level} < ${name} > a.zst; zstd -dc a.zst | cmp - ${name}`;
        assert.match(shell(directory, `${script}; zstd -l a.zst`), /\n +1 +0 .* XXH64 /);
      }
    }));

  test(`${runtime} takes constant memory for one huge frame, and for many`, () =>
    withDirectory((directory) => {
      const peaks = shell(
        directory,
        `
        head -c 1M /dev/zero | ${ours} 1 2> peaks | ${ours} -d 2>> peaks > /dev/null
        head -c 1G /dev/zero | ${ours} 1 2>> peaks | ${ours} -d 2>> peaks | wc -c | grep -qx 1073741824
        echo -n a | zstd > many; for i in {1..17}; do cat many many > twice; mv twice many; done
        ${ours} -d < many 2>> peaks | wc -c | grep -qx 131072
        cat peaks`,
      ).trim().split("\n").map(Number);
      assert.equal(peaks.length, 5);
      assert.ok(Math.max(...peaks) < Math.min(...peaks) + 128, `${peaks} MiB`);
    }));
}

test("a window that zstd refuses by default is a LimitError, until the limit is raised", () =>
  withDirectory((directory) => {
    shell(directory, "seq 9 | zstd --long=28 > a.zst; ! zstd -t a.zst");
    const read = (options) =>
      new ZstdInputStream(readFileSync(`${directory}/a.zst`), options).readAllBytesSync();
    assert.throws(read, { name: "LimitError" });
    assert.equal(read({ maxWindowSize: 2 ** 28 }).length, 18);
  }));
