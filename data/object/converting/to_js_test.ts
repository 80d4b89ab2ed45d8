import assert from "node:assert/strict";
import { test } from "node:test";
import { deserialize, FIXTURE } from "../../../tests/jdk/object_streams.ts";
import { JavaClass, JavaObject, toJava, toJS } from "../mod.ts";

const read = (name) => deserialize(FIXTURE.get(name));
const plain = (name, converters) => toJS(read(name), { converters });

const ALIKE = [
  [["a", "b"], "ArrayList LinkedList ArrayDeque PriorityQueue Vector Stack Arrays.asList List.of"],
  [["a", "b"], "Stream.toList unmodifiableList synchronizedList checkedList CopyOnWriteArrayList"],
  [
    ["a", "b"],
    "ConcurrentLinkedQueue ConcurrentLinkedDeque LinkedBlockingQueue LinkedBlockingDeque",
  ],
  [new Set(["a", "b"]), "HashSet LinkedHashSet TreeSet unmodifiableSet"],
  [new Map([["a", 1], ["b", 2]]), "HashMap LinkedHashMap TreeMap Hashtable ConcurrentHashMap"],
  [
    new Map([["a", 1], ["b", 2]]),
    "ConcurrentSkipListMap unmodifiableMap synchronizedMap checkedMap",
  ],
  [new Map([["RED", 1]]), "IdentityHashMap EnumMap"],
];

const EXPECTED = {
  ...Object.fromEntries(
    ALIKE.flatMap(([value, names]) => names.split(" ").map((name) => [name, value])),
  ),
  "null": null,
  "string": "a\0é😀\ud800",
  "boxes": [true, -1, "x", -2, 3, 4n, 0.5, NaN],
  "primitives": {
    z: true,
    b: -128,
    c: "€",
    s: -32768,
    i: -(2 ** 31),
    j: 2n ** 63n - 1n,
    f: Math.fround(0.1),
    d: -0,
  },
  "boolean[]": [true, false],
  "byte[]": Int8Array.of(1, -1),
  "char[]": Uint16Array.of(97, 0xffff),
  "short[]": Int16Array.of(1, -2),
  "long[]": BigInt64Array.of(1n, -(2n ** 63n)),
  "float[]": Float32Array.of(1.5, NaN),
  "double[]": Float64Array.of(0.1, -Infinity),
  "int[][]": [Int32Array.of(1), new Int32Array(), null],
  "enums": ["RED", "RED", "GREEN", "RED"],
  "record": { left: 1, right: "r" },
  "Set.of": new Set(["a"]),
  "EnumSet": new Set(["RED", "GREEN"]),
  "Map.of": new Map([["a", 1]]),
  "map subclass": new Map([["a", 1], ["b", 2]]),
  "Properties": new Map([["k", "v"]]),
  "Properties with defaults": new Map([["o", "outer"], ["m", "middle"], ["k", "v"]]),
  "late fields": { flag: true, "extra.ObjectsOracle$Late": [Uint8Array.of(0, 0, 0, 1)] },
  "list subclass": Object.assign([], { "extra.ObjectsOracle$Tagged": ["tag"] }),
  "empties": [[], new Set(), new Map()],
  "singletons": [["a"], new Set(["a"]), new Map([["a", null]])],
  "dates": [new Date(-1), new Date(86_400_000), new Date(-1500)],
  "BigIntegers": [0n, -255n, 2n ** 100n],
  "BigDecimal": { intVal: -1250n, scale: 2 },
  "Instant": "2023-11-14T22:13:20.005Z",
  "externalizable": {
    "extra.ObjectsOracle$Money": [Uint8Array.of(0, 0, 0, 0, 0, 0, 7, 0xcf), "EUR"],
  },
  "UUID": { mostSigBits: 1n, leastSigBits: -2n },
};

test("gives the plain value of what the JDK wrote", () => {
  for (const [name, value] of Object.entries(EXPECTED)) assert.deepEqual(plain(name), value, name);
});

test("keeps identity and cycles", () => {
  const ring = plain("ring");
  assert.equal(ring.next.next.next, ring);
  const list = plain("collections in a cycle");
  assert.ok(list.length === 2 && list[0] === list && list[1].get("list") === list);
});

test("a record keeps extra data beside its fields, whatever they are called", () => {
  const base = "extra.ObjectsOracle$Base";
  assert.deepEqual(Object.keys(plain("hierarchy")), [
    ...["super.name", "count", "name"],
    ...[base, "extra.ObjectsOracle$Derived"],
  ]);
  assert.deepEqual(plain("hierarchy")[base][1], new Date(5));
  const dotted = plain("dotted names");
  assert.deepEqual([dotted[base], dotted[`extra.${base}`][1]], [4, new Date(5)]);
});

