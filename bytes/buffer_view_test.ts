import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { ByteBuffer } from "@millrace/bytes";

const VIEWS = [
  ["Short", Int16Array, -2],
  ["Int", Int32Array, -2],
  ["Long", BigInt64Array, -2n],
  ["Float", Float32Array, 1.5],
  ["Double", Float64Array, 1.5],
  ["Char", Uint16Array, "€", 0x20ac],
];

for (const [type, Elements, value, element = value] of VIEWS) {
  const size = Elements.BYTES_PER_ELEMENT;
  const viewOf = (buffer) => buffer[`as${type}Buffer`]();

  test(`as${type}Buffer shares the remaining bytes, and keeps the order that it was made in`, () => {
    for (const littleEndian of [false, true]) {
      const buffer = Object.assign(ByteBuffer.wrap(new Uint8Array(size * 4), 1), { littleEndian });
      const view = viewOf(buffer);
      buffer.littleEndian = !littleEndian;
      view.put(value).put(runInNewContext(`${Elements.name}`).of(element)).put(2, value);
      buffer.littleEndian = littleEndian;
      assert.deepEqual([view.position, view.remaining, view.capacity], [2, 1, 3]);
      assert.deepEqual([0, 1, 2].map(() => buffer[`get${type}`]()), [value, value, value]);
      const target = new Elements(3);
      assert.equal(view.flip().get(1), value);
      assert.equal(view.get(target, 1).hasRemaining, false);
      assert.deepEqual(target, new Elements(3).fill(element, 1));
    }
  });

  test(`a call that as${type}Buffer's view refuses changes nothing`, () => {
    const buffer = ByteBuffer.allocate(size * 2);
    const view = viewOf(buffer);
    assert.throws(() => view.get(new Elements(3)), { code: "EOF", wanted: size * 3 });
    assert.throws(() => view.put(new Elements(3).fill(element)), RangeError);
    assert.throws(() => view.put(2, value), RangeError);
    assert.throws(() => view.get(0.5), RangeError);
    assert.throws(() => view.position = 0.5, RangeError);
    assert.throws(() => view.put(0, undefined), /undefined/);
    assert.throws(() => view.put(new Uint8Array(1)), { message: new RegExp(Elements.name) });
    for (const args of [[0, true], [true]]) assert.throws(() => view.get(...args), /littleEndian/);
    for (const args of [[value, true], [0, value, true]]) {
      assert.throws(() => view.put(...args), /littleEndian/);
    }
    assert.throws(() => viewOf(buffer.asReadOnlyBuffer()).put(value), /read-only/);
    assert.deepEqual([view.position, buffer.toBytes()], [0, new Uint8Array(size * 2)]);
  });
}

test("a view's get and put serve as callbacks", () => {
  const view = ByteBuffer.allocate(12).asIntBuffer();
  [5, Int32Array.of(6), 7].forEach(view.put, view);
  assert.deepEqual([2, 1, 0].map(view.get, view), [7, 6, 5]);
});

test("a bulk call may overlap the view's own memory", () => {
  const ints = Int32Array.of(1, 2, 3, 4);
  const view = Object.assign(ByteBuffer.wrap(ints), { littleEndian: true }).asIntBuffer();
  view.put(1, ints, 0, 3);
  assert.deepEqual([...ints], [1, 1, 2, 3]);
  view.get(1, ints, 2, 2);
  assert.deepEqual([...ints], [1, 1, 1, 2]);
});

test("a char view takes and gives text, even half of a surrogate pair", () => {
  const view = ByteBuffer.allocate(10).asCharBuffer().put("a😀").put(0x62);
  assert.throws(() => view.put("cd"), RangeError);
  assert.throws(() => view.put("cd", 0, 1), /slice/);
  assert.equal(view.flip().toString(), "a😀b");
  view.position = 2;
  assert.deepEqual([`${view}`, view.position], ["\ude00b", 2]);
});
