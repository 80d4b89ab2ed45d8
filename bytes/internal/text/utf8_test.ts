import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import fc from "fast-check";
import { decodeUtf8 } from "./decode_utf8.ts";
import { decodeLatin1 } from "./latin1.ts";
import { encodeText } from "./encode.ts";
import { mostUtf8, putUtf8, utf8Length } from "./utf8.ts";

const RUNS = { seed: 1, numRuns: 1000 };
const EDGES = [..."\0a\x7f\x80\u07ff\u0800\ud7ff\ue000\ufeff\uffff\u{10000}\u{10ffff}"];
/** Runs that bring a text near each length at which another algorithm takes over. */
const RUNS_OF_ASCII = [3, 8, 22, 30, 62, 126, 4094].map((length) => "x".repeat(length));
const textOf = (...more) =>
  fc.array(fc.constantFrom(...EDGES, ...RUNS_OF_ASCII, ...more), { maxLength: 6 })
    .map((parts) => parts.join(""));

test("UTF-8 is measured and written as TextEncoder does, but a lone surrogate is refused", () => {
  const property = fc.property(textOf("\ud800", "\udfff"), (text) => {
    const expected = new TextEncoder().encode(text);
    assert.equal(utf8Length(text), expected.length);
    const bytes = new Uint8Array(mostUtf8(text) + 2).fill(0xff);
    const end = putUtf8(text, { bytes, view: new DataView(bytes.buffer) }, 1);
    if (!text.isWellFormed()) return assert.equal(end, -1);
    assert.deepEqual(bytes.slice(1, end), expected);
    assert.deepEqual([bytes[0], bytes[end]], [0xff, 0xff]);
  });
  fc.assert(property, RUNS);
  for (const value of [1, null, new Uint8Array(1)]) {
    assert.throws(() => utf8Length(value), TypeError);
  }
});

test("UTF-16 is written as Buffer does, in both orders", () => {
  const property = fc.property(textOf(), (text) => {
    const expected = Buffer.from(text, "utf16le");
    assert.deepEqual(encodeText(text, "utf-16le"), new Uint8Array(expected));
    assert.deepEqual(encodeText(text, "utf-16be"), new Uint8Array(expected.swap16()));
  });
  fc.assert(property, RUNS);
});

test("bytes are decoded as TextDecoder does, and damaged ones never are", () => {
  const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  const byte = fc.constantFrom(0x41, 0x80, 0xa0, 0xbf, 0xc0, 0xe0, 0xed, 0xf4, 0xf5, 0xff);
  const damage = fc.array(fc.tuple(fc.nat(), byte), { maxLength: 2 });
  const property = fc.property(textOf(), damage, (text, changes) => {
    // The bytes around the text would complete or spoil it, if they were looked at.
    const all = Uint8Array.of(9, 0xc3, ...new TextEncoder().encode(text), 0x80).subarray(1);
    const bytes = all.subarray(1, -1);
    for (const [at, byte] of changes) bytes[at % (bytes.length || 1)] = byte;
    let expected;
    try {
      expected = strict.decode(bytes);
    } catch {
      expected = undefined;
    }
    if (expected?.includes("\ufffd")) expected = undefined;
    assert.equal(
      decodeUtf8({ bytes: all, view: new DataView(all.buffer, all.byteOffset) }, 1, all.length - 1),
      expected,
    );
    assert.equal(decodeLatin1(all, 1, all.length - 1), Buffer.from(bytes).toString("latin1"));
  });
  fc.assert(property, RUNS);
});
