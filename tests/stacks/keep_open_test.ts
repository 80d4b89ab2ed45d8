/** A stream that outlives its `keepOpen` wrapper, or is used beside it. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import zlib from "node:zlib";
import { MemoryChannel, pipe, WritableChannel } from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import {
  BufferedInputStream,
  BufferedOutputStream,
  InputStream,
  OutputStream,
  SequenceInputStream,
  TextReader,
} from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { GzipOutputStream } from "@millrace/streams/gzip";
import { gate, reader, tick, TWINS, utf8, writer } from "../support/awkward.ts";
import { errorOf, latin1 } from "./stack.ts";

const KEEP = { keepOpen: true };
const REASON = new Error("cancelled");

const inSteps = (text, step) => InputStream.from(reader(utf8(text), { step }));

for (const { name, call } of TWINS) {
  const restOf = async (input) => new TextDecoder().decode(await call(input, "readAllBytes"));

  test(`read-ahead does not go back to a stream that has moved on (${name})`, async () => {
    const shared = inSteps("abcdefgh", 3);
    const input = new BufferedInputStream(shared, KEEP);
    await call(input, "nextByte");
    assert.equal(latin1(await call(shared, "readNBytes", 2)), "de");
    await call(input, "close");
    assert.equal(await restOf(shared), "fgh");
  });

  test(`only what was read ahead after another reader's turn goes back (${name})`, async () => {
    const shared = inSteps("abcdefgh", 2);
    const input = new BufferedInputStream(shared, KEEP);
    await call(input, "peek", 2);
    await call(shared, "readNBytes", 2);
    assert.equal(latin1(await call(input, "peek", 4)), "abef");
    await call(input, "close");
    assert.equal(await restOf(shared), "efgh");
  });

  test(`read-ahead goes back to each part of a sequence (${name})`, async () => {
    const parts = [inSteps("abc", 9), inSteps("def", 9)];
    const input = new BufferedInputStream(new SequenceInputStream(parts, KEEP));
    await call(input, "peek", 5);
    await call(input, "nextByte");
    await call(input, "close");
    assert.deepEqual([await restOf(parts[0]), await restOf(parts[1])], ["bc", "def"]);
  });

  test(`read-ahead does not undo a seek on a file stream's channel (${name})`, async () => {
    const file = new FileInputStream(new MemoryChannel(utf8("abcdefgh")));
    const input = new BufferedInputStream(file, { ...KEEP, bufferSize: 4 });
    await call(input, "nextByte");
    file.channel.position = 6;
    await call(input, "close");
    assert.equal(await restOf(file), "gh");
    await call(file, "close");
  });

  test(`three-byte characters that were peeked over many reads go back (${name})`, async () => {
    const text = "水車".repeat(40_000);
    const shared = inSteps(text, 3000);
    const input = new TextReader(shared, KEEP);
    await call(input, "read", 1);
    await call(input, "peek", text.length);
    await call(input, "close");
    assert.ok(await restOf(shared) === text.slice(1));
  });

  test(`a character of which half was given out does not go back (${name})`, async () => {
    for (const encoding of ["utf-8", "utf-16le"]) {
      const bytesOf = (text) => new Uint8Array(Buffer.from(text, encoding));
      const shared = InputStream.from(reader(bytesOf("😀 rest")));
      const input = new TextReader(shared, { ...KEEP, encoding });
      assert.equal(await call(input, "read", 1), "\ud83d");
      await call(input, "close");
      assert.deepEqual(await call(shared, "readAllBytes"), bytesOf(" rest"));
    }
  });

  test(`a trailer reaches the bottom through a stream that is kept open (${name})`, async () => {
    const sink = writer();
    const output = new GzipOutputStream(new BufferedOutputStream(sink), KEEP);
    await call(output, "write", utf8("whole"));
    await call(output, "close");
    assert.equal(latin1(zlib.gunzipSync(sink.bytes())), "whole");
  });

  test(`a close throws if the channel below failed, and was closed first (${name})`, async () => {
    const channel = new WritableChannel(writer({ failAt: 2 }));
    const output = OutputStream.from(channel);
    await call(output, "write", 1);
    await assert.rejects(call(channel, "write", utf8("lost")), { code: "EIO" });
    await errorOf(call(channel, "close"));
    await assert.rejects(call(output, "close"), { code: "EIO" });
  });

  test(`an abort does not spoil a pipe that has been closed whole (${name})`, async () => {
    const [source, sink] = pipe();
    const output = OutputStream.from(sink);
    await call(output, "write", utf8("whole"));
    await call(sink, "close");
    await call(output, "abort");
    assert.equal(await restOf(InputStream.from(source)), "whole");
  });
}

test("closing a wrapper leaves alone a read that is pending on the shared stream", async () => {
  for (const Wrapper of [BufferedInputStream, DataInputStream]) {
    const source = gate();
    const shared = new BufferedInputStream(source);
    const input = new Wrapper(shared, KEEP);
    source.feed(utf8("abc"));
    await input.readNBytes(Wrapper === DataInputStream ? 3 : 1);
    const reading = shared.readNBytes(3);
    await input.close();
    source.feed(utf8("def"));
    assert.equal(latin1(await reading), "def");
  }
});

test("a wrapper that is closed as soon as its read has begun loses nothing", async () => {
  const shared = new BufferedInputStream(inSteps("abcdef", 2));
  await shared.request(2);
  const input = new BufferedInputStream(shared, { ...KEEP, bufferSize: 2 });
  const reading = errorOf(input.readNBytes(6));
  await input.close();
  assert.equal((await reading).code, "EINTR");
  assert.equal(latin1(await shared.readAllBytes()), "abcdef");
});

test("a wrapper's signal fails its skip, and not the shared stream's next read", async () => {
  const [source, controller] = [gate(), new AbortController()];
  const shared = new BufferedInputStream(source);
  const input = new DataInputStream(shared, { ...KEEP, signal: controller.signal });
  source.feed(utf8("abc"));
  const skipping = errorOf(input.skip(9));
  await tick();
  controller.abort(REASON);
  assert.equal(await skipping, REASON);
  source.feed(utf8("d"));
  assert.equal(latin1(await shared.readNBytes(1)), "d");
});

test("aborting a wrapper leaves alone a write that is pending on the shared stream", async () => {
  const sink = writer({ form: "async", step: 1 });
  const shared = new BufferedOutputStream(sink, { bufferSize: 2 });
  const output = new DataOutputStream(shared, KEEP);
  await Promise.all([shared.write(utf8("not yours")), output.abort()]);
  await shared.close();
  assert.equal(latin1(sink.bytes()), "not yours");
});

test("aborting a wrapper ends its own write, which is pending on the shared stream", async () => {
  const stuck = { write: () => new Promise(() => {}) };
  const output = new DataOutputStream(new BufferedOutputStream(stuck, { bufferSize: 2 }), KEEP);
  const writing = errorOf(output.write(utf8("too long to gather")));
  await tick();
  const aborting = output.abort(REASON);
  assert.equal(await Promise.race([writing, tick()]), REASON);
  await aborting;
});