test("Properties gets its defaults even if they contain it", () => {
  const outer = read("Properties with defaults");
  const root = outer.fields.defaults.fields.defaults;
  root.extra["java.util.Hashtable"].push("child", outer);
  const child = toJS(root).get("child");
  assert.deepEqual([..."omk"].map((key) => child.get(key)), ["outer", "middle", "v"]);
});

test("a Hashtable's converter still serves Properties", () => {
  assert.deepEqual(plain("Properties", { "java.util.Hashtable": ({ objects }) => objects }), [
    "k",
    "v",
  ]);
});

test("a subclass of Date or BigInteger may contain itself", () => {
  for (const [name, expected] of [["dates", new Date(-1)], ["BigIntegers", 0n]]) {
    const { javaClass, fields, extra } = read(name).elements[0];
    const subclass = { name: "Sub", fields: { self: "Object" }, superclass: javaClass };
    fields.self = new JavaObject(subclass, fields, extra);
    assert.deepEqual(toJS(fields.self), expected);
  }
});

test("a converter reads what writeObject wrote, for its subclasses too", () => {
  const converters = {
    "ObjectsOracle$Base": ({ fields, objects, data, extraOf }) => [
      fields.count,
      data.readIntSync(),
      ...objects,
      data.readUTFSync(),
      extraOf("ObjectsOracle$Derived").data.readDoubleSync(),
      extraOf("toString").objects,
    ],
  };
  assert.deepEqual(plain("hierarchy", converters), [2n, 7, new Date(5), "end of base", 1.5, []]);
  const nearer = { ...converters, "ObjectsOracle$Middle": ({ object }) => object.className };
  assert.equal(plain("hierarchy", nearer), "ObjectsOracle$Derived");
});

test("a converter reads what writeExternal wrote", () => {
  const money = ({ data, objects }) => [data.readLongSync(), objects[0]];
  for (const name of ["externalizable", "externalizable subclass"]) {
    assert.deepEqual(plain(name, new Map([["ObjectsOracle$Money", money]])), [1999n, "EUR"]);
  }
});

test("a converter replaces a built-in one, and runs once for each object", () => {
  const date = read("dates").elements[0];
  let calls = 0;
  const converters = { "java.util.Date": () => void calls++ };
  assert.deepEqual(toJS(toJava([date, date], "Object[]"), { converters }), [undefined, undefined]);
  assert.equal(calls, 1);
  assert.throws(() => toJS(date, { converters: { A: null } }), /converter of A/);
});

test("a cycle takes a converter in two steps", () => {
  const name = "ObjectsOracle$Node";
  assert.throws(() => plain("ring", { [name]: () => 1 }), {
    code: "EINVAL",
    message: /create and fill/,
  });
  const fill = (pair, { fields }) => pair.push(fields.id, fields.next);
  const ring = plain("ring", { [name]: { create: () => [], fill } });
  assert.ok(ring[1][0] === 1 && ring[1][1][1] === ring);
});

test("a deep chain of converted objects does not overflow the stack", () => {
  const Link = new JavaClass({ name: "Link" });
  let chain = null;
  for (let i = 0; i < 30_000; i++) chain = new JavaObject(Link, { next: chain });
  const converters = { Link: ({ fields }) => fields.next + 1 };
  assert.equal(toJS(chain, { converters, maxDepth: 30_000 }), 30_000);
  assert.throws(() => toJS(chain, { converters, maxDepth: 29_999 }), { name: "LimitError" });
});

const DAMAGE = [
  ["HashMap", (map) => map.extra["java.util.HashMap"].pop()],
  ["Vector", (vector) => vector.fields.elementCount = 2 ** 31 - 1],
  ["Vector", (vector) => vector.fields.elementData = read("ArrayList")],
  ["List.of", (list) => list.fields.tag = 9],
  ["unmodifiableList", (list) => list.fields.c = null],
  ["unmodifiableList", (list) => list.fields.c = new JavaObject(list.javaClass, { c: list })],
  ["dates", ({ elements }) => elements[0].extra["java.util.Date"] = [new Uint8Array(7)]],
  ["Instant", ({ extra }) => extra["java.time.Ser"][0][0] = 15],
  ["Instant", ({ extra }) => extra["java.time.Ser"] = [Uint8Array.of(2, 0)]],
  ["boxes", ({ elements }) => delete elements[0].fields.value],
  ["BigIntegers", ({ elements }) => elements[0].fields.signum = 1],
  ["BigIntegers", ({ elements }) => elements[1].fields.magnitude = elements[2].fields.magnitude],
];

test("a JDK class that is not as a JDK writes it throws FormatError", () => {
  for (const [name, damage] of DAMAGE) {
    const value = read(name);
    damage(value);
    assert.throws(
      () => toJS(value, { maxDepth: Infinity }),
      { name: "FormatError" },
      String(damage),
    );
  }
});
