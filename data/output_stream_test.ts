import assert from "node:assert/strict";
import { test } from "node:test";
import { DataOutputStream } from "@millrace/data";
import { BufferedOutputStream, ByteArrayOutputStream } from "@millrace/streams";
import { SINKS, TWINS, webSink } from "../tests/support/awkward.ts";
import { DATA_VALUES, dataBytes } from "../tests/support/data_values.ts";
import { outputContract } from "../tests/support/output_contract.ts";

outputContract("DataOutputStream", { wrap: (...args) => new DataOutputStream(...args) });
outputContract("DataOutputStream in a borrowed buffer", {
  wrap: (sink, { keepOpen, signal } = {}) =>
    new DataOutputStream(new BufferedOutputStream(sink, { bufferSize: 5, keepOpen }), { signal }),
});

for (const { name, isSync, call } of TWINS) {
  const written = async (method, ...args) => {
    const bytes = new ByteArrayOutputStream();
    assert.equal(await call(new DataOutputStream(bytes), method, ...args), bytes.size);
    return [...bytes.toByteArray()];
  };

  for (const { name: kind, make } of SINKS.filter((sink) => sink.isSync || !isSync)) {
    test(`writes every type to ${kind} (${name})`, async () => {
      for (const littleEndian of [false, true]) {
        for (const bufferSize of [0, 1, 3, 16, undefined]) {
          const sink = make();
          const output = new DataOutputStream(sink, { littleEndian, bufferSize });
          for (const { type, args, value, bytes } of DATA_VALUES) {
            assert.equal(await call(output, `write${type}`, value, ...args), bytes().length, type);
          }
          await call(output, "close");
          assert.deepEqual(sink.bytes(), dataBytes(littleEndian));
          assert.equal(output.size, sink.bytes().length);
        }
      }
    });
  }

  test(`writes text and arrays with no length (${name})`, async () => {
    assert.deepEqual(await written("writeBytes", "a€"), [0x61, 0xac]);
    assert.deepEqual(await written("writeChars", "a€"), [0, 0x61, 0x20, 0xac]);
    assert.deepEqual(await written("writeString", "a€"), [0x61, 0xe2, 0x82, 0xac]);
    assert.deepEqual(await written("writeString", "a€", "windows-1252"), [0x61, 0x80]);
    assert.deepEqual(await written("writeArray", Int16Array.of(1, -2)), [0, 1, 0xff, 0xfe]);
  });

  test(`keeps the low bits, as Java does (${name})`, async () => {
    assert.deepEqual(await written("writeByte", 0x1234), [0x34]);
    assert.deepEqual(await written("writeShort", 0x123456), [0x34, 0x56]);
    assert.deepEqual(await written("writeInt", 0xcafebabe), [0xca, 0xfe, 0xba, 0xbe]);
  });

  test(`any NaN is written as Java's canonical one (${name})`, async () => {
    const floats = new Float32Array(Int32Array.of(-1).buffer);
    const doubles = new Float64Array(Int32Array.of(-1, -1).buffer);
    const double = [0x7f, 0xf8, 0, 0, 0, 0, 0, 0];
    assert.deepEqual(await written("writeFloat", floats[0]), [0x7f, 0xc0, 0, 0]);
    assert.deepEqual(await written("writeArray", floats), [0x7f, 0xc0, 0, 0]);
    assert.deepEqual(await written("writeDouble", doubles[0]), double);
    assert.deepEqual(await written("writeArray", doubles), double);
  });

  test(`a bad value writes nothing, and the stream goes on (${name})`, async () => {
    for (const capacity of [0, 200_000]) {
      const bytes = new ByteArrayOutputStream(capacity);
      const output = new DataOutputStream(bytes);
      for (
        const [type, value, error = RangeError] of [
          ["Byte", 0.5],
          ["UnsignedByte", 256],
          ["Short", NaN],
          ["UnsignedShort", -1],
          ["Char", "ab"],
          ["Int", 2 ** 32],
          ["Int", "1"],
          ["Int", 1n],
          ["UnsignedInt", -1],
          ["Long", 2n ** 64n],
          ["Long", 2 ** 53],
          ["UnsignedLong", -1n],
          ["Varint", 0.5],
          ["IntN", 1],
          ["ZigzagInt", 2 ** 31],
          ["ZigzagLong", 2n ** 63n],
          ["CString", "a\0"],
          ["Half", "1", TypeError],
          ["Boolean", 1, TypeError],
          ["Double", "1", TypeError],
          ["UTF", null, TypeError],
          ["UTF", "€".repeat(21_845) + "a", { code: "EILSEQ", message: /65536 bytes/ }],
          ["String", "\ud800", { code: "EILSEQ" }],
        ]
      ) await assert.rejects(call(output, `write${type}`, value), error, `${type} ${typeof value}`);
      assert.equal(await call(output, "writeUTF", "€".repeat(21_845)), 65_537);
      assert.deepEqual([bytes.size, output.size], [65_537, 65_537]);
    }
  });
}

