import { scaledToHeap } from "@millrace/bytes/internal";
import { ByteArrayInputStream } from "@millrace/streams";
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  descriptor,
  deserialize,
  FIXTURE,
  reference,
  serialize,
  singles,
  streamOf,
} from "../../../tests/jdk/object_streams.ts";
import { chunksOf, gate, reader, SOURCES, tick, TWINS } from "../../../tests/support/awkward.ts";
import { inputContract } from "../../../tests/support/input_contract.ts";
import { limitsOf } from "../_protocol.ts";
import {
  JavaClass,
  JavaEnum,
  JavaObjectStreamClass,
  ObjectInputStream,
  toJava,
  toJS,
} from "../mod.ts";

const read = (name) => deserialize(FIXTURE.get(name));
const OBJECTS = descriptor("[Ljava.lang.Object;");
const int = (value) => [value >> 24, value >> 16, value >> 8, value];

/** Arrays of one element, each within the last. */
const nested = (depth) =>
  streamOf(0x75, OBJECTS, int(1), Array(depth - 1).fill([0x75, reference(0), int(1)]), 0x70);

inputContract("ObjectInputStream", {
  wrap: (source, options) => new ObjectInputStream(source, options),
  encode: (bytes) => streamOf(chunksOf(bytes, 70).map((part) => [0x77, part.length, ...part])),
});

for (const source of SOURCES) {
  for (const { name, call } of TWINS.filter(({ isSync }) => source.isSync || !isSync)) {
    test(`reads every kind of value from ${source.name} (${name})`, async () => {
      for (const [kind, bytes] of singles(FIXTURE)) {
        const input = new ObjectInputStream(source.make(bytes));
        assert.deepEqual(serialize(await call(input, "readObject")), bytes, kind);
        assert.equal(await call(input, "peekKind"), null);
      }
    });

    test(`reads objects, block data and resets from ${source.name} (${name})`, async () => {
      const input = new ObjectInputStream(source.make(FIXTURE.get("script: mixed")));
      assert.equal(await call(input, "readInt"), 1);
      assert.equal(await call(input, "peekKind"), "data");
      await assert.rejects(call(input, "readObject"), { name: "FormatError", offset: 10 });
      assert.equal(await call(input, "readUTF"), "two");
      await assert.rejects(call(input, "readByte"), { name: "EOFError" });
      assert.equal(await call(input, "peekKind"), "object");
      const date = await call(input, "readObject");
      assert.equal(await call(input, "readObject"), date);
      assert.equal(await call(input, "readByte"), 3);
      for (let i = 0n; i < 300n; i++) assert.equal(await call(input, "readLong"), i);
      const afterReset = await call(input, "readObject");
      assert.notEqual(afterReset, date);
      assert.deepEqual(afterReset, date);
      assert.equal(await call(input, "readBoolean"), true);
      await assert.rejects(call(input, "readObject"), { name: "EOFError" });
    });
  }
}

test("keeps a superclass's extra data, class by class", () => {
  const { className, javaClass, fields, extra } = read("hierarchy");
  assert.equal(className, "ObjectsOracle$Derived");
  assert.equal(javaClass.superclass.superclass.serialVersionUID, 3n);
  assert.deepEqual(fields, { "super.name": "base", count: 2n, name: "derived" });
  assert.deepEqual(Object.keys(extra), ["ObjectsOracle$Base", "ObjectsOracle$Derived"]);
  const [secret, date, ending] = extra["ObjectsOracle$Base"];
  assert.deepEqual([secret, toJS(date), ending.length], [
    Uint8Array.of(0, 0, 0, 7),
    new Date(5),
    13,
  ]);
  assert.deepEqual(extra["ObjectsOracle$Derived"], [Uint8Array.of(0x3f, 0xf8, 0, 0, 0, 0, 0, 0)]);
  assert.deepEqual(read("long extra data").extra["ObjectsOracle$Bulky"].map((run) => run.length), [
    2800,
  ]);
});

