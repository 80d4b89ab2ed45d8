import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { MemoryChannel } from "@millrace/channel";
import { BitWriter, DataOutputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { BufferedOutputStream, ByteArrayOutputStream } from "@millrace/streams";
import fc from "fast-check";
import { pattern, SINKS, TWINS, utf8, webSink, writer } from "../../tests/support/awkward.ts";

/** Each gives an output, and a function that closes it and gives all that it wrote. */
const OUTPUTS = [
  ...SINKS.flatMap(({ name, isSync, make }) =>
    [0, 3, undefined].map((bufferSize) => ({
      name: `${name}, with a buffer of ${bufferSize}`,
      isSync,
      open(littleEndian = false) {
        const sink = make();
        const output = new DataOutputStream(sink, { bufferSize, littleEndian });
        return [output, () => output.close().then(() => [...sink.bytes()])];
      },
    }))
  ),
  {
    name: "a byte array",
    isSync: true,
    open(littleEndian = false) {
      const sink = new ByteArrayOutputStream(1);
      return [new DataOutputStream(sink, { littleEndian }), () => [...sink.toByteArray()]];
    },
  },
  {
    name: "a file",
    isSync: true,
    open(littleEndian = false) {
      const file = new RandomAccessFile(new MemoryChannel(), { littleEndian });
      return [file, () => (file.seek(0), [...file.readAllBytesSync()])];
    },
  },
];

function prefixed(prefix, body, { add = 0, littleEndian = false } = {}) {
  let size = body.length + add;
  const head = [];
  if (prefix === "varint") {
    for (; size >= 128; size = Math.floor(size / 128)) head.push(size % 128 + 128);
    return [...head, size, ...body];
  }
  for (let i = 0; i < prefix; i++, size = Math.floor(size / 256)) head.push(size % 256);
  return [...(littleEndian ? head : head.reverse()), ...body];
}

function eachOutput(title, check) {
  for (const twin of TWINS) {
    test(`${title} (${twin.name})`, async () => {
      for (const { name, isSync, open } of OUTPUTS) {
        if (isSync || !twin.isSync) await check(open, twin.call, name);
      }
    });
  }
}

eachOutput("every prefix goes before every kind of body", async (open, call, name) => {
  for (const littleEndian of [false, true]) {
    const [output, finish] = open(littleEndian);
    const expected = [];
    for (const prefix of [1, 2, 3, 4, "varint"]) {
      for (const text of ["", "é🌊", "x".repeat(127), "x".repeat(128), "é".repeat(700)]) {
        const bytes = utf8(text);
        if (prefix === 1 && bytes.length > 250) continue;
        const list = new ByteList();
        list.append(bytes);
        const writes = [(body) => body.writeStringSync(text), () => output.writeSync(bytes)];
        for (const [add, body] of [text, bytes, list, ...writes].entries()) {
          const right = prefixed(prefix, bytes, { add, littleEndian });
          assert.equal(await call(output, "writePrefixed", prefix, body, { add }), right.length);
          expected.push(...right);
        }
      }
    }
    assert.equal(output.size ?? output.position, expected.length, name);
    assert.deepEqual(await finish(), expected, name);
  }
});

eachOutput("a call that fails writes nothing, and spoils nothing", async (open, call, name) => {
  const [output, finish] = open();
  await call(output, "writeByte", 7);
  const throws = (body) => {
    body.littleEndian = true;
    body.writeSync(pattern(2000));
    throw new SyntaxError();
  };
  const failures = [
    [SyntaxError, 2, throws],
    [SyntaxError, 2, (body) => body.writePrefixedSync("varint", throws)],
    [RangeError, 1, pattern(256)],
    [RangeError, 1, "é".repeat(128)],
    [RangeError, 1, (body) => body.writeSync(pattern(255)), { add: 1 }],
    [RangeError, "varint", "a", { add: -2 }],
    [RangeError, 4, "a", { add: 2 ** 32 - 1 }],
    [RangeError, 1, "a", { add: 0.5 }],
    ...[0, 5, "2", undefined].map((prefix) => [RangeError, prefix, "a"]),
    ...[5, null, undefined, [1]].map((body) => [TypeError, 1, body]),
    [TypeError, 1, "a", 4],
    [TypeError, 1, async (body) => await body.writeInt(1)],
    [TypeError, 1, (body) => body.writeInt(1)],
    [{ code: "EILSEQ" }, 1, "a\ud800"],
  ];
  for (const [error, ...args] of failures) {
    await assert.rejects(call(output, "writePrefixed", ...args), error, `${name}: ${args}`);
  }
  await call(output, "writePrefixed", 2, (body) => {
    body.writeShortSync(1);
    assert.throws(() => body.writePrefixedSync(1, throws), SyntaxError);
    body.writeShortSync(2);
  });
  assert.equal(output.size ?? output.position, 7, name);
  assert.deepEqual(await finish(), [7, 0, 4, 0, 1, 0, 2], name);
});

eachOutput("a body may wrap the stream that it is given", async (open, call, name) => {
  const [output, finish] = open();
  await call(output, "writePrefixed", 1, (body) => {
    new DataOutputStream(body, { littleEndian: true }).writeShortSync(1);
    const bits = new BitWriter(body);
    bits.writeBitsSync(1, 1);
    bits.alignSync();
  });
  await call(output, "writePrefixed", 1, (body) => body.writeByteSync(9));
  assert.deepEqual(await finish(), [3, 1, 0, 128, 1, 9], name);
});

eachOutput("a flush in a body sends no part of it", async (open, call, name) => {
  const [output, finish] = open();
  const body = (body) => (body.writeByteSync(1), body.flushSync(), body.writeByteSync(2));
  const code = await call(output, "writePrefixed", 1, body).then(() => "", (error) => error.code);
  const isInMemory = name === "a byte array" || name === "a file";
  assert.deepEqual([code, await finish()], isInMemory ? ["", [2, 1, 2]] : ["EINVAL", []], name);
});

test("a body that closes the stream fails, and what came before is kept", async () => {
  for (const { call } of TWINS) {
    for (const { name, open } of OUTPUTS.filter(({ isSync }) => isSync)) {
      const [output, finish] = open();
      await call(output, "writeByte", 7);
      const body = (body) => (body.writeByteSync(1), body.closeSync());
      await assert.rejects(call(output, "writePrefixed", 1, body), Error, name);
      assert.deepEqual(await finish(), [7], name);
    }
  }
});

test("nested bodies of any size give the bytes of encoding each apart", async () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.record({
      prefix: fc.constantFrom(3, 4, "varint", "varint"),
      items: fc.array(
        fc.oneof({ maxDepth: 3 }, fc.constantFrom(0, 1, 125, 126, 127, 1021, 16_381), tie("tree")),
        { maxLength: 3 },
      ),
    }),
  }));
  const bodyOf = ({ items }) => (output) => {
    for (const item of items) {
      if (typeof item === "number") output.writeSync(pattern(item));
      else output.writePrefixedSync(item.prefix, bodyOf(item));
    }
  };
  const bytesOf = (item) =>
    typeof item === "number"
      ? [...pattern(item)]
      : prefixed(item.prefix, item.items.flatMap(bytesOf));
  const property = fc.asyncProperty(tree, async (item) => {
    const expected = Uint8Array.from(bytesOf(item));
    assert.deepEqual(DataOutputStream.encode(bodyOf({ items: [item] })), expected);
    const sink = webSink();
    await new DataOutputStream(sink, { bufferSize: 5 }).use((output) =>
      output.writePrefixed(item.prefix, bodyOf(item))
    );
    assert.deepEqual(sink.bytes(), expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("calls that are not awaited keep their order and their own bodies", async () => {
  for (const { name, open } of OUTPUTS) {
    const [output, finish] = open();
    await Promise.all(
      [1, 2, 3].map((n) =>
        output.writePrefixed(1, (body) => body.writeSync(new Uint8Array(4).fill(n)))
      ),
    );
    assert.deepEqual(await finish(), [1, 2, 3].flatMap((n) => [4, n, n, n, n]), name);
  }
});

test("a Sync call that would wait writes nothing, and a failed sink fails the next call", async () => {
  const sink = webSink();
  const output = new DataOutputStream(sink, { bufferSize: 4 });
  assert.equal(output.writePrefixedSync(1, "abc"), 4);
  for (const body of ["d", (body) => body.writeByteSync(1)]) {
    assert.throws(() => output.writePrefixedSync(1, body), { code: "EAGAIN" });
  }
  await output.close();
  assert.deepEqual([output.size, ...sink.bytes()], [4, 3, 97, 98, 99]);
  await assert.rejects(output.writePrefixed(1, () => {}), { code: "EBADF" });

  const broken = new DataOutputStream(writer({ failAt: 2 }), { bufferSize: 0 });
  await assert.rejects(broken.writePrefixed(1, "abc"), /the sink broke/);
  await assert.rejects(broken.writePrefixed(1, () => {}), /the sink broke/);
});

test("a body that writes to a stream which shares the buffer is refused, not reordered", async () => {
  for (const bufferSize of [2, 64]) {
    const below = new BufferedOutputStream(writer(), { bufferSize });
    const output = new DataOutputStream(below);
    const above = new DataOutputStream(output, { littleEndian: true });
    for (const other of [above, below]) {
      const body = () => other.writeSync(Uint8Array.of(1));
      assert.throws(() => output.writePrefixedSync(1, body), { code: "EINVAL" });
    }
    await output.close();
  }
});

test("a body cannot move the file that it is written to", () => {
  const file = new RandomAccessFile(new MemoryChannel(Uint8Array.of(1, 2, 3, 4)));
  file.seek(2);
  for (const move of [() => file.seek(0), () => file.readByteSync(), () => file.setLengthSync(0)]) {
    const body = () => (file.writeByteSync(9), move());
    assert.throws(() => file.writePrefixedSync(1, body), { code: "EINVAL" });
    assert.equal(file.position, 2);
  }
  file.seek(0);
  assert.deepEqual([...file.readAllBytesSync()], [1, 2, 3, 4]);
});

eachOutput("a body and its stream have one byte order", async (open, call, name) => {
  const [output, finish] = open();
  await call(output, "writePrefixed", 2, (body) => {
    output.littleEndian = true;
    body.writeShortSync(1);
    body.littleEndian = false;
    output.writeShortSync(2);
    body.littleEndian = true;
  });
  await call(output, "writeShort", 3);
  assert.deepEqual(await finish(), [0, 4, 1, 0, 0, 2, 3, 0], name);
});
