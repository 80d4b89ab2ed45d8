import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { DataInputStream } from "@millrace/data";
import fc from "fast-check";
import { chunksOf, gate, tick, utf8 } from "../../tests/support/awkward.ts";
import { eachInput } from "../../tests/support/data_inputs.ts";

const ENCODERS = {
  "utf-8": utf8,
  "latin1": (text) => new Uint8Array(Buffer.from(text, "latin1")),
  "utf-16le": (text) => new Uint8Array(Buffer.from(text, "utf16le")),
  "utf-16be": (text) => new Uint8Array(Buffer.from(text, "utf16le").swap16()),
};

test("readStringUntil gives the text before a delimiter of any kind, or EOFError", async () => {
  await eachInput(utf8("é\r🌊\r\n\r\naab;x→rest\r"), async (_, call, label) => {
    const texts = [];
    for (const delimiter of ["\r\n", utf8("\r\n"), "ab", 0x3b, "→"]) {
      texts.push(await call("readStringUntil", delimiter));
    }
    assert.deepEqual(texts, ["é\r🌊", "", "a", "", "x"], label);
    await assert.rejects(call("readStringUntil", "\r\n"), { code: "EOF", left: 5 }, label);
    await assert.rejects(call("readStringUntil", ""), RangeError);
    await assert.rejects(call("readStringUntil", "t", { limit: 2 }), { code: "ELIMIT" }, label);
    assert.equal(await call("readStringUntil", "t\r", { limit: 3 }), "res", label);
  });
});

test("a delimiter that is text is in the text's encoding, and starts where a unit does", async () => {
  for (const [encoding, encode] of Object.entries(ENCODERS)) {
    // In UTF-16 these hold the bytes of the delimiter, across two units.
    const text = encoding === "latin1" ? "ü" : "\ue900\u0100\ue900";
    await eachInput(encode(`${text}éz`), async (_, call, label) => {
      assert.equal(await call("readStringUntil", "é", { encoding }), text, label);
      assert.equal(await call("readStringUntil", "z", { encoding }), "", label);
    });
  }
});

test("bad text throws and consumes nothing, unless fatal is false", async () => {
  const reads = [["readString", 3], ["readStringUntil", "\n"], ["readLine"]];
  for (const read of reads) {
    await eachInput(Uint8Array.of(0, 97, 0xff, 98, 10), async (input, call, label) => {
      await call("skip", 1);
      const using = (more) => call(...read, { encoding: "utf-8", ...more });
      await assert.rejects(using(), { code: "EILSEQ", offset: 1 }, label);
      await assert.rejects(using({ fatal: "false" }), TypeError, label);
      await assert.rejects(using({ charset: "latin1" }), TypeError, label);
      await assert.rejects(using({ encoding: "nonsense" }), RangeError, label);
      assert.equal(input.position, 1, label);
      assert.equal(await using({ fatal: false }), "a\ufffdb", label);
    });
  }
  assert.equal(new DataInputStream(utf8("\ufeff\ufffd")).readStringSync(6), "\ufeff\ufffd");
  assert.equal(
    new DataInputStream(Uint8Array.of(0xff, 0)).readCStringSync({ fatal: false }),
    "\ufffd",
  );
});

test("a read up to a delimiter ends with it, on a source that stays open", async () => {
  const source = gate();
  const input = new DataInputStream(source);
  const awaited = () => input.readStringUntil("\r\n");
  const parsed = () => input.parse((input) => input.readStringUntilSync("\r\n"));
  const section = async () => (await input.sectionUntil("\r\n")).readString(2);
  for (const read of [awaited, parsed, section]) {
    let text;
    const call = read().then((result) => text = result);
    for (const byte of utf8("é\r\n")) {
      await tick();
      assert.equal(text, undefined);
      source.feed(Uint8Array.of(byte));
    }
    assert.equal(await call, "é");
  }
  await input.close();
});

test("readLine gives a character for each byte, unless it is given an encoding", () => {
  const read = (options) => new DataInputStream(utf8("é\n")).readLineSync(options);
  assert.deepEqual([undefined, { encoding: null }, { encoding: "utf-8" }].map(read), [
    "Ã©",
    "Ã©",
    "é",
  ]);
});

test("readLine splits as a regular expression does, in every encoding", async () => {
  const piece = fc.constantFrom(
    "\n",
    "\r",
    "\r\n",
    "a",
    "é",
    "\u0a0d",
    "x".repeat(130),
    "y".repeat(2200),
  );
  const property = fc.asyncProperty(
    fc.array(piece, { maxLength: 10 }),
    fc.constantFrom(...Object.keys(ENCODERS)),
    fc.constantFrom(1, 3, 129, 1e6),
    async (pieces, encoding, size) => {
      const text = pieces.filter((piece) => encoding !== "latin1" || piece !== "\u0a0d").join("");
      const expected = text.split(/\r\n|\r|\n/);
      if (expected.at(-1) === "") expected.pop();
      const open = () => new DataInputStream(chunksOf(ENCODERS[encoding](text), size));
      const [first, second] = [open(), open()];
      for (const line of [...expected, null]) {
        assert.equal(first.readLineSync({ encoding }), line);
        assert.equal(await second.readLine({ encoding }), line);
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test("a delimiter does not match within a character of a legacy encoding", async () => {
  const cases = [
    ["shift_jis", [0xb1, 0x83, 0x7c, 0x41], "|", "ｱポA"],
    ["gbk", [0x81, 0x7c, 0x41], "|", "亅A"],
    ["gb18030", [0x81, 0x30, 0x81, 0x30, 0x41], "0", "\x80A"],
    ["big5", [0xb3, 0x5c, 0x41], "\\", "許A"],
    ["euc-jp", [0xa4, 0xa2, 0xa4, 0xa4], Uint8Array.of(0xa2, 0xa4), "あい"],
  ];
  for (const [encoding, text, delimiter, expected] of cases) {
    const end = typeof delimiter === "string" ? utf8(delimiter) : delimiter;
    await eachInput(Uint8Array.of(...text, ...end, 7), async (_, call, label) => {
      assert.equal(await call("readStringUntil", delimiter, { encoding }), expected, label);
      assert.equal(await call("readByte"), 7, label);
    });
  }
  const input = new DataInputStream(utf8("a|b\n"));
  assert.throws(() => input.readStringUntilSync("|", { encoding: "iso-2022-jp" }), RangeError);
  assert.equal(input.readStringUntilSync("\n", { encoding: "iso-2022-jp" }), "a|b");
});

test("readLine takes an encoding alone, or as charset", async () => {
  await eachInput(utf8("é\né\né\n"), async (_, call, label) => {
    assert.equal(await call("readLine", "utf-8"), "é", label);
    assert.equal(await call("readLine", { charset: "utf-8" }), "é", label);
    await assert.rejects(call("readLine", { charset: "utf-8", limit: 1 }), { code: "ELIMIT" });
  });
});