test("describes classes, enums, proxies and annotations", () => {
  assert.deepEqual(read("classes").elements.map(({ name, kind }) => `${name} ${kind}`), [
    "java.lang.String serializable",
    "int none",
    "[I serializable",
    "java.util.List none",
    "ObjectsOracle$Colour enum",
  ]);
  assert.ok(read("classes").elements[0] instanceof JavaClass);
  assert.ok(read("descriptor") instanceof JavaObjectStreamClass);
  const [, red, , again] = read("enums").elements;
  assert.ok(red instanceof JavaEnum && red === again);
  assert.deepEqual(read("proxy").javaClass.interfaces, [
    "java.lang.Runnable",
    "java.lang.Cloneable",
  ]);
  assert.deepEqual(read("script: annotated").javaClass.annotations, ["codebase", Uint8Array.of(1)]);
});

test("reads a class whose writeObject leaves out its fields", () => {
  const [, terse, after] = read("no fields written").elements;
  assert.deepEqual([terse.fields, after], [{}, "after"]);
  assert.deepEqual(terse.extra[terse.className], [Uint8Array.of(0, 0, 0, 5), "t"]);
  const text = read("no object fields written");
  assert.deepEqual([text.fields, text.withoutFields], [{}, new Set([text.className])]);
  assert.deepEqual(text.extra[text.className], ["a", Uint8Array.of(0, 1, 0x62)]);
});

test("reads a class whose writeObject writes other data before its fields", () => {
  const { className, fields, extra, fieldsAt } = read("late fields");
  assert.deepEqual([fields, extra[className]], [{ flag: true }, [Uint8Array.of(0, 0, 0, 1)]]);
  assert.deepEqual(fieldsAt, new Map([[className, 1]]));
  const [none, five, terse, late] = read("fields last").elements.map(({ fields }) => fields);
  assert.deepEqual([none, five, terse, late], [{ count: 0 }, { count: 5 }, {}, { flag: true }]);
});

test("finds late fields whatever their first byte is", () => {
  const { elements } = read("late fields like tags");
  assert.equal(elements.length, 17);
  elements.forEach(({ className, fields, extra }, i) => {
    assert.deepEqual(fields, { id: BigInt(0x6f + i) << 56n, name: "n" });
    assert.deepEqual(extra[className], ["head", Uint8Array.of(0, 0, 0, 1), Uint8Array.of(2)]);
  });
});

test("withoutFields settles bytes that can be read both ways", async () => {
  const name = "ObjectsOracle$Narrow";
  const bytes = FIXTURE.get("narrow");
  for (const { call } of TWINS) {
    const object = await call(
      new ObjectInputStream(bytes, { withoutFields: [name] }),
      "readObject",
    );
    assert.deepEqual([object.fields, object.extra], [{}, { [name]: [Uint8Array.of(0, 5)] }]);
    assert.deepEqual(serialize(object), bytes);
  }
  const type = descriptor("A", { flags: 3, fields: [[0x4c, "a", 0x74, "LA;"]] });
  const objects = streamOf(0x73, type, 0x74, "x", 0x70, 0x78);
  assert.deepEqual(deserialize(objects, { withoutFields: ["A"] }).extra, { A: ["x", null] });
  for (const withoutFields of [name, [1], true, null]) {
    assert.throws(() => new ObjectInputStream(bytes, { withoutFields }), /TypeError: Cannot use/);
  }
});

test("a field's name may have a dot, even if that is the key of a hidden field", () => {
  assert.deepEqual(read("dotted names").fields, {
    "a.b": 1,
    "name": 2,
    "super.name": 3,
    "extra.ObjectsOracle$Base": 4,
    "super.super.name": "base",
  });
});

test("a first field that only looks like a block is a field", () => {
  const type = descriptor("A", { flags: 3, fields: [[0x49, "n"]] });
  assert.deepEqual(deserialize(streamOf(0x73, type, int(0x77020000), 0x78)).fields, {
    n: 0x77020000,
  });
});

test("reports an object that its writer gave up on, and goes on", () => {
  const input = new ObjectInputStream(FIXTURE.get("script: aborted"));
  assert.throws(() => input.readObjectSync(), ({ name, message, cause }) => {
    assert.match(message, /gave up with java.io.NotSerializableException \(java.lang.Object\)/);
    return name === "FormatError" && cause.fields.detailMessage === "java.lang.Object";
  });
  assert.equal(input.readObjectSync(), "after");
});

