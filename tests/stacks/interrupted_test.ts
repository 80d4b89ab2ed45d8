/** Calls that are cut short while a source or sink is still at work on them. */
import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { SeekableChannel } from "@millrace/channel";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import {
  BufferedInputStream,
  FilterInputStream,
  InputStream,
  OutputStream,
  TeeInputStream,
} from "@millrace/streams";
import { gate, pattern, reader, tick, TWINS, utf8, webSink, writer } from "../support/awkward.ts";
import { withDirectory } from "../support/scratch.ts";
import { errorOf, latin1 } from "./stack.ts";

const REASON = new Error("cancelled");

/** A promise that resolves when its `open` is called. */
function latch() {
  let open;
  return Object.assign(new Promise((resolve) => open = resolve), { open });
}

/** Starts a transfer from `input`, and cancels it once it has to wait. */
async function cancelTransfer(input, controller = new AbortController()) {
  const transfer = errorOf(input.transferTo(new ByteList(), { signal: controller.signal }));
  await tick();
  controller.abort(REASON);
  assert.equal(await transfer, REASON);
}

/** Calls `use` with a real file, open for reading, and the bytes that it holds. */
const withFile = (use) =>
  withDirectory(async (folder) => {
    const bytes = pattern(100_000);
    writeFileSync(`${folder}/file`, bytes);
    const file = await RandomAccessFile.open(`${folder}/file`, "r");
    await use(file, bytes);
    await file.close();
  });

/** What a call has failed with by the next turn of the event loop. */
const errorSoon = (call) => Promise.race([errorOf(call), tick()]);

test("a read that ends after a reset adds no bytes, and overwrites none", async () => {
  const arrival = latch();
  class Slow extends FilterInputStream {
    #reads = 0;
    async readSome(target) {
      const part = await this.source.readNBytes(Math.min(3, target.length));
      if (++this.#reads === 2) await arrival;
      target.set(part);
      return part.length || null;
    }
  }
  const input = new Slow(new BufferedInputStream(utf8("abcdef")));
  input.mark(9);
  await cancelTransfer(input);
  input.reset();
  // This fails, and so leaves its bytes in the stream while the old read ends.
  assert.equal((await errorSoon(input.skipNBytes(9)))?.code, "EOF");
  arrival.open();
  await tick();
  assert.equal(latin1(await input.readAllBytes()), "abcdef");
});

test("a source that gives up under a transfer's signal does not fail the next read", async () => {
  const controller = new AbortController();
  const { signal } = controller;
  class Cancellable extends InputStream {
    readSome(target) {
      if (signal.aborted) return Promise.resolve(target.fill(7).length);
      return new Promise((_, reject) => signal.onabort = () => reject(signal.reason));
    }
  }
  const input = new Cancellable();
  await cancelTransfer(input, controller);
  assert.equal(await input.nextByte(), 7);
});

test("a file's Sync reads go on from the right byte after a cancelled read", () =>
  withFile(async (file, bytes) => {
    const controller = new AbortController();
    const reading = errorOf(file.readNBytes(50_000, { signal: controller.signal }));
    controller.abort(REASON);
    assert.equal(await reading, REASON);
    // A Sync call is refused for as long as the cancelled read is in flight.
    const readFirst = () => assert.equal(file.readUnsignedByteSync(), bytes[0]);
    for (let error; (error = await errorOf(tick().then(readFirst)));) {
      if (error.code !== "EBUSY") throw error;
    }
    assert.deepEqual(await file.readAllBytes(), bytes.subarray(1));
  }));

test("a file's typed read gives the error that cut an earlier read short", () =>
  withFile((file, bytes) => {
    file.readByteSync();
    file.channel.readAtSync = () => assert.fail("the disk broke");
    const count = file.readSync(new Uint8Array(50_000));
    delete file.channel.readAtSync;
    assert.throws(() => file.readByteSync(), /the disk broke/);
    assert.equal(file.readUnsignedByteSync(), bytes[1 + count]);
  }));

test("a close interrupts a pending read, after another read was refused", async () => {
  const input = InputStream.from(gate());
  const reading = input.nextByte();
  await assert.rejects(input.nextByte(), { code: "EBUSY" });
  const [error] = await Promise.all([errorSoon(reading), input.close()]);
  assert.equal(error?.code, "EINTR");
});

test("closing a channel starts none of the reads that wait their turn", async () => {
  let reads = 0;
  class Stuck extends SeekableChannel {
    readSomeAt() {
      return new Promise(() => reads++);
    }
  }
  const channel = new Stuck({ writable: false });
  const calls = [1, 2, 3].map((size) => errorOf(channel.read(new Uint8Array(size))));
  await channel.close();
  assert.deepEqual((await Promise.all(calls)).map(({ code }) => code), ["EINTR", "EINTR", "EINTR"]);
  assert.equal(reads, 1);
});

test("a tee copies each byte once, if a read is cancelled while the copy is written", async () => {
  const [sink, room] = [writer(), latch()];
  const slow = { write: (bytes) => room.then(() => sink.writeSync(bytes)) };
  const input = new TeeInputStream(reader(utf8("abcdef"), { step: 3 }), slow);
  await cancelTransfer(input);
  room.open();
  assert.equal(latin1(await input.readAllBytes()), "abcdef");
  assert.equal(latin1(sink.bytes()), "abcdef");
});

test("a tee whose source failed and then went on completes its copy", async () => {
  const sink = webSink();
  const input = new TeeInputStream(reader(utf8("abcdef"), { failAt: 3 }), sink);
  await assert.rejects(input.readAllBytes(), { code: "EIO" });
  await input.readAllBytes();
  await input.close();
  assert.deepEqual([latin1(sink.bytes()), sink.ending], ["abcdef", "closed"]);
});

test("while a sink is slow to close, closeSync is refused and abort ends the wait", async () => {
  const output = OutputStream.from({ ...writer({ form: "async" }), close: latch });
  const closing = output.close();
  await tick();
  assert.throws(() => output.closeSync(), { code: "EBUSY" });
  output.abort(REASON);
  assert.equal(await errorSoon(closing), REASON);
});

test("useSync refuses an async body, and aborts", async () => {
  const sink = webSink();
  assert.throws(() => OutputStream.from(sink).useSync(tick), TypeError);
  await tick();
  assert.equal(sink.ending, "aborted");
});

for (const { name, call } of TWINS) {
  test(`a closed output stream no longer listens to its signal (${name})`, async () => {
    const { signal } = new AbortController();
    const output = OutputStream.from(writer(), { signal });
    assert.equal(getEventListeners(signal, "abort").length, 1);
    await call(output, "close");
    assert.equal(getEventListeners(signal, "abort").length, 0);
  });
}