test("writes that wait in line keep their order, and the byte order of their call", async () => {
  const sink = webSink();
  const output = new DataOutputStream(sink, { bufferSize: 3 });
  for (const littleEndian of [false, true]) {
    output.littleEndian = littleEndian;
    for (const { type, args, value } of DATA_VALUES) output[`write${type}`](value, ...args);
  }
  await output.close();
  assert.deepEqual([...sink.bytes()], [...dataBytes(false), ...dataBytes(true)]);
});

test("a Sync write that would wait writes no part of its value", async () => {
  const sink = webSink();
  const output = new DataOutputStream(sink, { bufferSize: 6 });
  output.writeIntSync(1);
  assert.throws(() => output.writeIntSync(2), { code: "EAGAIN", message: /await writeInt\(\)/ });
  assert.throws(() => output.writeUTFSync("a"), { code: "EAGAIN", message: /await writeUTF\(\)/ });
  await output.close();
  assert.deepEqual([output.size, ...sink.bytes()], [4, 0, 0, 0, 1]);
});

test("writes to the inner stream and the data stream interleave", () => {
  const bytes = new ByteArrayOutputStream();
  const output = new DataOutputStream(bytes);
  output.writeShortSync(1);
  bytes.writeSync(2);
  output.writeByteSync(3);
  assert.deepEqual([output.size, ...bytes.toByteArray()], [3, 0, 1, 2, 3]);
});

test("the inner stream's signal ends a write that waits in its buffer", async () => {
  const controller = new AbortController();
  const stuck = { write: () => new Promise(() => {}) };
  const output = new DataOutputStream(
    new BufferedOutputStream(stuck, { signal: controller.signal }),
  );
  output.writeIntSync(1);
  const flush = output.flush();
  controller.abort();
  await assert.rejects(flush, { name: "AbortError" });
});

test("encode gives one message's bytes, and nests", () => {
  const body = (output) => output.writeCStringSync("a", "utf-16be");
  const message = DataOutputStream.encode((output) => {
    output.writeByteSync(9);
    const bytes = DataOutputStream.encode(body);
    output.writeShortSync(bytes.length);
    output.writeSync(bytes);
    output.closeSync();
  }, { littleEndian: true });
  const large = DataOutputStream.encode((output) => output.writeSync(new Uint8Array(99_999)));
  assert.deepEqual([large.length, ...message], [99_999, 9, 4, 0, 0, 0x61, 0, 0]);
});

test("nothing of one encode gets into another", () => {
  let kept;
  const { encode } = DataOutputStream;
  assert.throws(
    () => encode((output) => output.writeIntSync(1) + output.writeIntSync(0.5)),
    RangeError,
  );
  assert.throws(
    () => encode(async (output) => await output.writeInt(1) + await output.writeInt(2)),
    /async/,
  );
  assert.deepEqual(encode((output) => kept = output), new Uint8Array());
  const bytes = encode((output) => {
    assert.throws(() => kept.writeIntSync(1), { code: "EBADF" });
    output.writeByteSync(2);
  });
  assert.deepEqual(bytes, Uint8Array.of(2));
});

test("a data stream over the stream of encode ends with it", async () => {
  const { encode } = DataOutputStream;
  for (const fails of [false, true]) {
    let kept;
    const first = () =>
      encode((output) => {
        kept = new DataOutputStream(new DataOutputStream(output), { littleEndian: true });
        kept.writeShortSync(1);
        if (fails) throw new Error("Given up");
      });
    if (fails) assert.throws(first, /Given up/);
    else assert.deepEqual(first(), Uint8Array.of(1, 0));
    assert.throws(() => kept.writeIntSync(7), { code: "EBADF" });
    await assert.rejects(kept.writeUTF("late"), { code: "EBADF" });
    assert.deepEqual(encode((output) => output.writeByteSync(2)), Uint8Array.of(2));
  }
});
