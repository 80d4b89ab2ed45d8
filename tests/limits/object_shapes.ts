/** Streams that take as much memory as they can, each in its own way. They are made as they are read. */
import { descriptor, reference, streamOf } from "../jdk/object_streams.ts";

const bytesOf = (...parts) => streamOf(...parts).subarray(4);
const int = (value) => [value >> 24, value >> 16, value >> 8, value];
const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** Gives `count` copies of some bytes, in large chunks. */
function* repeat(count, ...parts) {
  const unit = bytesOf(...parts);
  const perChunk = Math.ceil(0x1_0000 / unit.length);
  const chunk = Buffer.alloc(perChunk * unit.length, unit);
  for (; count > 0; count -= perChunk) yield chunk.subarray(0, count * unit.length);
}

/** Gives the bytes of `make(i)` for each i below `count`. */
function* each(count, make) {
  for (let i = 0; i < count; i++) yield bytesOf(make(i));
}

/** As `repeat`, with a different string of 8 letters before each copy. */
function* keyed(count, ...parts) {
  const size = bytesOf(0x74, "12345678", parts).length;
  let i = 0;
  for (const chunk of repeat(count, 0x74, "12345678", parts)) {
    const copy = Buffer.from(chunk);
    for (let at = 3; at < copy.length; at += size) {
      copy.latin1Write((36 ** 7 + i++).toString(36), at);
    }
    yield copy;
  }
}

const custom = (name, fields = []) => descriptor(name, { flags: 3, fields });
const object = (
  name,
  signature = "Ljava/lang/Object;",
) => [signature.charCodeAt(0), name, 0x74, signature];
const primitives = (code, count) => range(count, (i) => [code.charCodeAt(0), `f${i}`]);
const LONG = descriptor("java.lang.Long", { fields: [[0x4a, "value"]] });
const DOUBLE = descriptor("java.lang.Double", { fields: [[0x44, "value"]] });
const NUMBER = Array(8).fill(0x41);
const MAP_HEAD = [0x77, 8, int(16), int(0)];

/**
 * A stream of one collection. Its class is annotated with `classes`, so that `items` can refer to
 * them: the first is `FIRST`.
 */
function* collection(name, classes, items) {
  yield streamOf(0x73, custom(`java.util.${name}`).slice(0, -2), classes, 0x78, 0x70);
  yield* items;
  yield Uint8Array.of(0x78);
}

const FIRST = reference(1);
const list = (classes, items) => collection("ArrayList", classes, items);
const instances = (type, ...data) => (count) => list(type, repeat(count, 0x73, FIRST, data));
const arrays = (name, ...data) => (count) =>
  list(descriptor(name), repeat(count, 0x75, FIRST, data));

function* concat(...parts) {
  for (const part of parts) yield* part instanceof Uint8Array ? [part] : part;
}

/** A string of `count` letters, each of which is `unit`. */
const longString = (count, unit) =>
  concat(bytesOf(0x7c, int(0), int(count * unit.length)), repeat(count, unit));

const EURO = [0xe2, 0x82, 0xac];
const MIB = 2 ** 20;

