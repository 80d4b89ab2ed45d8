import { ByteArrayOutputStream } from "@millrace/streams";
import fc from "fast-check";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { deserialize, FIXTURE, serialize, singles } from "../../../tests/jdk/object_streams.ts";
import { SINKS, TWINS, writer } from "../../../tests/support/awkward.ts";
import { outputContract } from "../../../tests/support/output_contract.ts";
import {
  JavaArray,
  JavaClass,
  JavaEnum,
  JavaObject,
  ObjectInputStream,
  ObjectOutputStream,
  toJava,
  toJS,
} from "../mod.ts";

const roundTrip = (value) => toJS(deserialize(serialize(value)));
const holder = (type, value) => new JavaObject({ name: "A", fields: { a: type } }, { a: value });

function readAll(bytes) {
  const input = new ObjectInputStream(bytes);
  const values = [];
  while (input.peekKindSync()) values.push(toJS(input.readObjectSync()));
  return values;
}

outputContract("ObjectOutputStream", {
  wrap: (sink, options) => new ObjectOutputStream(sink, options),
  decode: (bytes) => new ObjectInputStream(bytes).readAllBytesSync(),
});

test("writes back the bytes that the JDK wrote", () => {
  for (
    const [name, bytes] of [...singles(FIXTURE), ["annotated", FIXTURE.get("script: annotated")]]
  ) {
    assert.deepEqual(serialize(deserialize(bytes)), bytes, name);
  }
});

test("writes plain values as the JDK writes its own", () => {
  assert.deepEqual(serialize(["a", "b"]), FIXTURE.get("ArrayList"));
  assert.deepEqual(serialize(new Set(["a", "b"])), FIXTURE.get("LinkedHashSet"));
  assert.deepEqual(serialize({ a: 1, b: 2 }), FIXTURE.get("LinkedHashMap"));
});

for (const sink of SINKS) {
  for (const { name, call } of TWINS.filter(({ isSync }) => sink.isSync || !isSync)) {
    test(`mixes objects, data and resets as the JDK does, to ${sink.name} (${name})`, async () => {
      for (const bufferSize of [0, 5, undefined]) {
        const target = sink.make();
        const output = new ObjectOutputStream(target, { bufferSize });
        const date = new Date(1);
        // Not awaited one by one: the calls must keep their order anyway.
        await Promise.all([
          ["writeInt", 1],
          ["writeUTF", "two"],
          ["writeObject", date],
          ["writeObject", date],
          ["writeByte", 3],
          ...Array.from({ length: 300 }, (_, i) => ["writeLong", i]),
          ["reset"],
          ["writeObject", date],
          ["writeBoolean", true],
          ["close"],
        ].map((args) => call(output, ...args)));
        assert.deepEqual(target.bytes(), FIXTURE.get("script: mixed"));
      }
    });
  }
}

test("plain values survive a round trip", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { depthSize: "small" },
      fc.oneof(fc.constant(null), fc.boolean(), fc.integer(), fc.double(), fc.bigInt()),
      fc.oneof(fc.string({ unit: "binary" }), fc.date({ noInvalidDate: true })),
      fc.oneof(fc.int8Array(), fc.int32Array(), fc.float64Array(), fc.bigInt64Array()),
      fc.array(tie("value")),
      fc.array(tie("value")).map((items) => new Set(items)),
      fc.array(fc.tuple(fc.string(), tie("value"))).map((entries) => new Map(entries)),
    ),
  }));
  const property = fc.property(value, (plain) => assert.deepEqual(roundTrip(plain), plain));
  fc.assert(property, { seed: 1, numRuns: 200 });
  for (const text of ["a".repeat(65535), "a".repeat(65536), "\0".repeat(32768)]) {
    assert.equal(roundTrip(text), text);
  }
  assert.deepEqual(roundTrip([Buffer.from([255])]), [Int8Array.of(-1)]);
});

