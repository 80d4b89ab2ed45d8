/** Every way of decoding bytes agrees on what the label `UTF-16` means. */
import { ByteList } from "@millrace/bytes";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { ByteArrayOutputStream, TextReader } from "@millrace/streams";
import assert from "node:assert/strict";
import { test } from "node:test";
import { chunksOf } from "./support/awkward.ts";
import { decoderFor } from "../data/zip/_text.ts";

const DECODERS = {
  "ByteList.toString": (bytes, label) => ByteList.from(bytes).toString(label),
  "ByteArrayOutputStream.toString": (bytes, label) => {
    const output = new ByteArrayOutputStream();
    output.writeSync(bytes);
    return output.toString(label);
  },
  "readString": (bytes, label) => new DataInputStream(bytes).readStringSync(bytes.length, label),
  "TextReader": (bytes, encoding) => new TextReader(chunksOf(bytes, 1), { encoding }).readAllSync(),
};

const fromHex = (hex) => new Uint8Array(Buffer.from(hex, "hex"));

for (const [name, decode] of Object.entries(DECODERS)) {
  test(`${name} takes the byte order of UTF-16 from a mark, and drops only that mark`, () => {
    const texts = { feff0041: "A", fffe4100: "A", feff: "", fefffeff0041: "\ufeffA" };
    for (const label of ["UTF-16", "utf-16", "ucs-2"]) {
      for (const [hex, text] of Object.entries(texts)) {
        assert.equal(decode(fromHex(hex), label), text);
      }
      for (const hex of ["fe", "feff00", "feffd800"]) {
        assert.throws(() => decode(fromHex(hex), label), { code: "EILSEQ" });
      }
    }
  });

  test(`${name} reads back UTF-16 that was written with no mark`, () => {
    const bytes = new ByteArrayOutputStream();
    new DataOutputStream(bytes).writeStringSync("þA", "UTF-16");
    assert.deepEqual(bytes.toByteArray(), fromHex("fe004100"));
    assert.equal(decode(bytes.toByteArray(), "UTF-16"), "þA");
  });
}

test("toString keeps the mark if the label names a byte order, as Java does", () => {
  assert.equal(ByteList.from(fromHex("feff0041")).toString("UTF-16BE"), "\ufeffA");
  assert.equal(ByteList.from(fromHex("fffe4100")).toString("UTF-16LE"), "\ufeffA");
});

test("a zip's names follow the mark too", () => {
  for (const hex of ["feff0041", "fffe4100"]) assert.equal(decoderFor("UTF-16")(fromHex(hex)), "A");
});
