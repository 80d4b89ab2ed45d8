import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { ByteBuffer } from "@millrace/bytes";

const state = ({ position, limit, remaining }) => [position, limit, remaining];

const VALUES = [
  ["", -2, [0xfe], ["UnsignedByte", 0xfe]],
  ["Short", -2, [0xff, 0xfe], ["UnsignedShort", 0xfffe]],
  ["Char", "€", [0x20, 0xac]],
  ["Int", -2, [0xff, 0xff, 0xff, 0xfe], ["UnsignedInt", 2 ** 32 - 2]],
  ["Long", -2n, [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xfe], ["UnsignedLong", 2n ** 64n - 2n]],
  ["Float", 1.5, [0x3f, 0xc0, 0, 0]],
  ["Double", 1.5, [0x3f, 0xf8, 0, 0, 0, 0, 0, 0]],
];

for (const [type, value, bytes, [unsigned, unsignedValue] = [type, value]] of VALUES) {
  test(`put${type} and get${type} work in both orders, at the position or an index`, () => {
    for (const littleEndian of [false, true]) {
      const buffer = Object.assign(ByteBuffer.allocate(bytes.length * 2), { littleEndian });
      buffer[`put${type}`](value)[`put${type}`](bytes.length, value);
      assert.equal(buffer.position, bytes.length);
      const expected = littleEndian ? bytes.toReversed() : bytes;
      assert.deepEqual([...buffer.clear().toBytes()], [...expected, ...expected]);
      assert.equal(buffer[`get${type}`](bytes.length), value);
      assert.equal(buffer[`get${type}`](), value);
      assert.equal(buffer[`get${unsigned}`](), unsignedValue);
      assert.throws(() => buffer[`get${type}`](), { code: "EOF", wanted: bytes.length, left: 0 });
      assert.throws(() => buffer[`put${type}`](value), RangeError);
      assert.throws(() => buffer[`get${type}`](bytes.length + 1), RangeError);
    }
  });
}

test("flip, compact, rewind and clear move the position and the limit", () => {
  const buffer = ByteBuffer.allocate(8).put(Uint8Array.of(1, 2, 3, 4, 5));
  assert.deepEqual(state(buffer.flip()), [0, 5, 5]);
  assert.deepEqual(state(buffer.get(new Uint8Array(2))), [2, 5, 3]);
  assert.deepEqual(state(buffer.compact()), [3, 8, 5]);
  assert.deepEqual([...buffer.flip().view()], [3, 4, 5]);
  assert.deepEqual(state(buffer.rewind()), [0, 3, 3]);
  assert.deepEqual(state(buffer.clear()), [0, 8, 8]);
});

test("the mark is dropped when the position or the limit passes it", () => {
  for (const property of ["position", "limit"]) {
    const buffer = ByteBuffer.wrap(new Uint8Array(8), 4).mark();
    buffer.getShort();
    assert.equal(buffer.reset().position, 4);
    buffer[property] = 3;
    assert.throws(() => buffer.reset(), { code: "EINVAL" });
  }
});

test("slices and duplicates share the bytes, and not the position", () => {
  const parent = Uint8Array.of(9, 1, 2, 3, 4, 9);
  const buffer = ByteBuffer.wrap(parent.subarray(1, 5), 1, 2);
  assert.deepEqual(state(buffer.slice().put(7)), [1, 2, 1]);
  assert.deepEqual(state(buffer.duplicate().put(2, 8)), [1, 3, 2]);
  assert.deepEqual([[...parent], state(buffer)], [[9, 1, 7, 8, 4, 9], [1, 3, 2]]);
  assert.throws(() => buffer.asReadOnlyBuffer().slice().put(1), TypeError);
});

test("a bulk put advances both buffers, or neither", () => {
  const source = ByteBuffer.wrap(Uint8Array.of(1, 2, 3));
  assert.throws(() => ByteBuffer.allocate(2).put(source), RangeError);
  assert.equal(source.position, 0);
  assert.deepEqual([ByteBuffer.allocate(3).put(source).position, source.position], [3, 3]);
});

test("refuses values that Java would not compile", () => {
  const buffer = ByteBuffer.allocate(8);
  for (const [name, value] of [["put", 256], ["putShort", 65536], ["putInt", 0.5]]) {
    assert.throws(() => buffer[name](value), RangeError);
  }
  assert.throws(() => buffer.putLong(2n ** 64n), RangeError);
  assert.throws(() => buffer.position = 9, RangeError);
  assert.equal(buffer.position, 0);
});

