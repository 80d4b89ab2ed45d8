import assert from "node:assert/strict";
import { test } from "node:test";
import { BufferedOutputStream, InputStream, TeeInputStream } from "@millrace/streams";
import { pattern, reader, SINKS, TWINS, webSink, writer } from "../tests/support/awkward.ts";
import { inputContract } from "../tests/support/input_contract.ts";

inputContract("TeeInputStream", {
  wrap: (source, options) => new TeeInputStream(source, writer(), options),
});

for (const { name, isSync, call } of TWINS) {
  test(`the sink gets each byte once, read or skipped (${name})`, async () => {
    for (const { make } of SINKS.filter((sink) => sink.isSync || !isSync)) {
      const sink = make();
      const input = new TeeInputStream(pattern(99), sink);
      await call(input, "skip", 40);
      await assert.rejects(call(input, "skipNBytes", 60), { code: "EOF" });
      await call(input, "readAllBytes");
      assert.deepEqual(sink.bytes(), pattern(99));
    }
  });

  test(`closing flushes the sink, and closes it unless keepOpen (${name})`, async () => {
    for (const keepOpen of [false, true]) {
      const sink = writer();
      const input = new TeeInputStream(pattern(9), new BufferedOutputStream(sink), { keepOpen });
      await call(input, "readNBytes", 4);
      await call(input, "close");
      assert.deepEqual([sink.bytes(), sink.closes], [pattern(4), +!keepOpen]);
    }
  });
}

test("a Sync read whose sink would wait consumes nothing", async () => {
  const sink = webSink();
  const input = new TeeInputStream(reader(pattern(9)), sink);
  assert.throws(() => input.nextByteSync(), { code: "EAGAIN" });
  assert.deepEqual([await input.readAllBytes(), sink.bytes()], [pattern(9), pattern(9)]);
});

test("when the sink fails, the bytes stay in the source", () => {
  const source = InputStream.from(reader(pattern(9)));
  const input = new TeeInputStream(source, writer({ failAt: 3 }));
  assert.throws(() => input.readNBytesSync(5), /the sink broke/);
  assert.deepEqual(source.readAllBytesSync(), pattern(9));
});

test("an abort does not leave the copy looking complete", async () => {
  const controller = new AbortController();
  const sink = webSink();
  const input = new TeeInputStream(pattern(9), sink, { signal: controller.signal });
  await input.nextByte();
  controller.abort();
  await input.close();
  assert.deepEqual([sink.ending, sink.locked], ["aborted", false]);
});