/** Each makes a stream of one value with `count` items, which may be `Infinity`. */
export const SHAPES = {
  "longs": instances(LONG, NUMBER),
  "map of strings to numbers": (count) =>
    collection("HashMap", DOUBLE, keyed(count, 0x73, FIRST, NUMBER)),
  "set of strings": (count) => collection("HashSet", [], keyed(count)),
  "empty maps": instances(custom("java.util.HashMap"), MAP_HEAD, 0x78),
  "bare sets": instances(custom("java.util.HashSet"), 0x78),
  "short lists": instances(custom("java.util.ArrayList"), 0x70, 0x78),
  "dates": instances(custom("java.util.Date"), 0x77, 8, Array(8).fill(0), 0x78),
  "times": instances(
    descriptor("java.time.Ser", { flags: 12 }),
    0x77,
    13,
    2,
    int(0),
    int(1e9),
    int(1),
    0x78,
  ),
  "empty objects": instances(descriptor("A")),
  "objects of 10 doubles": instances(
    descriptor("A", { fields: primitives("D", 10) }),
    Array(80).fill(0x41),
  ),
  "objects of 100 bytes": instances(
    descriptor("A", { fields: primitives("B", 100) }),
    Array(100).fill(1),
  ),
  "objects of 700 chars": instances(
    descriptor("A", { fields: primitives("C", 700) }),
    Array(1400).fill(0x41),
  ),
  "fields named as indices": instances(descriptor("A", { fields: [[0x42, "1000"]] }), 1),
  "objects without fields": instances(custom("A", [object("a")]), 0x78),
  "objects with late fields": instances(custom("A", primitives("B", 1)), 0x70, 1, 0x78),
  "extra data": instances(custom("A"), 0x70, 0x78),
  "short arrays": arrays("[Ljava.lang.Object;", int(1), 0x70),
  "primitive arrays": arrays("[B", int(64), Array(64).fill(1)),
  "boolean arrays": arrays("[Z", int(60_000), Array(60_000).fill(1)),
  "enums": (count) =>
    list(descriptor("E", { flags: 0x12 }), repeat(count, 0x7e, FIRST, 0x74, "A".repeat(40))),
  "wide strings": (count) => list([], repeat(count, 0x74, 0, 103, EURO, Array(100).fill(0x61))),
  "long strings": (count) =>
    list(
      [],
      function* () {
        for (let i = 0; i < count; i++) {
          yield* concat(bytesOf(0x7c, int(0), int(4 * MIB + 3), EURO), repeat(4 * MIB, 0x61));
        }
      }(),
    ),
  "runs of block data": (count) => list([], repeat(count, 0x77, 64, Array(64).fill(1), 0x70)),
  "one run of block data": (count) => list([], repeat(count, 0x7a, int(1024), Array(1024).fill(1))),
  "classes": (count) =>
    list([], each(count, (i) => [0x73, custom(`C${i}`, [[0x42, `f${i}`]]), 1, 0x70, 0x78])),
  "classes with many fields": (count) =>
    list(
      [],
      repeat(count, 0x73, descriptor("A", { fields: primitives("B", 2000) }), Array(2000).fill(1)),
    ),
  "classes with dotted names": (count) =>
    list([], repeat(count, descriptor(`[${"a.".repeat(30_000)}`))),
  "subclasses that hide fields": (count) => {
    const fields = primitives("B", 60);
    const type = range(60, (i) => `C${i}`)
      .reduce((superclass, name) => descriptor(name, { fields, superclass }), 0x70);
    return list([], repeat(count, 0x73, type, Array(3600).fill(1)));
  },
  "shared defaults": (count) =>
    list(
      descriptor("java.util.Properties", {
        fields: [object("defaults")],
        superclass: custom("java.util.Hashtable"),
      }),
      concat(
        bytesOf(0x73, FIRST),
        keyed(50_000, 0x70),
        bytesOf(0x78, 0x70),
        repeat(count, 0x73, FIRST, 0x78, reference(5)),
      ),
    ),
};

/** Streams that are not a collection of like items. */
export const ODD_SHAPES = {
  "endless resets": () => concat(streamOf(), repeat(Infinity, 0x79)),
  "endless empty blocks": () => concat(streamOf(), repeat(Infinity, 0x77, 0)),
  "endless objects": () =>
    concat(streamOf(custom("A")), repeat(Infinity, 0x73, reference(0), 0x78)),
  "endless nesting": () => concat(streamOf(custom("A")), repeat(Infinity, 0x73, reference(0))),
  "one wide string": () =>
    concat(streamOf(0x7c, int(0), int(250 * MIB + 3), EURO), repeat(250 * MIB, 0x61)),
  "one BigInteger": () =>
    concat(
      streamOf(
        0x73,
        descriptor("java.math.BigInteger", {
          fields: [[0x49, "signum"], object("magnitude", "[B")],
        }),
      ),
      bytesOf(int(1), 0x75, descriptor("[B"), int(120 * MIB)),
      repeat(120 * MIB, 1),
    ),
  "an abort after a large object": () =>
    list(
      LONG,
      concat(
        repeat(2_400_000, 0x73, FIRST, NUMBER),
        bytesOf(0x7b),
        withoutHeader(SHAPES.longs(Infinity)),
      ),
    ),
  "a second attempt at a large object": () =>
    list(
      [LONG, custom("A", primitives("I", 1))],
      concat(
        repeat(2_400_000, 0x73, FIRST, NUMBER),
        bytesOf(0x73, reference(2), 0x77, 4, int(1), 0x78),
        repeat(Infinity, 0x70),
      ),
    ),
};

function* withoutHeader(chunks) {
  yield chunks.next().value.subarray(4);
  yield* chunks;
}

/** Large values that the default limits must admit. */
export const LARGE_VALUES = {
  "a list of 2.4 million longs": () => SHAPES.longs(2_400_000),
  "a map of 1.6 million strings to numbers": () => SHAPES["map of strings to numbers"](1_600_000),
  "a list of 500,000 empty maps": () => SHAPES["empty maps"](500_000),
  "a list of 4.9 million strings": () => list([], keyed(4_900_000)),
  "a string of 250 MiB": () => concat(streamOf(), longString(250 * MIB, [0x61])),
};
