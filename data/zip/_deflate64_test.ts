import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import fc from "fast-check";
import { seeded } from "../../tests/support/random.ts";
import { deflate64, FAR_MATCHES, packBits } from "../../tests/support/zip_builder.ts";
import { join, prose } from "../../tests/support/zlib_paths.ts";
import { Inflater64 } from "./_deflate64.ts";

/** Inflates with `step` bytes of input and `room` bytes of output at a time. */
function inflate(data, step = data.length, room = 65536) {
  const [inflater, output, parts] = [new Inflater64(), new Uint8Array(room), []];
  let at = 0;
  while (!inflater.isFinished) {
    const { read, written } = inflater.inflate(data.subarray(at, at + step), output);
    assert.ok(read >= 0 && (read > 0 || written > 0 || inflater.isFinished), "no progress");
    parts.push(output.slice(0, written));
    at += read;
  }
  return { content: new Uint8Array(Buffer.concat(parts)), read: at };
}

test("reads deflate's three kinds of block in any pieces, and takes nothing after them", () => {
  const { Z_FIXED, Z_HUFFMAN_ONLY } = zlib.constants;
  // Deflate means the same in Deflate64 unless a match is 258 bytes long, and none here is.
  const settings = fc.constantFrom({ level: 0 }, { level: 9 }, { memLevel: 1 }, {
    strategy: Z_FIXED,
  }, { strategy: Z_HUFFMAN_ONLY });
  const piece = fc.constantFrom(1, 2, 3, 50, 9999);
  fc.assert(
    fc.property(fc.nat(4000), settings, piece, piece, (length, options, step, room) => {
      const content = prose(length, seeded(length));
      const data = zlib.deflateRawSync(content, options);
      assert.deepEqual(inflate(join(data, "after"), step, room), { content, read: data.length });
    }),
    { seed: 64, numRuns: 150 },
  );
});

test("matches are up to 65,538 bytes long, and reach back 65,536", () => {
  const { data, content } = deflate64(FAR_MATCHES);
  for (const [step, room] of [[1, 70_000], [999, 77]]) {
    assert.ok(Buffer.from(content).equals(inflate(data, step, room).content));
  }
});

test("says what is wrong with bad data", () => {
  const dynamic = (...lengths) => [[1, 1], [2, 2], [0, 14], ...lengths.map((n) => [n, 3])];
  const faults = [
    [[7], /block type/],
    [[1, 1, 0, 0, 0], /stored block lengths/],
    [deflate64([1, { length: 3, distance: 2 }]).data, /too far back/],
    [packBits([[1, 1], [1, 2], [0b01100011, 8]]), /invalid length code/],
    [packBits(dynamic(1, 1, 1, 0)), /more codes than/],
    [packBits(dynamic(0, 0, 0, 0)), /invalid code/],
    [packBits(dynamic(1, 1, 0, 0)), /length repeat/],
    [packBits([...dynamic(0, 0, 1, 0), [0xfe, 8], [0xfe, 8]]), /length repeat/],
  ];
  for (const [data, message] of faults) {
    assert.throws(() => inflate(join(data, [0, 0, 0])), { name: "FormatError", message });
  }
});
