import assert from "node:assert/strict";
import { test } from "node:test";
import { WouldBlockError } from "@millrace/bytes";
import { BitReader, BitWriter, DataInputStream, DataOutputStream } from "@millrace/data";
import { SINKS, TWINS, webSink, writer } from "../tests/support/awkward.ts";

for (const { name, isSync, call } of TWINS) {
  test(`${name}: writes fields in both orders to any sink`, async () => {
    for (const { make } of SINKS.filter((sink) => sink.isSync || !isSync)) {
      for (const bufferSize of [0, 2, undefined]) {
        for (const [lsbFirst, bytes] of [[false, [0x12, 0x34, 0x80]], [true, [0x41, 0x23, 0x01]]]) {
          const sink = make();
          const output = new DataOutputStream(sink, { bufferSize });
          const bits = new BitWriter(output, { lsbFirst });
          for (const [value, count] of [[1, 4], [0, 0], [0x234n, 12], [1, 1]]) {
            assert.equal(await call(bits, "writeBits", value, count), count);
          }
          assert.deepEqual([await call(bits, "align"), await call(bits, "align")], [7, 0]);
          await call(output, "close");
          assert.deepEqual([...sink.bytes()], bytes);
        }
      }
    }
  });

  test(`${name}: a bad field writes nothing`, async () => {
    const sink = writer();
    const bits = new BitWriter(new DataOutputStream(sink, { bufferSize: 0 }));
    await call(bits, "writeBits", 1, 4);
    const fields = [[2, 1], [1, 0], [-1, 8], [-1n, 8], [-1n, 64], [2n ** 64n, 64], [2 ** 53, 60]];
    for (const field of [...fields, [0.5, 8], ["1", 8], [0, -1], [0, 2 ** 40], [0]]) {
      await assert.rejects(call(bits, "writeBits", ...field), RangeError);
    }
    await call(bits, "writeBits", 2, 4);
    assert.deepEqual([...sink.bytes()], [0x12]);
  });

  test(`${name}: a failed or closed stream refuses even a bit that completes no byte`, async () => {
    const failed = new BitWriter(new DataOutputStream(writer({ failAt: 1 }), { bufferSize: 0 }));
    for (const count of [16, 1]) await assert.rejects(call(failed, "writeBits", 0, count), /broke/);
    const output = new DataOutputStream(writer());
    output.closeSync();
    await assert.rejects(call(new BitWriter(output), "writeBits", 0, 1), { code: "EBADF" });
  });
}

test("writes that are not awaited keep their order, also among the stream's own", async () => {
  const sink = webSink();
  const output = new DataOutputStream(sink, { bufferSize: 0 });
  const bits = new BitWriter(output);
  const calls = [bits.writeBits(0x123, 12), bits.writeBits(0x45, 8)];
  assert.throws(() => bits.writeBitsSync(1, 1), { code: "EBUSY" });
  await Promise.all([
    ...calls,
    bits.align(),
    output.writeByte(7),
    bits.writeBits(8, 8),
    output.close(),
  ]);
  assert.deepEqual([...sink.bytes()], [0x12, 0x34, 0x50, 7, 8]);
});

test("a write that would block writes nothing", async () => {
  const sink = webSink();
  const output = new DataOutputStream(sink, { bufferSize: 2 });
  const bits = new BitWriter(output);
  bits.writeBitsSync(0x123, 12);
  assert.throws(() => bits.writeBitsSync(0xfff, 12), { code: "EAGAIN", message: /writeBits\(\)/ });
  bits.writeBitsSync(0x45, 8);
  assert.throws(() => bits.alignSync(), { code: "EAGAIN", message: /await align\(\)/ });
  await bits.align();
  await output.close();
  assert.deepEqual([...sink.bytes()], [0x12, 0x34, 0x50]);
});

test("no bits follow those that an async write lost, even if the stream would go on", async () => {
  const error = new WouldBlockError("the sink is full");
  const sink = writer({ failAt: 0, error });
  const bits = new BitWriter(new DataOutputStream(sink, { bufferSize: 0 }));
  await assert.rejects(bits.writeBits(0x123, 12), error);
  await assert.rejects(bits.align(), error);
  assert.equal(sink.bytes().length, 0);
});

test("the longest field comes back whole", () => {
  const value = BigInt(`0x${"f1e2d3c4b5".repeat(25_000)}`);
  for (const lsbFirst of [false, true]) {
    const sink = writer();
    const output = new DataOutputStream(sink);
    new BitWriter(output, { lsbFirst }).writeBitsSync(value, 1_000_000);
    output.closeSync();
    const bits = new BitReader(new DataInputStream(sink.bytes()), { lsbFirst });
    assert.ok(bits.readBigBitsSync(1_000_000) === value);
  }
});

test("refuses what is not a data stream", () => {
  assert.throws(() => new BitWriter(writer()), /wrap it in a DataOutputStream/);
});