test("says why protocol version 1 external data cannot be read", () => {
  assert.throws(() => read("script: protocol 1"), { name: "FormatError", message: /version 1/ });
});

test("no name reaches a prototype", () => {
  const object = read("awkward names");
  for (const record of [object.fields, toJS(object)]) {
    assert.equal(Object.getPrototypeOf(record), Object.prototype);
    assert.deepEqual(Object.keys(record), ["__proto__", "constructor", "then", "toString"]);
  }
  for (const name of ["__proto__", "constructor", "toString"]) {
    const bytes = streamOf(0x73, descriptor(name, { flags: 3 }), 0x74, "x", 0x78);
    const object = deserialize(bytes);
    assert.deepEqual(Object.entries(object.extra), [[name, ["x"]]]);
    assert.deepEqual(toJS(object, { converters: {} }), { [`extra.${name}`]: ["x"] });
    assert.deepEqual(serialize(object), bytes);
  }
});

test("input cut anywhere throws EOFError, and can be read once the rest comes", () => {
  for (const name of ["user", "proxy", "hierarchy", "enums"]) {
    const bytes = FIXTURE.get(name);
    for (let size = 0; size < bytes.length; size++) {
      const parts = [reader(bytes.subarray(0, size)), reader(bytes.subarray(size))];
      const input = new ObjectInputStream({ readSync: (target) => parts[0].readSync(target) });
      assert.throws(() => input.readObjectSync(), (e) => e.name === "EOFError" && e.offset <= size);
      parts.shift();
      assert.deepEqual(serialize(input.readObjectSync()), bytes);
    }
  }
});

test("a Sync read that would wait consumes nothing, and one that is buffered succeeds", async () => {
  const bytes = streamOf(0x74, "a", 0x75, OBJECTS, int(2), 0x74, "b", reference(3), reference(0));
  const source = gate();
  const input = new ObjectInputStream(source);
  source.feed(bytes.subarray(0, -7));
  assert.equal(await input.readObject(), "a");
  assert.throws(() => input.readObjectSync(), { code: "EAGAIN", message: /await readObject\(\)/ });
  const pending = input.readObject();
  await assert.rejects(input.readObject(), { code: "EBUSY" });
  source.feed(bytes.subarray(-7));
  assert.deepEqual((await pending).elements, ["b", "b"]);
  assert.equal(input.readObjectSync(), "a");
  const interrupted = assert.rejects(input.readObject(), { code: "EINTR" });
  await tick();
  await input.close();
  await interrupted;
});

test("leaves what follows an object in a buffered source, or in any with bufferSize 0", () => {
  const bytes = Uint8Array.of(...FIXTURE.get("user"), 42);
  const inner = new ByteArrayInputStream(bytes);
  deserialize(inner);
  assert.equal(inner.nextByteSync(), 42);
  const source = reader(bytes);
  deserialize(source, { bufferSize: 0 });
  assert.equal(source.offset, bytes.length - 1);
});

const A = descriptor("A");
const withFields = (...fields) => [0x73, descriptor("A", { fields })];
const CORRUPT = {
  "a tag that does not exist": [4, 0x6f],
  "the end of extra data alone": [4, 0x78],
  "a reference to nothing": [4, reference(0)],
  "an object with no class": [5, 0x73, 0x70],
  "a string for a class": [5, 0x73, 0x74, "A"],
  "a class that is its own superclass": [21, 0x73, descriptor("A", { superclass: reference(0) })],
  "a class twice in a hierarchy": [5, 0x73, descriptor("A", { superclass: A })],
  "flags in conflict": [17, 0x73, descriptor("A", { flags: 6 })],
  "an instance of a class that is not serializable": [5, 0x73, descriptor("A", { flags: 0 })],
  "an array of a plain class": [5, 0x75, A, int(0)],
  "a constant of a plain class": [5, 0x7e, A, 0x74, "X"],
  "a field of no type": [20, withFields([0x51, "a"])],
  "a field twice": [24, withFields([0x49, "a"], [0x49, "a"])],
  "a primitive field after a reference": [30, withFields([0x4c, "a", 0x74, "LA;"], [0x49, "b"])],
  "a negative array length": [23, 0x75, descriptor("[I"), int(-1)],
  "a negative block size": [5, 0x7a, int(-1)],
  "a negative string size": [5, 0x7c, int(-1), int(0)],
  "a string that is not modified UTF-8": [8, 0x74, 0, 2, 0x61, 0xff],
  "a reset within an object": [44, 0x75, OBJECTS, int(1), 0x79],
  "block data for an element": [44, 0x75, OBJECTS, int(1), 0x77, 0],
  "an exception that is a string": [5, 0x7b, 0x74, "x"],
  "an exception within an exception": [5, 0x7b, 0x7b],
};

