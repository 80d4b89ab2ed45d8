import assert from "node:assert/strict";
import { test } from "node:test";
import { BufferedInputStream, LineNumberInputStream } from "@millrace/streams";
import { chunksOf, gate, TWINS, utf8 } from "../tests/support/awkward.ts";
import { inputContract } from "../tests/support/input_contract.ts";

inputContract("LineNumberInputStream", {
  wrap: (source, options) => new LineNumberInputStream(source, options),
  encode: (bytes) => Uint8Array.from([...bytes].flatMap((byte) => byte === 10 ? [13, 10] : byte)),
});

for (const { name, call } of TWINS) {
  test(`each line end is one LF, however the bytes are chunked (${name})`, async () => {
    for (let size = 1; size < 6; size++) {
      const input = new LineNumberInputStream(chunksOf(utf8("a\r\n\r\r\n\nb\r"), size));
      assert.deepEqual(await call(input, "readAllBytes"), utf8("a\n\n\n\nb\n"));
      assert.equal(input.lineNumber, 5);
    }
  });
}

test("counts only the line ends that were consumed", () => {
  const input = new LineNumberInputStream(utf8("a\nb\nc\n"));
  assert.throws(() => input.readAllBytesSync({ limit: 5 }), { code: "ELIMIT" });
  assert.equal(input.lineNumber, 0);
  input.lineNumber = 10;
  input.skipSync(4);
  assert.equal(input.lineNumber, 12);
  assert.throws(() => input.lineNumber = 0.5, RangeError);
});

test("a mark lasts for its limit in the bytes given, even within a CRLF", () => {
  const source = new BufferedInputStream(chunksOf(utf8("\r\n".repeat(9)), 1), { bufferSize: 1 });
  const input = new LineNumberInputStream(source);
  input.nextByteSync();
  input.mark(4);
  input.readNBytesSync(4);
  input.reset();
  assert.equal(input.lineNumber, 1);
  assert.deepEqual(input.readAllBytesSync(), utf8("\n".repeat(8)));
});

test("gives a CR without waiting for what follows", async () => {
  const source = gate();
  const input = new LineNumberInputStream(source);
  source.feed(utf8("\r"));
  assert.deepEqual([await input.nextByte(), input.lineNumber], [10, 1]);
});
