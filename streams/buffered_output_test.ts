import assert from "node:assert/strict";
import { test } from "node:test";
import { BufferedOutputStream } from "@millrace/streams";
import { pattern, TWINS, webSink, writer } from "../tests/support/awkward.ts";
import { outputContract } from "../tests/support/output_contract.ts";

for (const bufferSize of [0, 1, 16, undefined]) {
  outputContract(`BufferedOutputStream of size ${bufferSize ?? "64 KiB"}`, {
    wrap: (sink, options) => new BufferedOutputStream(sink, { ...options, bufferSize }),
  });
}

for (const { name, call } of TWINS) {
  test(`gathers small writes, and passes large ones on (${name})`, async () => {
    const sizes = [];
    const sink = { writeSync: (bytes) => (sizes.push(bytes.length), bytes.length) };
    const output = new BufferedOutputStream(sink, { bufferSize: 8 });
    for (const size of [3, 3, 3, 20, 1]) await call(output, "write", pattern(size));
    assert.deepEqual([sizes, output.free], [[6, 3, 20], 7]);
  });

  test(`close closes the sink even if the flush fails (${name})`, async () => {
    const sink = writer({ failAt: 1 });
    const output = new BufferedOutputStream(sink);
    await call(output, "write", pattern(5));
    await assert.rejects(call(output, "close"), /the sink broke/);
    assert.equal(sink.closes, 1);
  });
}

test("reserve makes room for Sync writes, beyond the buffer's size", async () => {
  const sink = webSink();
  const output = new BufferedOutputStream(sink, { bufferSize: 4 });
  await output.reserve(10);
  assert.ok(output.free >= 10);
  output.writeSync(pattern(10));
  assert.throws(() => output.writeSync(pattern(10)), { code: "EAGAIN" });
  await output.close();
  assert.deepEqual(sink.bytes(), pattern(10));
});
