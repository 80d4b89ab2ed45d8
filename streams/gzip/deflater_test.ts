import assert from "node:assert/strict";
import { test } from "node:test";
import zlib from "node:zlib";
import { ByteList } from "@millrace/bytes";
import { seeded } from "../../tests/support/random.ts";
import { prose } from "../../tests/support/zlib_paths.ts";
import { Deflater } from "./mod.ts";

const DECODERS = { raw: zlib.inflateRawSync, zlib: zlib.inflateSync, gzip: zlib.gunzipSync };

test("Deflater writes a whole stream through any size of output, again after a reset", () => {
  const content = prose(100_000, seeded(3));
  for (const [format, decode] of Object.entries(DECODERS)) {
    const deflater = new Deflater({ format });
    for (const size of [1, 7, 200_000]) {
      const [list, output] = [new ByteList(), new Uint8Array(size)];
      for (let at = 0; !deflater.isFinished;) {
        const { read, written } = deflater.deflate(content.subarray(at), output, "finish");
        list.append(output.subarray(0, written));
        at += read;
      }
      assert.ok(decode(list.view()).equals(content));
      assert.throws(() => deflater.deflate(content, output), { code: "EINVAL" });
      deflater.reset();
    }
  }
});

test("Deflater refuses wrong arguments", () => {
  const bytes = new Uint8Array(9);
  for (const level of [-2, 10, 1.5, "9"]) assert.throws(() => new Deflater({ level }), RangeError);
  assert.throws(() => new Deflater({ format: "zip" }), RangeError);
  assert.throws(() => new Deflater().deflate(bytes, bytes, "toString"), RangeError);
  assert.throws(() => new Deflater().deflate("text", bytes), TypeError);
});
