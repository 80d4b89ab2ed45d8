import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { ByteList } from "@millrace/bytes";
import { seeded } from "../../tests/support/random.ts";
import { join, onBothPaths, prose } from "../../tests/support/zlib_paths.ts";
import { Inflater } from "./mod.ts";

const ENCODERS = { raw: zlib.deflateRawSync, zlib: zlib.deflateSync, gzip: zlib.gzipSync };

onBothPaths(() => {
  test("Inflater takes exactly its stream, however input and output are cut", () => {
    const random = seeded(2);
    for (const [format, encode] of Object.entries(ENCODERS)) {
      const inflater = new Inflater({ format });
      for (const [length, step] of [[0, 1], [1, 1], [900, 1], [5000, 40], [200_000, 9000]]) {
        for (const level of [0, 1, 9]) {
          const content = prose(length, random);
          const stream = encode(content, { level });
          const input = join(stream, random.bytes(level * 3));
          const list = new ByteList();
          let at = 0;
          while (!inflater.isFinished) {
            const output = new Uint8Array(random.int(0, step * 3));
            const part = input.subarray(at, at + random.int(0, step));
            const { read, written } = inflater.inflate(part, output);
            assert.ok(read === part.length || written === output.length || inflater.isFinished);
            list.append(output.subarray(0, written));
            at += read;
          }
          assert.ok(list.equals(content));
          assert.equal(at, stream.length);
          assert.deepEqual(inflater.inflate(input, new Uint8Array(1)), { read: 0, written: 0 });
          inflater.reset();
        }
      }
    }
  });

  test("Inflater repeats its error until it is reset", () => {
    const inflater = new Inflater({ format: "raw" });
    const [good, output] = [zlib.deflateRawSync("a"), new Uint8Array(9)];
    assert.throws(() => inflater.inflate(Uint8Array.of(7), output), { name: "FormatError" });
    assert.throws(() => inflater.inflate(good, output), /Cannot inflate: invalid block type/);
    inflater.reset();
    assert.equal(inflater.inflate(good, output).written, 1);
  });

  test("Inflater never shows the bytes of an earlier stream", () => {
    const output = new Uint8Array(10);
    const first = new Inflater({ format: "raw" });
    const input = zlib.deflateRawSync("a secret that is long enough to be matched");
    for (let at = 0; !first.isFinished;) at += first.inflate(input.subarray(at), output).read;
    // The same text, deflated with itself as the dictionary.
    const reaching = Buffer.from("4b245a2500", "hex");
    assert.throws(() => new Inflater({ format: "raw" }).inflate(reaching, output), /too far back/);
  });
});

test("Inflater refuses wrong arguments", () => {
  assert.throws(() => new Inflater({ format: "deflate" }), /expected "zlib", "raw" or "gzip"/);
  assert.throws(() => new Inflater().inflate([1], new Uint8Array(1)), TypeError);
  assert.throws(() => new Inflater().inflate(new Uint8Array(1)), TypeError);
});
