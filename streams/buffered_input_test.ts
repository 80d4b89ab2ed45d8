import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { BufferedInputStream } from "@millrace/streams";
import { chunksOf, pattern, reader, TWINS, utf8, webSource } from "../tests/support/awkward.ts";
import { inputContract } from "../tests/support/input_contract.ts";

for (const bufferSize of [0, 1, 16, undefined]) {
  inputContract(`BufferedInputStream of size ${bufferSize ?? "64 KiB"}`, {
    wrap: (source, options) => new BufferedInputStream(source, { ...options, bufferSize }),
  });
}

for (const { name, call } of TWINS) {
  test(`peek and request consume nothing, and outgrow the buffer (${name})`, async () => {
    const input = new BufferedInputStream(reader(pattern(50), { step: 3 }), { bufferSize: 4 });
    assert.deepEqual(await call(input, "peek", 20), pattern(20));
    assert.equal(await call(input, "request", 50), true);
    assert.equal(await call(input, "request", 2 ** 50), false);
    assert.deepEqual([input.buffered, input.position], [50, 0]);
    assert.deepEqual(input.buffer.toBytes(), pattern(50));
    assert.equal(input.buffer.isReadOnly, true);
  });

  test(`a large read bypasses the buffer (${name})`, async () => {
    const source = reader(pattern(100));
    const input = new BufferedInputStream(source, { bufferSize: 8 });
    assert.equal(await call(input, "read", new Uint8Array(30)), 30);
    assert.deepEqual([source.offset, input.buffered, input.position], [30, 0, 30]);
  });

  test(`a mark survives for its read limit, and then lapses (${name})`, async () => {
    const input = new BufferedInputStream(reader(pattern(200)), { bufferSize: 4 });
    assert.throws(() => input.reset(), { code: "EINVAL" });
    await call(input, "skip", 3);
    input.mark(50);
    await call(input, "read", new Uint8Array(30));
    await call(input, "skip", 53 - input.position);
    input.reset();
    assert.deepEqual(await call(input, "readNBytes", 51), pattern(54).slice(3));
    assert.throws(() => input.reset(), { code: "EINVAL" });
  });

  test(`readUntil splits as String.split does (${name})`, () => {
    const letters = (minLength, maxLength) =>
      fc.string({ unit: fc.constantFrom("a", "b"), minLength, maxLength });
    const size = fc.integer({ min: 1, max: 9 });
    const property = fc.asyncProperty(
      letters(0, 40),
      letters(1, 5),
      size,
      size,
      async (...args) => {
        const [text, delimiter, step, bufferSize] = args;
        const input = new BufferedInputStream(reader(utf8(text), { step }), { bufferSize });
        const parts = text.split(delimiter);
        if (parts.at(-1) === "") parts.pop();
        let offset = 0;
        for (const part of parts) {
          assert.equal(input.position, offset);
          assert.deepEqual(await call(input, "readUntil", delimiter), utf8(part));
          offset += part.length + delimiter.length;
        }
        assert.equal(await call(input, "readUntil", delimiter), null);
      },
    );
    return fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test(`readUntil past its limit consumes nothing (${name})`, async () => {
    const input = new BufferedInputStream(chunksOf(utf8("12345--6"), 2));
    await assert.rejects(call(input, "readUntil", "--", { limit: 4 }), { code: "ELIMIT" });
    await assert.rejects(call(input, "readUntil", ""), RangeError);
    assert.deepEqual(await call(input, "readUntil", "--", { limit: 5 }), utf8("12345"));
  });
}

test("Sync calls are served from the buffer of a source that must be awaited", async () => {
  const input = new BufferedInputStream(webSource(chunksOf(pattern(30), 7)));
  const bytes = [];
  while (input.buffered >= 3 || await input.request(3)) bytes.push(...input.readNBytesSync(3));
  assert.deepEqual(Uint8Array.from(bytes), pattern(30));
});

test("a bad buffer size leaves the source unlocked", () => {
  const source = webSource([]);
  assert.throws(() => new BufferedInputStream(source, { bufferSize: -1 }), RangeError);
  assert.throws(() => new BufferedInputStream(source, 8), TypeError);
  assert.equal(source.locked, false);
});
