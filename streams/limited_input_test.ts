import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteArrayInputStream, InputStream, LimitedInputStream } from "@millrace/streams";
import { pattern, reader, TWINS, utf8 } from "../tests/support/awkward.ts";
import { inputContract } from "../tests/support/input_contract.ts";

inputContract("LimitedInputStream", {
  wrap: (source, options) => new LimitedInputStream(source, 300, options),
});

for (const { name, call } of TWINS) {
  test(`never takes more than its count from the source (${name})`, async () => {
    const source = reader(pattern(50));
    const input = new LimitedInputStream(source, 20);
    assert.deepEqual(await call(input, "readAllBytes"), pattern(20));
    assert.deepEqual([source.offset, input.remaining], [20, 0]);
    const seekable = new ByteArrayInputStream(pattern(50));
    assert.equal(await call(new LimitedInputStream(seekable, 20), "skip", 99), 20);
    assert.equal(seekable.position, 20);
  });
}

test("remaining shows a source that fell short, and what a failed read left", () => {
  const input = new LimitedInputStream(reader(pattern(5)), 8);
  assert.throws(() => input.skipNBytesSync(8), { code: "EOF" });
  assert.equal(input.remaining, 8);
  input.readAllBytesSync();
  assert.equal(input.remaining, 3);
  assert.throws(() => new LimitedInputStream([], -1), RangeError);
});

test("a reset restores the count, and never leaves the section", () => {
  const source = new ByteArrayInputStream(pattern(50));
  source.skipSync(10);
  const input = new LimitedInputStream(source, 5);
  assert.throws(() => input.reset(), { code: "EINVAL" });
  input.nextByteSync();
  input.mark(9);
  input.readAllBytesSync();
  input.reset();
  assert.equal(input.available(), 4);
  assert.deepEqual(input.readAllBytesSync(), pattern(15).slice(11));
});

test("closing gives back the bytes of a failed read", () => {
  const source = InputStream.from(reader(utf8("headbody")));
  const head = new LimitedInputStream(source, 4, { keepOpen: true });
  assert.throws(() => head.skipNBytesSync(5), { code: "EOF" });
  head.closeSync();
  source.skipNBytesSync(head.remaining);
  assert.deepEqual(source.readAllBytesSync(), utf8("body"));
});
