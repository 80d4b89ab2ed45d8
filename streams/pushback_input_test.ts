import assert from "node:assert/strict";
import { test } from "node:test";
import { PushbackInputStream } from "@millrace/streams";
import { gate, reader, TWINS } from "../tests/support/awkward.ts";
import { inputContract } from "../tests/support/input_contract.ts";

inputContract("PushbackInputStream", {
  wrap: (source, options) => new PushbackInputStream(source, options),
});

for (const { name, call } of TWINS) {
  test(`gives pushed bytes first, and never changes the source's (${name})`, async () => {
    const bytes = Uint8Array.of(1, 2, 3);
    const input = new PushbackInputStream(bytes, { size: 3 });
    await call(input, "nextByte");
    input.unread(0x107);
    input.unread(Uint8Array.of(0, 8, 9), 1, 2);
    const target = new Uint8Array(6);
    assert.equal(await call(input, "read", target), 5);
    assert.deepEqual([...target, ...bytes], [8, 9, 7, 2, 3, 0, 1, 2, 3]);
  });
}

test("takes nothing that does not all fit, and has room again after a read", () => {
  const input = new PushbackInputStream([], { size: 2 });
  input.unread(1);
  assert.throws(() => input.unread(new Uint8Array(2)), { code: "ELIMIT", message: /room for 1/ });
  assert.equal(input.nextByteSync(), 1);
  input.unread(new Uint8Array(2));
  assert.equal(input.available(), 2);
  assert.throws(() => new PushbackInputStream([], { size: 0 }), RangeError);
});

test("bytes that a failed read left take no room", () => {
  const input = new PushbackInputStream(reader(Uint8Array.of(2, 3)));
  assert.throws(() => input.skipNBytesSync(3), { code: "EOF" });
  input.unread(1);
  assert.deepEqual(input.readAllBytesSync(), Uint8Array.of(1, 2, 3));
});

test("pushed bytes need no waiting, but cannot overtake a pending read", async () => {
  const source = gate();
  const input = new PushbackInputStream(source);
  input.unread(5);
  assert.equal(await input.read(new Uint8Array(9)), 1);
  const pending = input.nextByte();
  assert.throws(() => input.unread(1), { code: "EBUSY" });
  source.feed(null);
  await pending;
  await input.close();
  assert.throws(() => input.unread(1), { code: "EBADF" });
});
