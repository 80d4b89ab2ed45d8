import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { ByteList } from "@millrace/bytes";

const bytes = fc.uint8Array({ maxLength: 20 });

test("edits agree with an array's splice", () => {
  const names = fc.constantFrom("append", "prepend", "insert", "delete", "replace", "consume");
  const edits = fc.array(fc.tuple(names, fc.nat(), fc.nat(), bytes), {
    maxLength: 60,
    size: "max",
  });
  fc.assert(
    fc.property(edits, (steps) => {
      const list = new ByteList();
      const model = [];
      for (const [name, a, b, value] of steps) {
        const start = a % (model.length + 1);
        const end = start + b % (model.length - start + 1);
        const [args, splice] = {
          append: [[value], [model.length, 0, ...value]],
          prepend: [[value], [0, 0, ...value]],
          insert: [[start, value], [start, 0, ...value]],
          delete: [[start, end], [start, end - start]],
          replace: [[start, end, value], [start, end - start, ...value]],
          consume: [[start], [0, start]],
        }[name];
        const result = list[name](...args);
        const removed = model.splice(...splice);
        if (name === "consume") assert.deepEqual([...result], removed);
        assert.deepEqual([[...list], list.length, list.at(-1)], [
          model,
          model.length,
          model.at(-1),
        ]);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("searches and comparisons agree with Buffer's", () => {
  const few = (maxLength) => fc.uint8Array({ max: 1, maxLength, size: "max" });
  const from = fc.integer({ min: -700, max: 700 });
  fc.assert(
    fc.property(few(600), few(40), few(6), from, (haystack, long, short, at) => {
      const list = ByteList.wrap(haystack);
      const model = Buffer.from(haystack);
      const present = haystack.slice(Math.abs(at), Math.abs(at) + 35);
      for (const needle of [long, short, present].filter(({ length }) => length > 0)) {
        assert.equal(list.indexOf(needle, at), model.indexOf(needle, at));
        assert.equal(list.lastIndexOf(needle), model.lastIndexOf(needle));
        assert.equal(list.lastIndexOf(needle, at), model.lastIndexOf(needle, at));
        assert.equal(list.compare(needle), model.compare(needle));
        assert.equal(list.startsWith(needle), model.subarray(0, needle.length).equals(needle));
        assert.equal(list.endsWith(needle), model.subarray(-needle.length).equals(needle));
      }
    }),
    { seed: 2, numRuns: 500 },
  );
});

test("a repetitive search that would be quadratic finishes", () => {
  const haystack = new Uint8Array(4_000_000);
  const needle = new Uint8Array(200_000);
  needle[100_000] = haystack[3_500_000] = 1;
  assert.equal(ByteList.wrap(haystack).indexOf(needle), 3_400_000);
  assert.equal(ByteList.wrap(haystack).lastIndexOf(needle), 3_400_000);
});

test("as a queue, it keeps its storage small", () => {
  const list = ByteList.from(new Uint8Array(100));
  for (let i = 0; i < 100_000; i++) list.append(i & 0xff).consume(1);
  assert.ok(list.view().buffer.byteLength <= 400);
});

/** How many bytes `work` copies between typed arrays, or within one. */
function bytesMovedBy(work) {
  const { set, copyWithin } = Uint8Array.prototype;
  let moved = 0;
  Uint8Array.prototype.set = function (source, at) {
    moved += source.length;
    set.call(this, source, at);
  };
  Uint8Array.prototype.copyWithin = function (to, start, end) {
    moved += end - start;
    return copyWithin.call(this, to, start, end);
  };
  try {
    work();
  } finally {
    delete Uint8Array.prototype.set;
    delete Uint8Array.prototype.copyWithin;
  }
  return moved;
}

const ROUNDS = {
  "prepend": (list) => list.prepend(1),
  "prepend and append": (list) => list.prepend(1).append(2),
  "prepend, append and consume": (list) => list.prepend("ab").append("cd").consume(1),
  "prepend and cut the end": (list) => list.prepend(1).length--,
  "append and consume, after one prepend": (list, i) =>
    list[i ? "append" : "prepend"](1).consume(1),
  "insert near the front": (list) => list.insert(2, 1),
  "prepend and delete near the front": (list) => list.prepend("ab").delete(3),
  "replace near both ends": (list) => list.replace(1, 2, "ab").insert(list.length - 1, 1),
};

for (const [name, round] of Object.entries(ROUNDS)) {
  test(`${name}: the work and the storage stay linear`, () => {
    const count = 20_000;
    const list = ByteList.from(new Uint8Array(1000));
    const moved = bytesMovedBy(() => {
      for (let i = 0; i < count; i++) round(list, i);
    });
    assert.ok(moved > 0 && moved < 20 * count, `${moved} bytes moved`);
    assert.ok(list.view().buffer.byteLength <= 4 * list.length);
  });
}

test("can be inserted into itself", () => {
  const list = new ByteList(64).append("abc");
  assert.equal(list.insert(1, list).toString(), "aabcbc");
});

test("from, slice and toBytes copy; wrap and view do not", () => {
  const pooled = Buffer.from("abc");
  const wrapped = ByteList.wrap(pooled);
  const copies = [ByteList.from(pooled), wrapped.slice(), ByteList.wrap(wrapped.toBytes())];
  wrapped.set(0, 0x78).view()[1] = 0x79;
  assert.deepEqual([pooled.toString(), ...copies.map(String)], ["xyc", "abc", "abc", "abc"]);
});

test("growing by length gives zeros, not old bytes", () => {
  const list = ByteList.from([1, 2, 3]);
  list.length = 1;
  list.length = 3;
  assert.ok(list.equals(Uint8Array.of(1, 0, 0)));
  assert.equal(list.clear().length, 0);
});

test("bad arguments change nothing", () => {
  const list = ByteList.from("ab");
  assert.throws(() => list.append(256), RangeError);
  assert.throws(() => list.append({}), TypeError);
  assert.throws(() => list.append("\ud800"), { code: "EILSEQ" });
  assert.throws(() => list.set(2, 0), RangeError);
  assert.throws(() => list.insert(3, 0), RangeError);
  assert.throws(() => list.consume(3), RangeError);
  assert.throws(() => list.at(0.5), RangeError);
  assert.throws(() => ByteList.from([1.5]), RangeError);
  assert.equal(list.toString(), "ab");
});

test("toString takes an encoding, and replaces nothing", () => {
  assert.equal(ByteList.from([0x80]).toString("windows-1252"), "€");
  assert.throws(() => ByteList.from([0x61, 0x80]).toString(), { code: "EILSEQ" });
});

test("a range or an encoding from Java's or Node's spelling is refused", () => {
  const list = ByteList.from("abc");
  const two = Uint8Array.of(1, 2);
  const calls = [
    [/subarray/, ByteList, "from", two.buffer, 1, 1],
    [/Buffer\.from/, ByteList, "from", "ff", "hex"],
    [/subarray/, ByteList, "wrap", two, 1, 1],
    [/subarray/, list, "append", two, 0, 1],
    [/Buffer\.from/, list, "append", "ff", "hex"],
    [/subarray/, list, "prepend", two, 0, 1],
    [/subarray/, list, "insert", 0, two, 0, 1],
    [/subarray/, list, "replace", 0, 1, two, 0, 1],
    [/Buffer\.from/, list, "indexOf", "61", 0, "hex"],
    [/Buffer\.from/, list, "lastIndexOf", "61", 2, "hex"],
    [/slice/, list, "startsWith", "b", 1],
    [/slice/, list, "endsWith", "b", 2],
    [/slice/, list, "compare", two, 0, 1],
    [/slice/, list, "toString", "utf-8", 1],
    [/slice/, list, "toString", "utf-8", undefined, 2],
  ];
  for (const [message, target, name, ...args] of calls) {
    assert.throws(() => target[name](...args), { name: "TypeError", message }, name);
  }
  assert.equal(list.toString(), "abc");
});

test("its methods serve as callbacks", () => {
  const list = new ByteList();
  ["c", "d"].map(ByteList.from).forEach(list.append, list);
  new Set(Array.from(["b", "a"], ByteList.from)).forEach(list.prepend, list);
  assert.equal(list.toString(), "abcd");
  assert.deepEqual(["b", "a"].map(list.startsWith, list), [false, true]);
  assert.deepEqual(["d", "a"].map(list.indexOf, list), [3, 0]);
  assert.deepEqual(["d", "a"].map(list.lastIndexOf, list), [3, 0]);
});

test("takes bytes from another realm", () => {
  const foreign = runInNewContext("Uint8Array.of(1, 2)");
  const list = ByteList.from(foreign).append(foreign).prepend(ByteList.wrap(foreign));
  assert.deepEqual([[...list], list.indexOf(foreign, 1)], [[1, 2, 1, 2, 1, 2], 2]);
});