test("keeps identity and cycles", () => {
  const shared = ["s"];
  const map = new Map([["a", shared], ["b", shared]]);
  const back = roundTrip(map.set("self", map));
  assert.ok(back.get("a") === back.get("b") && back.get("self") === back);

  const type = { name: "A", fields: { a: "String[]", b: "java.util.List", c: "String[]" } };
  const { a, b, c } =
    deserialize(serialize(new JavaObject(type, { a: shared, b: shared, c: shared }))).fields;
  assert.deepEqual([a.className, b.className], ["[Ljava.lang.String;", "java.util.ArrayList"]);
  assert.equal(a, c);

  const ring = { next: null };
  ring.next = ring;
  const { next } = roundTrip(toJava(ring, new JavaClass({ name: "N", fields: { next: "N" } })));
  assert.equal(next.next, next);
});

test("writes just the described fields, and zero for one with no value", () => {
  const fields = { n: "int", c: "char", z: "boolean", toString: "String", area: "double" };
  const shape = new class {
    secret = "transient";
    get area() {
      return 2;
    }
  }();
  const back = roundTrip(new JavaObject({ name: "A", fields }, shape));
  assert.deepEqual(Object.entries(back), [["area", 2], ["c", "\0"], ["n", 0], ["z", false], [
    "toString",
    null,
  ]]);
});

test("takes a value as it is at the call, and gives its size", async () => {
  const sink = writer({ form: "async" });
  const output = new ObjectOutputStream(sink, { bufferSize: 0 });
  const list = ["before"];
  const calls = [output.writeObject("abc"), output.writeObject(list), output.close()];
  list[0] = "after";
  assert.equal((await Promise.all(calls))[0], 6);
  assert.equal(output.size, sink.bytes().length - 4);
  assert.deepEqual(readAll(sink.bytes()), ["abc", ["before"]]);
});

test("a bad value writes nothing, and the stream goes on", async () => {
  const bytes = new ByteArrayOutputStream();
  const output = new ObjectOutputStream(bytes, { maxDepth: 3 });
  const refusals = [
    [() => {}, TypeError],
    [Symbol(), TypeError],
    [new Uint32Array(1), TypeError],
    [/a/, TypeError],
    [new Date(NaN), RangeError],
    [[[[]]], { name: "LimitError" }],
    [holder("int", 0.5), { name: "RangeError", message: /0.5 as an int.*in field A.a/ }],
    [holder("byte", 128), RangeError],
    [holder("short", 2 ** 15), RangeError],
    [holder("Integer", 3e9), RangeError],
    [holder("long", 2n ** 63n), RangeError],
    [holder(new JavaClass({ name: "B" }), new Map([["b", 1]])), TypeError],
    [new JavaObject({ name: "A" }, {}, { A: ["lost"] }), RangeError],
    [new JavaObject({ name: "A", kind: "custom" }, {}, { B: ["lost"] }), RangeError],
    [new JavaObject({ name: "A", kind: "custom" }, {}, { A: Uint8Array.of(1) }), TypeError],
    [holder("String", 1), {
      name: "TypeError",
      message: /a number as a java.lang.String, in field A.a/,
    }],
    [holder("Long", "1"), RangeError],
    [holder("int[]", new Float32Array(1)), TypeError],
    [holder("String[]", [1]), TypeError],
    [new JavaArray({ name: "[J" }, new Int32Array(1)), TypeError],
    [new JavaObject({ name: "E", kind: "enum" }), TypeError],
  ];
  for (const { call } of TWINS) {
    for (const [value, error] of refusals) {
      await assert.rejects(call(output, "writeObject", ["seen", value]), error);
    }
  }
  assert.equal(bytes.size, 0);
  output.writeObjectSync(["seen", "seen"]);
  assert.deepEqual(bytes.toByteArray(), serialize(["seen", "seen"]));
});

test("a Sync call that would wait forgets nothing and remembers nothing", async () => {
  const sink = writer({ form: "async" });
  const output = new ObjectOutputStream(sink, { bufferSize: 8 });
  output.writeObjectSync("a");
  assert.throws(() => output.resetSync(), { code: "EAGAIN", message: /await reset\(\)/ });
  const list = ["a", "b", "b"];
  assert.throws(() => output.writeObjectSync(list), {
    code: "EAGAIN",
    message: /await writeObject\(\)/,
  });
  await output.writeObject(list);
  await output.close();
  assert.deepEqual(readAll(sink.bytes()), ["a", list]);
});

