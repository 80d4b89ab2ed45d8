import assert from "node:assert/strict";
import { PassThrough } from "node:stream";
import { test } from "node:test";
import { InputStream, SequenceInputStream } from "@millrace/streams";
import { pattern, reader, tick, TWINS, utf8, webSource } from "../tests/support/awkward.ts";
import { inputContract } from "../tests/support/input_contract.ts";

inputContract("SequenceInputStream", {
  wrap: (source, options) => new SequenceInputStream([[], source, []], options),
});

const three = () => ["ab", "", "c"].map((text) => reader(utf8(text)));
const closes = (parts) => parts.map((part) => part.closes);

for (const { name, call } of TWINS) {
  test(`closes each part as it ends, and the rest when it closes (${name})`, async () => {
    for (const [count, expected] of [[0, [0, 0, 0]], [3, [1, 1, 0]], [4, [1, 1, 1]]]) {
      const parts = three();
      const input = new SequenceInputStream(parts);
      assert.deepEqual(await call(input, "readNBytes", count), utf8("abc").slice(0, count));
      assert.deepEqual(closes(parts), expected);
      await call(input, "close");
      assert.deepEqual(closes(parts), [1, 1, 1]);
    }
  });

  test(`takes from a generator only what it needs, and ends it (${name})`, async () => {
    const log = [];
    const input = new SequenceInputStream((function* () {
      try {
        for (;;) yield Uint8Array.of(log.push("made"));
      } finally {
        log.push("ended");
      }
    })());
    assert.deepEqual(await call(input, "readNBytes", 2), Uint8Array.of(1, 2));
    await call(input, "close");
    assert.deepEqual(log, ["made", "made", "ended"]);
  });

  test(`closes every part even if one fails, and throws the first error (${name})`, async () => {
    const parts = three();
    parts[0].close = () => assert.fail("stuck");
    await assert.rejects(call(new SequenceInputStream(parts), "close"), /stuck/);
    assert.deepEqual(closes(parts), [0, 1, 1]);
  });
}

test("passes over any number of empty parts", () => {
  const input = new SequenceInputStream([...Array(500).fill([]), pattern(3)]);
  assert.deepEqual(input.readAllBytesSync(), pattern(3));
});

test("a part that cannot be had is never left out unheard", async () => {
  const input = new SequenceInputStream([utf8("a"), new Response("", { status: 404 }), utf8("b")]);
  await assert.rejects(input.readAllBytes(), { code: "ENOENT" });
  assert.equal(await input.nextByte(), 0x61);
  await assert.rejects(input.nextByte(), { code: "ENOENT" });
  await input.close();
});

test("reads an async generator, and closes a part that comes after the close", async () => {
  let release;
  const late = webSource([utf8("b")]);
  const input = new SequenceInputStream((async function* () {
    yield utf8("a");
    yield await new Promise((resolve) => release = resolve);
  })());
  assert.throws(() => input.nextByteSync(), { code: "EAGAIN" });
  assert.equal(await input.nextByte(), 0x61);
  const pending = assert.rejects(input.nextByte(), { code: "EINTR" });
  await tick();
  await input.close();
  await pending;
  release(late);
  await tick();
  assert.deepEqual([late.cancels, late.locked], [1, false]);
});

test("refuses one source where a list is due", () => {
  for (const sources of [InputStream.empty(), pattern(3), "text", undefined]) {
    assert.throws(() => new SequenceInputStream(sources), /expected a list/);
  }
});

test("refuses Java's two-stream form with Node streams", () => {
  assert.throws(() => new SequenceInputStream(new PassThrough(), new PassThrough()), TypeError);
});

test("reports a Node stream that fails before its turn", async () => {
  const late = new PassThrough();
  const input = new SequenceInputStream([Uint8Array.of(1), late]);
  late.destroy(Object.assign(new Error("gone"), { code: "ENOENT" }));
  await new Promise((resolve) => setTimeout(resolve, 5));
  assert.equal(await input.nextByte(), 1);
  await assert.rejects(input.nextByte(), { code: "ENOENT" });
  await input.close();
});
