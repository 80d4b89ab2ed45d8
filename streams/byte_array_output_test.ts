import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteArrayOutputStream } from "@millrace/streams";
import { pattern, TWINS, writer } from "../tests/support/awkward.ts";
import { outputContract } from "../tests/support/output_contract.ts";

outputContract("ByteArrayOutputStream", {
  create() {
    const output = new ByteArrayOutputStream(0);
    return { output, bytes: () => output.toByteArray() };
  },
  ignoresClose: true,
});

test("is usable after close, and gives copies", () => {
  const output = new ByteArrayOutputStream();
  output.closeSync();
  output.writeSync(0xe9);
  const before = output.toByteArray();
  assert.equal(output.toString("latin1"), "é");
  assert.throws(() => output.toString(), { code: "EILSEQ" });
  output.reset();
  output.writeSync(1);
  assert.deepEqual([before, output.size], [Uint8Array.of(0xe9), 1]);
});

for (const { name, call } of TWINS) {
  test(`writeTo keeps the bytes, and leaves the sink open (${name})`, async () => {
    const output = new ByteArrayOutputStream();
    output.writeSync(pattern(50));
    const sink = writer({ step: 3 });
    assert.equal(await call(output, "writeTo", sink), 50);
    assert.deepEqual([sink.bytes(), sink.closes, output.size], [pattern(50), 0, 50]);
  });
}