test("refuses a description that makes no sense", () => {
  assert.throws(() => new JavaClass({}), TypeError);
  assert.throws(() => new JavaClass({ name: "A", kind: "toString" }), RangeError);
  assert.throws(() => new JavaClass({ name: "A", serialVersionUID: 2 ** 60 }), RangeError);
  assert.throws(() => new JavaClass({ name: "A", fields: { a: "List<String>" } }), RangeError);
  assert.throws(() => new JavaClass({ name: "A", superclass: "B" }), TypeError);
  assert.throws(() => new JavaObject("A"), TypeError);
  assert.throws(() => new JavaArray({ name: "A" }, []), RangeError);
  assert.throws(() => new JavaEnum(new JavaClass({ name: "A" }), "X"), RangeError);
});

test("a collection that was changed is written with its new size", () => {
  const lists = "ArrayList LinkedList ArrayDeque PriorityQueue List.of CopyOnWriteArrayList";
  const maps = "HashMap LinkedHashMap TreeMap Hashtable IdentityHashMap EnumMap";
  for (const name of `${lists} HashSet TreeSet ${maps}`.split(" ")) {
    const value = deserialize(FIXTURE.get(name));
    const [[className, contents]] = Object.entries(value.extra);
    const removed = contents.splice(-2);
    const shorter = deserialize(serialize(value));
    const numbers = ({ fields, extra }) => [fields.size, extra[className].find(ArrayBuffer.isView)];
    assert.notDeepEqual(numbers(shorter), numbers(value), name);
    const [size, head] = numbers(shorter);
    contents.find(ArrayBuffer.isView).set(head);
    value.fields.size = size;
    contents.push(...removed);
    assert.deepEqual(serialize(value), FIXTURE.get(name), name);
  }
});

test("an ArrayList keeps the capacity that it came with, until its size changes", () => {
  // Java 6 and Android write the length of the backing array, which Java 6 allocates on reading.
  const roomy = Uint8Array.from(FIXTURE.get("ArrayList"));
  roomy[Buffer.from(roomy).lastIndexOf("770400000002", undefined, "hex") + 5] = 10;
  const list = deserialize(roomy);
  const capacityOf = (list) => list.extra[list.className][0][3];
  assert.deepEqual([capacityOf(list), serialize(list)], [10, roomy]);
  list.extra[list.className].push(...Array(10).fill(null));
  for (const size of [2, 12]) {
    list.fields.size = size;
    assert.equal(capacityOf(deserialize(serialize(list))), 12);
  }
});

test("equal strings stay different keys of an IdentityHashMap", () => {
  const map = deserialize(FIXTURE.get("IdentityHashMap"));
  map.extra[map.className].splice(1, 2, "k", null, "k", null);
  const entry = [0x74, 0, 1, 0x6b, 0x70];
  assert.deepEqual([...serialize(map).slice(-11)], [...entry, ...entry, 0x78]);
});

test("a plain value is refused where Java could not assign what it becomes", () => {
  for (
    const [value, type] of [[{}, "java.util.TreeMap"], [1.5, "java.math.BigDecimal"], [[], "A"]]
  ) assert.throws(() => toJava(value, type), TypeError);
  for (
    const [value, type] of [[new Map(), "java.util.HashMap"], [1, "java.lang.Number"], [
      1,
      "Integer",
    ]]
  ) assert.deepEqual(roundTrip(holder(type, value)), { a: value });
});

test("a very long string is written once, and those like it are not taken for it", () => {
  const [a, b] = ["a", "b"].map((middle) => "x".repeat(9001) + middle + "x".repeat(9000));
  assert.deepEqual(roundTrip([a, b, a, b]), [a, b, a, b]);
  assert.ok(serialize([a, b, a, b]).length < 3 * a.length);
});
