/** Particular stacks in which data or resources are easy to lose. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { test } from "node:test";
import zlib from "node:zlib";
import { ByteList } from "@millrace/bytes";
import { FileChannel, MemoryChannel } from "@millrace/channel";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
import {
  BufferedInputStream,
  BufferedOutputStream,
  InputStream,
  OutputStream,
  TeeInputStream,
  TextReader,
  TextWriter,
} from "@millrace/streams";
import { GzipOutputStream, InflaterInputStream } from "@millrace/streams/gzip";
import { gate, pattern, reader, tick, TWINS, utf8, webSink, writer } from "../support/awkward.ts";
import { commandFor, outcomeOf } from "../support/child.ts";
import { faultPlan } from "../support/faults.ts";
import { withDirectory } from "../support/scratch.ts";
import * as users from "./filters.ts";
import { errorOf, join, latin1, LONG } from "./stack.ts";

for (const { name, call } of TWINS) {
  test(`closing text over a read-only or closed file throws (${name})`, () =>
    withDirectory(async (folder) => {
      const path = `${folder}/file`;
      writeFileSync(path, "");
      for (const Middle of [BufferedOutputStream, GzipOutputStream]) {
        for (const write of [false, true]) {
          const file = FileChannel.openSync(path, { read: true, write });
          const text = new TextWriter(new Middle(file));
          await call(text, "write", "lost");
          if (write) file.closeSync();
          await assert.rejects(call(text, "close"), { code: "EBADF" });
          assert.deepEqual([file.isOpen, readFileSync(path).length], [false, 0]);
        }
      }
    }));

  test(`closing after the file was closed succeeds if nothing is lost (${name})`, async () => {
    const file = new MemoryChannel();
    const text = new TextWriter(new BufferedOutputStream(file));
    await call(text, "write", "kept");
    await call(text, "flush");
    file.closeSync();
    await call(text, "close");
    assert.equal(latin1(file.toBytes()), "kept");
  });

  test(`a lone Sync hook that flushes its sink delivers (${name})`, async () => {
    const sink = writer();
    await call(new users.FlushingOutput(new BufferedOutputStream(sink)), "write", utf8("now"));
    assert.equal(latin1(sink.bytes()), "now");
  });

  test(`a lone Sync hook's calls on its sink keep their order (${name})`, async () => {
    const sink = writer();
    const output = new users.EntryOutput(new ZipOutputStream(sink));
    for (const text of ["one", "three"]) await call(output, "write", utf8(text));
    await call(output, "close");
    const zip = ZipFile.openSync(sink.bytes());
    const entries = zip.entries.map((entry) => [entry.name, latin1(zip.readEntrySync(entry))]);
    assert.deepEqual(entries, [["0-1", "o"], ["1-2", "ne"], ["2-1", "t"], ["3-4", "hree"]]);
  });

  test(`a filter that throws at its second write leaves gzip no trailer (${name})`, async () => {
    const [sink, plan] = [writer(), faultPlan(2, false)];
    const pass = (hook) => hook === "write" && plan.pass(hook);
    const output = new users.FailingOutput(new GzipOutputStream(sink), {}, pass);
    await call(output, "write", utf8("half"));
    assert.equal(await errorOf(call(output, "write", utf8("the rest"))), plan.error);
    assert.equal(await errorOf(call(output, "close")), plan.error);
    // Some runtimes gunzip no bytes at all without complaint.
    if (sink.bytes().length > 0) assert.throws(() => zlib.gunzipSync(sink.bytes()));
    assert.equal(sink.closes, 1);
  });

  test(`a keepOpen reader of the first line leaves the rest (${name})`, async () => {
    const readers = [[BufferedInputStream, "readUntil", "\n"], [TextReader, "readLine"]];
    for (const [Reader, ...args] of readers) {
      const shared = new BufferedInputStream(reader(utf8("HEAD\nBODY")));
      const input = new Reader(shared, { keepOpen: true });
      await call(input, ...args);
      await call(input, "close");
      assert.equal(latin1(await call(shared, "readAllBytes")), "BODY", Reader.name);
    }
  });

  test(`an inflater leaves a random access file just after its data (${name})`, async () => {
    const deflated = zlib.deflateSync(pattern(1000));
    const channel = new MemoryChannel(join(deflated, utf8("0123456789")));
    const file = new RandomAccessFile(channel);
    const input = new InflaterInputStream(file, { keepOpen: true, bufferSize: 16 });
    const start = await call(input, "readNBytes", 500);
    await call(channel, "size");
    assert.deepEqual(join(start, await call(input, "readAllBytes")), pattern(1000));
    await call(input, "close");
    assert.equal(file.position, deflated.length);
    await call(file, "write", utf8("ab"));
    assert.deepEqual(channel.toBytes(), join(deflated, utf8("ab23456789")));
  });

  test(`room that was reserved once holds up no later write (${name})`, async () => {
    const sink = writer();
    const output = new BufferedOutputStream(sink, { bufferSize: 0 });
    await call(output, "reserve", 100);
    await call(output, "flush");
    await call(output, "write", utf8("at once"));
    assert.equal(latin1(sink.bytes()), "at once");
  });

  test(`closing a tee whose copy cannot be written throws (${name})`, async () => {
    const copy = new BufferedOutputStream(new MemoryChannel(undefined, { writable: false }));
    const source = reader(pattern(9));
    const input = new TeeInputStream(source, copy);
    await call(input, "readAllBytes");
    await assert.rejects(call(input, "close"), { code: "EBADF" });
    assert.equal(source.closes, 1);
  });
}

test("a zip stream that has failed aborts its web stream", async () => {
  const sink = webSink();
  const zip = new ZipOutputStream(sink);
  await zip.putNextEntry({ name: "short", size: 9 });
  await zip.write(1);
  await assert.rejects(zip.closeEntry(), { name: "FormatError" });
  await assert.rejects(zip.close(), { name: "FormatError" });
  await tick();
  assert.deepEqual([sink.ending, sink.locked], ["aborted", false]);
});

test("a second close waits for the first, and resolves even if that fails", async () => {
  for (const failAt of [-1, 2]) {
    const sink = writer({ form: "async", step: 1, failAt });
    const output = new BufferedOutputStream(sink);
    output.writeSync(utf8("late"));
    const first = errorOf(output.close());
    await output.close();
    assert.deepEqual([latin1(sink.bytes()), sink.closes], [failAt < 0 ? "late" : "la", 1]);
    assert.equal((await first)?.code, failAt < 0 ? undefined : "EIO");
  }
});

test("a socket that is reset after a transfer timed out gives ECONNRESET", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const accepted = once(server, "connection");
  const { port } = server.address();
  // Deno's own sockets report a reset once, and then look as if they had ended.
  const socket = await globalThis.Deno?.connect({ hostname: "127.0.0.1", port }) ??
    connect(port, "127.0.0.1");
  const [peer] = await accepted;
  const input = InputStream.from(socket);
  try {
    const signal = AbortSignal.timeout(20);
    await assert.rejects(input.transferTo(new ByteList(), { signal }), { name: "TimeoutError" });
    await once(peer.resetAndDestroy(), "close");
    await new Promise((resolve) => setTimeout(resolve, 50));
    await assert.rejects(input.nextByte(), { code: "ECONNRESET" });
  } finally {
    peer.destroy();
    await errorOf(input.close());
    await once(server.close(), "close");
  }
});

test("a skip does not seek past a read that is still in flight", async () => {
  const content = pattern(100);
  let [offset, arrive] = [0, undefined];
  const arrival = new Promise((resolve) => arrive = resolve);
  class Slow extends InputStream {
    async readSome(target) {
      const part = content.subarray(offset, offset + Math.min(10, target.length));
      offset += part.length;
      await arrival;
      target.set(part);
      return part.length || null;
    }
    onSkip(count) {
      offset += count;
      return count;
    }
  }
  const input = new Slow();
  const controller = new AbortController();
  const transfer = errorOf(input.transferTo(new ByteList(), { signal: controller.signal }));
  await tick();
  controller.abort();
  assert.equal((await transfer).name, "AbortError");
  const skipping = input.skip(5);
  arrive();
  assert.equal(await skipping, 5);
  assert.deepEqual(await input.readAllBytes(), content.slice(5));
});

test("a lone Sync hook waits for a sink that is busy", async () => {
  const sink = writer({ form: "async", step: 1 });
  const shared = OutputStream.from(sink);
  const filter = new users.SyncHookOutput(shared);
  await Promise.all([shared.write(utf8("first ")), filter.write(users.lower(utf8("second")))]);
  await filter.close();
  assert.equal(latin1(sink.bytes()), "first second");
});

test("thousands of calls under one signal share one listener", async () => {
  const { signal } = new AbortController();
  const listeners = new Set();
  const { addEventListener, removeEventListener } = signal;
  signal.addEventListener = (
    ...args
  ) => (listeners.add(args[1]), addEventListener.apply(signal, args));
  signal.removeEventListener = (...args) => {
    listeners.delete(args[1]);
    removeEventListener.apply(signal, args);
  };
  const sources = Array.from({ length: 2000 }, gate);
  const inputs = sources.map((source, i) => InputStream.from(source, i % 2 ? { signal } : {}));
  const transfers = inputs.map((input) => input.transferTo(new ByteList(), { signal }));
  await tick();
  const count = listeners.size;
  for (const source of sources) source.feed(null);
  await Promise.all(transfers);
  await Promise.all(inputs.map((input) => input.close()));
  assert.equal(count, 1);
});

/** Runs a scene of collected.ts on this runtime, and gives what it printed. */
function afterCollecting(scene) {
  const url = new URL("./collected.ts", import.meta.url);
  const command = commandFor(url, [scene], ["-A", "--v8-flags=--expose-gc"]);
  if (!globalThis.Deno && !globalThis.Bun) command.splice(1, 0, "--expose-gc");
  const { status, stdout, stderr } = outcomeOf(command);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

test("a shared stream keeps nothing of 200,000 wrappers that were dropped", LONG, () => {
  const bytes = afterCollecting("wrappers");
  assert.ok(bytes < 2 ** 21, `${bytes} bytes were kept`);
});

test("closing a file stream's channel frees its entry in the table", LONG, () => {
  assert.equal(afterCollecting("entries"), 0);
});

test("a file stream that is dropped releases its file", LONG, () => {
  for (const scene of ["files", "outputs"]) {
    const count = afterCollecting(scene);
    // The engine may still hold a few streams, on its stack or in code that it is compiling.
    assert.ok(count <= 5, `${count} of 50 ${scene} stayed open`);
  }
});

test("a channel or descriptor that was taken outlives its file stream", LONG, () => {
  assert.deepEqual(afterCollecting("taken"), [3, 3]);
});
