import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryChannel } from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { chunksOf, pattern, reader, TWINS, webSource } from "../../tests/support/awkward.ts";
import { eachInput } from "../../tests/support/data_inputs.ts";

test("readView gives exactly its bytes, or consumes nothing", async () => {
  const bytes = pattern(20);
  await eachInput(bytes, async (input, call, label) => {
    const views = [await call("readView", 0), await call("readView", 7), await call("readView", 9)];
    await assert.rejects(call("readView", 5), { code: "EOF", offset: 16, wanted: 5, left: 4 });
    for (const count of [-1, 0.5, NaN, "1"]) {
      await assert.rejects(call("readView", count), RangeError);
    }
    views.push(await call("readView", 4));
    assert.deepEqual(views.flatMap((view) => [...view]), [...bytes], label);
    await input.close();
    await assert.rejects(call("readView", 0), { code: "EBADF" });
  });
});

test("a view shares memory with bytes that are in memory", () => {
  const bytes = pattern(9).subarray(2);
  const input = new DataInputStream(bytes);
  input.skipSync(1);
  const view = input.readViewSync(3);
  assert.deepEqual([view.buffer === bytes.buffer, view.byteOffset, view.length], [true, 3, 3]);
});

test("a view is never overwritten, by later reads, records, seeks or writes", async () => {
  const bytes = pattern(6000);
  for (const bufferSize of [0, 16, 1000]) {
    const input = new DataInputStream(webSource(chunksOf(bytes, 37)), { bufferSize });
    const views = [];
    for (let i = 0; i < 100; i++) {
      views.push(await input.readView(10), await input.readFully(20));
      views.push(...await input.parse((input) => [input.readViewSync(5), input.readViewSync(25)]));
    }
    assert.deepEqual(Uint8Array.from(views.flatMap((view) => [...view])), bytes);

    const file = new RandomAccessFile(new MemoryChannel(bytes.slice()), { bufferSize });
    const view = file.readViewSync(8);
    file.seek(0);
    file.writeLongSync(-1);
    file.seek(0);
    assert.equal(file.readLongSync(), -1n);
    assert.deepEqual(view, bytes.subarray(0, 8));
  }
});

test("readArray with a count gives a new array, or consumes nothing", async () => {
  await eachInput(Uint8Array.of(9, 0, 1, 0, 2, 3, 0, 0, 0, 5), async (input, call, label) => {
    await call("skip", 1);
    assert.deepEqual(await call("readArray", Int16Array, 2), Int16Array.of(1, 2), label);
    assert.deepEqual(await call("readArray", Float64Array, 0), new Float64Array(), label);
    // No array of this size could be made, so the error shows that none was tried.
    await assert.rejects(call("readArray", Int32Array, 2 ** 40), { code: "EOF", left: 5 }, label);
    for (const count of [undefined, -1, 0.5]) {
      await assert.rejects(call("readArray", Int32Array, count), RangeError, label);
    }
    for (const args of [[Array, 1], [DataView, 1], [Int16Array, 1, true], [Int16Array, 1, 4]]) {
      await assert.rejects(call("readArray", ...args), TypeError, label);
    }
    input.littleEndian = true;
    assert.deepEqual(await call("readArray", Uint32Array, 1), Uint32Array.of(3), label);
  });
});

test("arrays of each kind and order are what DataView reads and writes", () => {
  const kinds = "Int8 Uint16 Int32 Float32 Float64 BigInt64".split(" ");
  for (const [kind, littleEndian] of kinds.flatMap((kind) => [[kind, false], [kind, true]])) {
    const Class = globalThis[`${kind}Array`];
    for (const count of [1, 31, 33, 300]) {
      // With no byte over 0x3f, no float is a NaN.
      const bytes = pattern(1 + count * Class.BYTES_PER_ELEMENT).map((byte) => byte & 0x3f);
      const view = new DataView(bytes.buffer, 1);
      const expected = Class.from(
        { length: count },
        (_, i) => view[`get${kind}`](i * Class.BYTES_PER_ELEMENT, littleEndian),
      );
      const input = new DataInputStream(bytes.subarray(1), { littleEndian });
      assert.deepEqual(input.readArraySync(Class, count), expected);
      const write = (output) => (output.writeByteSync(bytes[0]), output.writeArraySync(expected));
      assert.deepEqual(DataOutputStream.encode(write, { littleEndian }), bytes);
    }
  }
});

test("a read that the source fails within can be made again", async () => {
  const bytes = Uint8Array.of(97, 98, 99, 100, 10);
  const reads = [["readView", 4], ["readArray", Int16Array, 2], ["readStringUntil", "\n"]];
  for (const { call } of TWINS) {
    for (const read of reads) {
      for (let failAt = 0; failAt < 4; failAt++) {
        const input = new DataInputStream(reader(bytes, { step: 1, failAt }));
        await assert.rejects(call(input, ...read), /the source broke/);
        assert.deepEqual(
          await call(input, ...read),
          await call(new DataInputStream(bytes), ...read),
        );
      }
    }
  }
});

test("a short array has the same bytes as a long one, of any class and with any NaN", () => {
  const classes = [Int8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array];
  classes.push(
    Float32Array,
    Float64Array,
    BigInt64Array,
    ...[globalThis.Float16Array ?? []].flat(),
  );
  const plain = Uint8Array.from({ length: 256 }, (_, i) => i * 37 & 0xbf);
  for (const bytes of [plain, new Uint8Array(256).fill(0xff).fill(0xa5, 3, 5)]) {
    for (const Class of classes) {
      for (const littleEndian of [false, true]) {
        const read = (count) =>
          new DataInputStream(bytes, { littleEndian }).readArraySync(Class, count);
        const write = (array) =>
          DataOutputStream.encode((output) => output.writeArraySync(array), { littleEndian });
        const [short, long] = [read(3), read(256 / Class.BYTES_PER_ELEMENT)];
        const size = short.byteLength;
        assert.deepEqual(new Uint8Array(short.buffer), new Uint8Array(long.buffer, 0, size));
        assert.deepEqual(write(short), write(long).subarray(0, size), Class.name);
      }
    }
  }
});

test("a byte order in one call's options is refused, unless it is the stream's", async () => {
  const { signal } = new AbortController();
  const calls = [
    ["readInt"],
    ["readDouble"],
    ["readIntN", 3],
    ["readArray", Int16Array, 2],
    ["readArray", new Int16Array(2)],
    ["section", 2],
    ["sectionUntil", pattern(9)[5]],
  ];
  for (const [method, ...args] of calls) {
    await eachInput(pattern(9), async (input, call, label) => {
      for (const options of [{ littleEndian: true }, { littleEndian: true, signal }]) {
        await assert.rejects(call(method, ...args, options), TypeError, `${method}, ${label}`);
      }
      assert.equal(input.position, 0);
      await call(method, ...args, { littleEndian: false });
    });
  }
  const bytes = DataOutputStream.encode((output) => {
    assert.throws(() => output.writeIntSync(1, { littleEndian: true }), TypeError);
    for (const options of [{ littleEndian: true }, { encoding: "utf-16le" }]) {
      assert.throws(() => output.writePrefixedSync(2, "é", options), TypeError);
    }
  });
  assert.equal(bytes.length, 0);
});