for (const [title, [offset, ...parts]] of Object.entries(CORRUPT)) {
  test(`${title} throws FormatError with the offset, every time`, async () => {
    const input = new ObjectInputStream(streamOf(parts));
    const expected = { name: "FormatError", offset, message: new RegExp(`offset ${offset}:`) };
    for (const { call } of TWINS) await assert.rejects(call(input, "readObject"), expected);
  });
}

test("refuses a wrong header, and a block that is cut short", () => {
  assert.throws(() => deserialize(Uint8Array.of(0x1f, 0x8b, 8, 0)), {
    offset: 0,
    message: /0x1f8b0800/,
  });
  const input = new ObjectInputStream(streamOf(0x77, 4, 1, 2));
  assert.throws(() => input.readAllBytesSync(), { name: "EOFError", offset: 8 });
});

test("depth has a limit, and no depth overflows the stack", async () => {
  assert.equal(deserialize(nested(10_000)).elements.length, 1);
  assert.throws(() => deserialize(nested(10_001)), { name: "LimitError", message: /maxDepth/ });
  assert.throws(() => deserialize(nested(3), { maxDepth: 2 }), { name: "LimitError", offset: 54 });
  const bytes = nested(50_000);
  const options = { maxDepth: Infinity };
  const deep = await new ObjectInputStream(new Blob([bytes]), options).readObject();
  assert.equal(Buffer.compare(serialize(deep, options), bytes), 0);
  assert.equal(toJS(deep, options).length, 1);
  assert.throws(() => serialize(deep), { name: "LimitError" });
  assert.throws(() => toJS(deep), { name: "LimitError" });
});

test("descriptors cannot nest without limit", () => {
  const head = (i) => descriptor(`C${i}`).slice(0, -2);
  const chain = (size) =>
    streamOf(0x73, Array.from({ length: size }, (_, i) => [head(i), 0x78]), 0x70);
  assert.equal(deserialize(chain(256)).className, "C0");
  assert.throws(() => deserialize(chain(257)), { name: "LimitError", message: /hierarchy/ });
  const annotations = streamOf(Array(10_001).fill(head(0)));
  assert.throws(() => deserialize(annotations), { name: "LimitError", message: /maxDepth/ });
});

test("references and bytes are limited from one reset to the next", () => {
  const text = [0x74, "abc"];
  for (const limits of [{ maxReferences: 2 }, { maxBytes: 12 }]) {
    const input = new ObjectInputStream(streamOf(text, text, 0x79, text, text, text), limits);
    for (let i = 0; i < 4; i++) assert.equal(input.readObjectSync(), "abc");
    const message = new RegExp(Object.keys(limits)[0]);
    assert.throws(() => input.readObjectSync(), { name: "LimitError", message });
  }
  const nulls = streamOf(0x75, OBJECTS, int(100), Array(100).fill(0x70));
  assert.throws(() => deserialize(nulls, { maxReferences: 100 }), { name: "LimitError" });
  for (const bad of [-1, 0.5, NaN]) {
    assert.throws(() => deserialize(nulls, { maxBytes: bad }), RangeError);
  }
});

