import assert from "node:assert/strict";
import { test } from "node:test";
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
