import assert from "node:assert/strict";
import { test } from "node:test";
import { webSink, webSource } from "../../tests/support/awkward.ts";
import {
  Deflater,
  DeflaterOutputStream,
  GzipInputStream,
  GzipOutputStream,
  Inflater,
  InflaterInputStream,
} from "./mod.ts";

const BARE = [true, 9, "raw", null];
const SHARED = [{ dictionary: Uint8Array.of(1) }, { windowBits: -15 }, { nowrap: true }];
const TO_DEFLATE = [...BARE, ...SHARED, { strategy: 0 }, { memLevel: 9 }, { finishFlush: 2 }];
const TO_INFLATE = [...BARE, ...SHARED, { maxOutputLength: 9 }, { finishFlush: 2 }];
const REFUSAL = { name: "TypeError", message: /^Cannot use / };

test("what compresses refuses the spellings of Java and zlib, and leaves the sink unlocked", () => {
  for (const options of [...TO_DEFLATE, new Deflater(), { native: 1 }, { native: "false" }]) {
    const sink = webSink();
    assert.throws(() => new Deflater(options), REFUSAL);
    assert.throws(() => new DeflaterOutputStream(sink, options), REFUSAL);
    assert.throws(() => new GzipOutputStream(sink, options), REFUSAL);
    assert.equal(sink.locked, false);
  }
  assert.throws(() => new Deflater(9, true), /expected { level: 9, format: "raw" }/);
  assert.throws(() => new Deflater({ native: true }), /pass it to a DeflaterOutputStream/);
  assert.throws(() => new GzipOutputStream(webSink(), true), /syncFlush: true/);
  assert.throws(() => new GzipOutputStream(webSink(), { native: true, level: 10 }), RangeError);
});

test("what inflates refuses the spellings of Java and zlib, and leaves the source unlocked", () => {
  for (const options of [...TO_INFLATE, new Inflater()]) {
    const source = webSource([]);
    assert.throws(() => new Inflater(options), REFUSAL);
    assert.throws(() => new InflaterInputStream(source, options), REFUSAL);
    assert.throws(() => new GzipInputStream(source, options), REFUSAL);
    assert.equal(source.locked, false);
  }
});
