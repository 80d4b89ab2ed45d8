import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { OutputStream } from "@millrace/streams";
import { tick, TWINS, webSink, writer } from "../../tests/support/awkward.ts";
import { outputContract } from "../../tests/support/output_contract.ts";

/** A user's stream, which overrides one hook and takes one byte at a time. */
class Collector extends OutputStream {
  list = new ByteList();
  writeSomeSync(bytes) {
    this.list.append(bytes[0]);
    return 1;
  }
}

outputContract("OutputStream.from", { wrap: OutputStream.from });
outputContract("a subclass with one hook", {
  create() {
    const output = new Collector();
    return { output, bytes: () => output.list.toBytes() };
  },
});

test("discard() takes everything", () => {
  assert.equal(OutputStream.discard().writeSync(new Uint8Array(5)), 5);
});

test("a hundred thousand writes may wait in line", async () => {
  const sink = writer({ form: "async" });
  const output = OutputStream.from(sink);
  for (let i = 0; i < 100_000; i++) output.write(i);
  await output.close();
  assert.deepEqual(sink.bytes(), Uint8Array.from({ length: 100_000 }, (_, i) => i));
});

for (const { name, call } of TWINS) {
  test(`close throws the first error, and still closes (${name})`, async () => {
    const events = [];
    const fail = (event) => () => {
      events.push(event);
      throw new Error(event);
    };
    const sink = { writeSync: () => 1, flushSync: fail("flush"), close: fail("close") };
    await assert.rejects(call(OutputStream.from(sink), "close"), /Cannot flush: flush/);
    assert.deepEqual(events, ["flush", "close"]);
  });
}

test("aborting its web stream aborts the sink, which then does not look complete", async () => {
  const sink = webSink();
  await OutputStream.from(sink).toWritableStream().abort(new Error("stop"));
  await tick();
  assert.deepEqual([sink.ending, sink.locked], ["aborted", false]);
});
