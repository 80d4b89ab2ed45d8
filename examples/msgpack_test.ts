import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { commandFor } from "../tests/support/child.ts";
import { withRangeServer } from "../tests/support/range_server.ts";
import { withDirectory } from "../tests/support/scratch.ts";

/** Not `spawnSync`, which on Deno writes all the input before it reads any output. */
function run(input, ...args) {
  const [program, ...rest] = commandFor(new URL("msgpack.ts", import.meta.url), args);
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr: `${stderr}` });
    execFile(program, rest, { encoding: "buffer", maxBuffer: 2 ** 24 }, done).stdin.end(input);
  });
}

const VALUES = [
  ["c0", "null"],
  ["92c2c3", "[false,true]"],
  ["947fe0cc80d1ff7f", "[127,-32,128,-129]"],
  ["cb3ff8000000000000", "1.5"],
  ["cf001fffffffffffff", "9007199254740991"],
  ["cfffffffffffffffff", '{"$int":"18446744073709551615"}'],
  ["d38000000000000000", '{"$int":"-9223372036854775808"}'],
  ["cbfff0000000000000", '{"$float":"-Infinity"}'],
  ["cb7ff8000000000000", '{"$float":"NaN"}'],
  ["a3c3a90a", '"é\\n"'],
  ["c4020102", '{"$bytes":"AQI="}'],
  ["d6ff00000001", '{"$ext":[-1,"AAAAAQ=="]}'],
  ["82a16190a16280", '{"a":[],"b":{}}'],
  ["81a424696e74a131", '{"$$int":"1"}'],
];
/** Enough to fill several buffers, so that values are cut between reads. */
const PACKED = Buffer.from(VALUES.map(([hex]) => hex).join("").repeat(2000), "hex");
const LINES = Buffer.from(VALUES.map(([, json]) => `${json}\n`).join("").repeat(2000));

function assertGives({ status, stdout, stderr }, expected) {
  assert.deepEqual([status, stderr], [0, ""]);
  assert.ok(stdout.equals(expected), `${stdout.subarray(0, 400)}`);
}

test("msgpack converts a pipe to JSON lines and back", async () => {
  assertGives(await run(PACKED, "to-json"), LINES);
  assertGives(await run(LINES, "from-json", "-"), PACKED);
});

test("msgpack reads a file and a URL", async () => {
  await withDirectory(async (directory) => {
    writeFileSync(`${directory}/values`, PACKED);
    assertGives(await run(undefined, "to-json", `${directory}/values`), LINES);
  });
  await withRangeServer({ tamper: (reply) => reply.body = PACKED }, async ({ url }) => {
    assertGives(await run(undefined, "to-json", url), LINES);
  });
});

test("msgpack gives the values before a bad one, and then says where that is", async () => {
  const cut = await run(Buffer.from("0192a361", "hex"), "to-json");
  assert.deepEqual([cut.status, `${cut.stdout}`], [2, "1\n"]);
  assert.match(cut.stderr, /^Cannot read string at offset 3: .*\n$/);
  for (const line of ["[2,", '[2,{"$bytes":"!"}]', '{"$ext":[200,""]}']) {
    const bad = await run(Buffer.from(`1\n\n${line}\n`), "from-json");
    assert.deepEqual([bad.status, ...bad.stdout], [2, 1]);
    assert.match(bad.stderr, /^Cannot convert line 3: /);
  }
  assert.match((await run(undefined, "to-xml")).stderr, /^Usage/);
});