for (const [type, value, { length }, [unsigned] = [type]] of VALUES) {
  test(`put${type} and get${type} never ignore a byte order that would matter`, () => {
    const buffer = ByteBuffer.allocate(16);
    const refuses = (name, ...args) =>
      assert.throws(() => buffer[name](...args), { name: "TypeError", message: /`littleEndian`/ });
    for (const order of [true, false]) {
      for (const name of [`get${type}`, `get${unsigned}`]) {
        refuses(name, order);
        if (length === 1) assert.equal(buffer[name](0, order), 0);
        else for (const index of [0, undefined]) refuses(name, index, order);
      }
      refuses(`put${type}`, value, order);
      if (length > 1) { for (const flag of [order, +order]) refuses(`put${type}`, 0, value, flag); }
    }
    assert.throws(() => buffer[`put${type}`](0, null));
    if (length > 1) assert.throws(() => buffer[`put${type}`](0, undefined));
    assert.deepEqual(buffer.toBytes(), new Uint8Array(16));
  });

  test(`put${type} and get${type} serve as callbacks`, () => {
    const buffer = ByteBuffer.allocate(length * 3);
    [value, value].forEach(buffer[`put${type}`], buffer);
    new Set([value]).forEach(buffer[`put${type}`], buffer);
    assert.equal(buffer.remaining, 0);
    assert.deepEqual(
      [0, length, length * 2].map(buffer[`get${type}`], buffer),
      Array(3).fill(value),
    );
  });
}

test("wrap, and bulk gets and puts, serve as callbacks", () => {
  const chunks = [Uint8Array.of(1, 2), Uint8Array.of(3, 4)];
  const buffer = ByteBuffer.allocate(8);
  chunks.forEach(buffer.put, buffer);
  chunks.map(ByteBuffer.wrap).forEach(buffer.put, buffer);
  const targets = [new Uint8Array(3), new Uint8Array(5)];
  targets.forEach(buffer.get, buffer.flip());
  assert.deepEqual(targets, [Uint8Array.of(1, 2, 3), Uint8Array.of(4, 1, 2, 3, 4)]);
});

test("a bulk get or put at an index moves no position", () => {
  const buffer = ByteBuffer.allocate(6);
  const source = ByteBuffer.wrap(Uint8Array.of(5, 6, 7), 2);
  buffer.put(1, Uint8Array.of(1, 2)).put(3, Uint8Array.of(9, 3, 9), 1, 1).put(4, source, 0, 2);
  const target = new Uint8Array(4);
  buffer.get(2, target).get(1, target, 3, 1);
  assert.deepEqual([...buffer.view()], [0, 1, 2, 3, 5, 6]);
  assert.deepEqual([[...target], source.position], [[2, 3, 5, 1], 2]);
  assert.throws(() => buffer.get(3, target), RangeError);
  assert.throws(() => buffer.put(3, target), RangeError);
  assert.throws(() => buffer.put(0, new Uint8Array(7)), /7 bytes at an index: the limit is 6/);
  assert.throws(() => buffer.get(0, [0]), TypeError);
  assert.throws(() => buffer.asReadOnlyBuffer().put(0, target), /read-only/);
});

test("equals and compareTo look at the remaining bytes, as signed", () => {
  const buffer = ByteBuffer.wrap(Uint8Array.of(9, 1, 0x80), 1);
  const others = [[1, 0x80], [1, 0], [1], [1, 0x80, 0]].map((bytes) => Uint8Array.from(bytes));
  for (const all of [others, others.map(ByteBuffer.wrap)]) {
    assert.deepEqual(all.map(buffer.equals, buffer), [true, false, false, false]);
    assert.deepEqual(all.map(buffer.compareTo, buffer).map(Math.sign), [0, -1, 1, -1]);
  }
  assert.equal(buffer.equals(null), false);
  assert.throws(() => buffer.compareTo(null), TypeError);
});