test("memory is limited from one reset to the next, and toJS goes on counting", () => {
  const list = serialize(Array.from({ length: 1000 }, () => new Set())).subarray(4);
  const twice = (between) => Buffer.concat([streamOf(), list, Uint8Array.from(between), list]);
  const limits = { maxMemory: 550_000 };
  const expected = { name: "LimitError", message: /maxMemory/ };
  const input = new ObjectInputStream(twice([]), limits);
  const first = input.readObjectSync();
  assert.throws(() => input.readObjectSync(), expected);
  assert.throws(() => toJS(first), expected);
  const items = first.extra["java.util.ArrayList"].slice(1);
  assert.throws(() => toJS(toJava(items, "Object[]")), expected);
  for (const item of items) assert.deepEqual(toJS(item), new Set());

  const withReset = new ObjectInputStream(twice([0x79]), limits);
  for (let i = 0; i < 2; i++) assert.equal(withReset.readObjectSync().fields.size, 1000);
  assert.throws(() => deserialize(list, { maxMemory: -1 }), RangeError);
});

test("raising another limit lifts the default on memory, and only the default", () => {
  assert.equal(limitsOf({ maxBytes: 1, maxReferences: 1 }).maxMemory, scaledToHeap(432 * 2 ** 20));
  for (const raised of [{ maxBytes: 2 ** 30 }, { maxReferences: Infinity }]) {
    assert.equal(limitsOf(raised).maxMemory, Infinity);
    assert.equal(limitsOf({ ...raised, maxMemory: 1 }).maxMemory, 1);
  }
});

test("a long string is read whatever its characters, and a bad one has its offset", () => {
  for (const unit of ["a", "é", "€", "\0"]) {
    const text = unit.repeat(70_000);
    assert.ok(deserialize(serialize(text)) === text);
  }
  const bytes = serialize("a".repeat(70_000)).fill(0xff, 100, 101);
  assert.throws(() => deserialize(bytes), { name: "FormatError", offset: 100 });
});

test("a declared length takes no memory", () => {
  const huge = int(0x7fff_ffff);
  for (const parts of [[0x75, descriptor("[J"), huge], [0x7c, huge, huge]]) {
    assert.throws(() => deserialize(streamOf(parts)), { name: "LimitError" });
    const source = reader(streamOf(parts));
    assert.throws(() => deserialize(source, { maxBytes: Infinity }), { name: "EOFError" });
  }
  const objects = streamOf(0x75, OBJECTS, huge);
  assert.throws(() => deserialize(objects), { name: "LimitError" });
  assert.throws(() => deserialize(objects, { maxReferences: Infinity }), { name: "EOFError" });
});

test("the offset of a limit does not depend on how the bytes arrive", () => {
  const bytes = streamOf(0x75, OBJECTS, int(2), 0x75, reference(0), int(1), 0x70, 0x74, "abc");
  for (const source of [bytes, reader(bytes, { step: 1 })]) {
    assert.throws(() => deserialize(source, { maxReferences: 22 }), { code: "ELIMIT", offset: 55 });
  }
});

test("left-out fields are found even if the wrong reading ends in an abort or a limit", () => {
  const fields = [[0x49, "n"], [0x4c, "s", 0x74, "Ljava/lang/String;"]];
  const type = descriptor("A", { flags: 3, fields });
  for (const n of [0x707a, 0x707b, 0x7b00, 0x7b74, 0x7bff]) {
    const { extra } = deserialize(streamOf(0x73, type, 0x77, 4, int(n), 0x74, "x", 0x78));
    assert.deepEqual(extra.A, [Uint8Array.from(int(n)), "x"]);
  }
});

test("what takes more memory counts as more references", () => {
  const hundred = (first, next) => streamOf(0x75, OBJECTS, int(100), first, Array(99).fill(next));
  const limits = { maxReferences: 300 };
  assert.equal(deserialize(hundred([0x73, A], [0x73, reference(2)]), limits).elements.length, 100);
  const arrays = hundred([0x75, descriptor("[I"), int(0)], [0x75, reference(2), int(0)]);
  for (const bytes of [arrays, hundred(A, A)]) {
    assert.throws(() => deserialize(bytes, limits), { name: "LimitError" });
  }
});
