import assert from "node:assert/strict";
import { test } from "node:test";
import { BitReader, DataInputStream } from "@millrace/data";
import { gate, reader, SOURCES, TWINS } from "../tests/support/awkward.ts";

const BYTES = Uint8Array.of(0x12, 0x34, 0x56, 0x78, 0x9a, 0xbc, 0xde, 0xf0, 0x0f, 0xa5, 0x77);

for (const { name, isSync, call } of TWINS) {
  test(`${name}: reads fields in both orders from any source, and no byte too many`, async () => {
    const orders = [[false, [1, 0, 0x23456789abcdef00fn, 2]], [true, [
      2,
      0,
      0x0ff0debc9a7856341n,
      1,
    ]]];
    for (const { make } of SOURCES.filter((source) => source.isSync || !isSync)) {
      for (const bufferSize of [0, 2, undefined]) {
        for (const [lsbFirst, expected] of orders) {
          const input = new DataInputStream(make(BYTES), { bufferSize });
          const bits = new BitReader(input, { lsbFirst });
          assert.deepEqual([
            await call(bits, "readBits", 4),
            await call(bits, "readBits", 0),
            await call(bits, "readBigBits", 68),
            await call(bits, "readBits", 2),
          ], expected);
          assert.deepEqual([bits.align(), bits.align()], [6, 0]);
          assert.equal(await call(input, "readByte"), 0x77);
        }
      }
    }
  });

  test(`${name}: a read that fails consumes nothing`, async () => {
    for (const failAt of [1, 2, 3]) {
      const bits = new BitReader(
        new DataInputStream(reader(BYTES.slice(0, 4), { failAt, step: 1 })),
      );
      await call(bits, "readBits", 4);
      await assert.rejects(call(bits, "readBits", 28), /the source broke/);
      await assert.rejects(call(bits, "readBits", 29), { code: "EOF", wanted: 4, left: 3 });
      await assert.rejects(call(bits, "readBigBits", 200), { code: "EOF", offset: 1 });
      for (const count of [-1, 54, 0.5, undefined]) {
        await assert.rejects(call(bits, "readBits", count), RangeError);
      }
      assert.equal(await call(bits, "readBits", 28), 0x2345678);
      assert.equal(await call(bits, "readBits", 0), 0);
    }
  });

  test(`${name}: a closed stream gives no more bits`, async () => {
    const input = new DataInputStream(BYTES);
    const bits = new BitReader(input);
    await call(bits, "readBits", 1);
    input.closeSync();
    await assert.rejects(call(bits, "readBits", 1), { code: "EBADF" });
  });
}

test("a read that would block or overtake consumes nothing", async () => {
  const source = gate();
  const bits = new BitReader(new DataInputStream(source));
  source.feed(BYTES.slice(0, 2));
  assert.equal(await bits.readBits(4), 1);
  assert.throws(() => bits.readBitsSync(16), { code: "EAGAIN", message: /await readBits\(\)/ });
  const pending = bits.readBits(16);
  assert.throws(() => bits.readBitsSync(1), { code: "EBUSY" });
  assert.throws(() => bits.align(), { code: "EBUSY" });
  await assert.rejects(bits.readBigBits(1), { code: "EBUSY" });
  source.feed(BYTES.slice(2));
  assert.deepEqual([await pending, bits.readBitsSync(4)], [0x2345, 6]);
});

test("closing the stream interrupts a pending read", async () => {
  const input = new DataInputStream(gate());
  const pending = assert.rejects(new BitReader(input).readBits(1), { code: "EINTR" });
  await input.close();
  await pending;
});

test("a record that is undone and read again, with a new reader, gives the same fields", async () => {
  const source = gate();
  const input = new DataInputStream(source);
  const decode = () => {
    const bits = new BitReader(input);
    return [bits.readBitsSync(4), bits.readBitsSync(20)];
  };
  input.mark(3);
  for (const byte of BYTES.slice(0, 3)) {
    assert.throws(decode, { code: "EAGAIN" });
    input.reset();
    source.feed(Uint8Array.of(byte));
    await input.request(input.buffered + 1);
  }
  assert.deepEqual(decode(), [1, 0x23456]);
});

test("refuses what is not a data stream, and an order that is not in the options", () => {
  assert.throws(() => new BitReader(BYTES), /wrap it in a DataInputStream/);
  assert.throws(() => new BitReader(new DataInputStream(BYTES), true), TypeError);
});