test("once the memory is detached, every use of the bytes throws", () => {
  const memory = new ArrayBuffer(64);
  const whole = ByteBuffer.wrap(memory);
  const buffers = [whole, whole.slice(8), whole.duplicate(), ByteBuffer.wrap(memory, 64)];
  const views = [whole.asIntBuffer(), whole.asCharBuffer()];
  // Often enough for the engine to compile the calls while the memory is still there.
  const copy = () => whole.putInt(whole.clear().getInt());
  for (let i = 0; i < 200_000; i++) copy();
  structuredClone(memory, { transfer: [memory] });

  const refuses = (use) => assert.throws(use, { name: "TypeError", message: /detached/ }, `${use}`);
  refuses(copy);
  for (const buffer of buffers) {
    for (const [type, value, , [unsigned] = [type]] of VALUES) {
      for (const index of [[], [0]]) {
        refuses(() => buffer[`get${type}`](...index));
        refuses(() => buffer[`get${unsigned}`](...index));
        refuses(() => buffer[`put${type}`](...index, value));
      }
    }
    for (const name of ["view", "toBytes", "slice", "duplicate", "compact", "asLongBuffer"]) {
      refuses(() => buffer[name]());
    }
    for (const name of ["get", "put"]) {
      refuses(() => buffer[name](new Uint8Array(1)));
      refuses(() => buffer[name](0, new Uint8Array(1)));
    }
    for (const name of ["put", "equals", "compareTo"]) {
      refuses(() => ByteBuffer.allocate(64)[name](buffer));
    }
  }
  for (const view of views) {
    refuses(() => view.get());
    refuses(() => view.put(1));
  }
  refuses(() => views[0].get(new Int32Array(1)));
  refuses(() => views[0].put(new Int32Array(1)));
  refuses(() => views[1].toString());
});

test("a put obeys the limit however that was set, and a read-only buffer refuses every put", () => {
  const limited = [
    Object.assign(ByteBuffer.allocate(16), { limit: 0 }),
    ByteBuffer.allocate(16).flip(),
    ByteBuffer.wrap(new Uint8Array(16), 0, 0),
    ByteBuffer.allocate(16).flip().duplicate(),
  ];
  const readOnly = () => ByteBuffer.allocate(16).asReadOnlyBuffer();
  for (const [type, value] of VALUES) {
    const put = (buffer, ...args) => () => buffer[`put${type}`](...args, value);
    for (const index of [[], [0]]) {
      for (const buffer of limited) assert.throws(put(buffer, ...index), RangeError);
      for (const buffer of [readOnly(), readOnly().clear(), readOnly().duplicate()]) {
        assert.throws(put(buffer, ...index), /read-only/);
      }
    }
    for (const index of [-1, 0.5, NaN, 2 ** 32]) {
      assert.throws(put(ByteBuffer.allocate(16), index), RangeError);
      assert.throws(() => ByteBuffer.allocate(16)[`get${type}`](index), RangeError);
    }
  }
});

test("puts take unsigned values, codes and safe integers, and store Java's NaN", () => {
  const oddNaN = new Float64Array(BigInt64Array.of(-1n).buffer)[0];
  const buffer = ByteBuffer.allocate(37).put(0xfe).putShort(0xfffe).putInt(0xcafebabe).putChar(0x41)
    .putLong(1).putLong(2n ** 64n - 1n).putFloat(oddNaN).putDouble(oddNaN);
  assert.equal(
    Buffer.from(buffer.flip().view()).toString("hex"),
    "fe fffe cafebabe 0041 0000000000000001 ffffffffffffffff 7fc00000 7ff8000000000000".replaceAll(
      " ",
      "",
    ),
  );
});

test("toBytes copies even a Node Buffer, and wrap refuses what is not bytes", () => {
  const pooled = Buffer.from("abc");
  ByteBuffer.wrap(pooled).slice().toBytes().fill(0);
  assert.equal(pooled.toString(), "abc");
  assert.throws(() => ByteBuffer.wrap([1]), TypeError);
});

test("wraps and compares bytes from another realm", () => {
  const foreign = runInNewContext("Uint8Array.of(0, 1, 2)");
  assert.equal(ByteBuffer.wrap(foreign, 1).getShort(), 0x0102);
  assert.ok(ByteBuffer.wrap(Uint8Array.of(0, 1, 2)).equals(foreign));
});

test("bulk calls take an array, and wrap an ArrayBuffer, from another realm", () => {
  const buffer = ByteBuffer.wrap(runInNewContext("new ArrayBuffer(4)"));
  const foreign = runInNewContext("Uint8Array.of(1, 2)");
  buffer.put(foreign).put(2, foreign).get(1, foreign);
  assert.deepEqual([...foreign], [2, 1]);
  assert.deepEqual([...buffer.get(foreign).rewind().view(), ...foreign], [1, 2, 1, 2, 1, 2]);
});
