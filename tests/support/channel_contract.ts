/**
 * The rules that every channel keeps. Call `channelContract(name, subject)` from its test file.
 *
 * - `reading(bytes, { signal })` gives a channel that holds `bytes`.
 * - `writing({ signal })` gives `{ channel, written }`: an empty channel, and a function that gives
 *   what has reached it, once it is closed. A read-only kind leaves it out.
 * - `isSeekable` adds the rules of positions. A seekable `writing` channel must be readable too.
 * - `isSync: false` says that Sync calls may have to wait, so only the async twins are run.
 * - `takesSignal: false` says that the signal is not passed on.
 *
 * Each of the functions may return a promise.
 */
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { ByteBuffer, ByteList } from "@millrace/bytes";
import { gate, pattern, reader, SINKS, SOURCES, tick, TWINS, writer } from "./awkward.ts";

const CONTENT = pattern(300);
const BAD_NUMBERS = [-1, 0.5, NaN, 2 ** 53, 1n, "1"];

/** Reads to the end, `step` bytes at a time. */
export async function drain(channel, { call } = TWINS[0], step = 17) {
  const all = new ByteList();
  const target = new Uint8Array(step + 2).subarray(1, -1);
  for (let count; (count = await call(channel, "read", target)) !== null;) {
    assert.ok(count > 0);
    all.append(target.subarray(0, count));
  }
  return all.toBytes();
}

/** Gives up to `length` bytes from `position`, however many reads that takes. */
export async function bytesAt(channel, position, length, { call } = TWINS[0]) {
  const buffer = ByteBuffer.allocate(length);
  while (buffer.hasRemaining && await call(channel, "readAt", buffer, position + buffer.position));
  return buffer.flip().toBytes();
}

function closingRules(check, { call }, verb) {
  check(`refuses to ${verb} once closed, and closes twice`, async (channel) => {
    assert.equal(channel.isOpen, true);
    await call(channel, "close");
    await call(channel, "close");
    assert.equal(channel.isOpen, false);
    await assert.rejects(call(channel, verb, new Uint8Array(1)), { name: "BadDescriptorError" });
  });
  check(`refuses to ${verb} what is not bytes`, async (channel) => {
    for (const bad of ["text", null, 7, [1, 2], new Uint16Array(1)]) {
      await assert.rejects(call(channel, verb, bad), TypeError);
    }
  });
}

function readingRules(check, twin) {
  const { call } = twin;
  closingRules(check, twin, "read");
  check("gives every byte, then null for good", async (channel) => {
    assert.equal(await call(channel, "read", new Uint8Array()), 0);
    assert.deepEqual(await drain(channel, twin), CONTENT);
    assert.equal(await call(channel, "read", new Uint8Array(1)), null);
    assert.equal(await call(channel, "read", []), 0);
  });
  check("scatters in order, and advances buffers", async (channel) => {
    const parts = [3, 0, 100, 250].map((size) => ByteBuffer.allocate(size));
    while (await call(channel, "read", parts) !== null);
    assert.deepEqual(parts.map((part) => part.position), [3, 0, 100, 197]);
    assert.deepEqual(Uint8Array.from(parts.flatMap((part) => [...part.flip().view()])), CONTENT);
  });
  check("consumes nothing in a refused read", async (channel) => {
    const readOnly = ByteBuffer.allocate(4).asReadOnlyBuffer();
    await assert.rejects(call(channel, "read", [new Uint8Array(1), readOnly]), TypeError);
    if (!channel.isWritable) {
      await assert.rejects(call(channel, "write", CONTENT), { code: "EBADF" });
    }
    assert.deepEqual(await drain(channel, twin), CONTENT);
  });
}

function seekingRules(check, twin) {
  const { call } = twin;
  check("reads from its position, and null past the end", async (channel) => {
    assert.deepEqual([channel.position, await call(channel, "size")], [0, 300]);
    channel.position = 290;
    assert.deepEqual(await drain(channel, twin), CONTENT.slice(290));
    assert.equal(channel.position, 300);
    channel.position = 2 ** 40;
    assert.equal(await call(channel, "read", new Uint8Array(1)), null);
    assert.equal(channel.position, 2 ** 40);
  });
  check("leaves the cursor in a positional read", async (channel) => {
    channel.position = 5;
    assert.deepEqual(await bytesAt(channel, 280, 50, twin), CONTENT.slice(280));
    assert.equal(await call(channel, "readAt", new Uint8Array(1), 300), null);
    assert.deepEqual(await drain(channel, twin), CONTENT.slice(5));
  });
  check("gives exactly the bytes of a span, or EOFError", async (channel) => {
    for (const [start, end] of [[0, 300], [7, 99], [300, 300]]) {
      assert.deepEqual(await call(channel, "bytes", start, end), CONTENT.slice(start, end));
    }
    for (const end of [301, 2 ** 40]) {
      const error = { name: "EOFError", offset: 290, wanted: end - 290, left: 10 };
      await assert.rejects(call(channel, "bytes", 290, end), error);
    }
    for (const span of [[2, 1], [-1, 1], [0, 0.5], [0]]) {
      await assert.rejects(call(channel, "bytes", ...span), RangeError);
    }
    assert.equal(channel.position, 0);
  });
  check("refuses a position that is no offset", async (channel) => {
    for (const bad of BAD_NUMBERS) {
      assert.throws(() => channel.position = bad, RangeError);
      assert.throws(() => channel.slice(bad), RangeError);
      await assert.rejects(call(channel, "readAt", new Uint8Array(1), bad), RangeError);
      await assert.rejects(call(channel, "transferTo", bad, 1, new ByteList()), RangeError);
      await assert.rejects(call(channel, "transferTo", 0, bad, new ByteList()), RangeError);
      await assert.rejects(call(channel, "map", "r", 0, bad), RangeError);
    }
    assert.throws(() => channel.slice(2, 1), RangeError);
  });
  check("transfers a region to any sink, which stays open", async (channel) => {
    for (const { make } of SINKS.filter(({ isSync }) => isSync || !twin.isSync)) {
      const sink = make();
      let progress;
      const onProgress = (count) => progress = count;
      assert.equal(await call(channel, "transferTo", 10, 20, sink), 20);
      assert.equal(await call(channel, "transferTo", 30, Infinity, sink, { onProgress }), 270);
      assert.equal(await call(channel, "transferTo", 301, 5, sink), 0);
      assert.deepEqual([sink.bytes(), progress, channel.position], [CONTENT.slice(10), 270, 0]);
      assert.ok(!sink.closes && !sink.ending && !sink.locked);
    }
  });
  check("reports a sink that fails or stalls, and is unharmed", async (channel) => {
    await assert.rejects(call(channel, "transferTo", 0, 9, writer({ failAt: 4 })), /sink broke/);
    await assert.rejects(call(channel, "transferTo", 0, 9, writer({ step: 0 })), /no progress/);
    assert.deepEqual(await drain(channel, twin), CONTENT);
  });
  check("gives slices with cursors of their own", async (channel) => {
    const slice = channel.slice(100, 200);
    assert.deepEqual(await drain(slice.slice(90, 500), twin), CONTENT.slice(190, 200));
    assert.deepEqual(await drain(slice, twin), CONTENT.slice(100, 200));
    const sizes = [slice, channel.slice(250, 999), channel.slice(999)].map((s) => call(s, "size"));
    assert.deepEqual(await Promise.all(sizes), [100, 50, 0]);
    await call(slice, "close");
    assert.deepEqual([slice.isWritable, channel.isOpen, channel.position], [false, true, 0]);
  });
  check("maps a copy of a region", async (channel) => {
    const region = await call(channel, "map", "r", 7, 200);
    assert.deepEqual([region.toBytes(), region.isReadOnly], [CONTENT.slice(7, 207), true]);
    await call((await call(channel, "map", "private", 0, 1)).put(99), "force");
    assert.deepEqual(await drain(channel, twin), CONTENT);
    await assert.rejects(call(channel, "map", "r", 299, 2 ** 50), { name: "EOFError", left: 1 });
    await assert.rejects(call(channel, "map", "w", 0, 1), TypeError);
  });
}

function pendingReadRules(check, { isSeekable }) {
  check("takes reads in call order, awaited or not", async (channel) => {
    const targets = Array.from({ length: 40 }, () => new Uint8Array(1));
    await Promise.all(targets.map((target) => channel.read(target)));
    assert.deepEqual(Uint8Array.from(targets, ([byte]) => byte), CONTENT.slice(0, 40));
  });
  check("lets a Sync read neither overtake nor lose anything", async (channel) => {
    const [first, second] = [new Uint8Array(1), new Uint8Array(1)];
    const pending = channel.read(first);
    let count = 0;
    try {
      count = channel.readSync(second);
    } catch (error) {
      assert.match(error.code, /EBUSY|EAGAIN/);
    }
    await pending;
    const all = [...first, ...second.subarray(0, count), ...await drain(channel)];
    assert.deepEqual(Uint8Array.from(all), CONTENT);
  });
  check("ends a pending read when it is disposed", async (channel) => {
    const outcome = channel.read(new Uint8Array(1)).catch((error) => error.name);
    await channel[Symbol.asyncDispose]();
    assert.ok([1, "InterruptedIOError"].includes(await outcome));
    assert.equal(channel.isOpen, false);
  });
  if (!isSeekable) return;
  check("overlaps positional reads with each other and with the cursor", async (channel) => {
    const starts = Array.from({ length: 30 }, (_, i) => (i * 97) % 290);
    const parts = Promise.all(starts.map((start) => bytesAt(channel, start, 10)));
    assert.deepEqual(await drain(channel), CONTENT);
    assert.deepEqual(await parts, starts.map((start) => CONTENT.slice(start, start + 10)));
  });
  check("moves the cursor in its turn", async (channel) => {
    const [first, second] = [new Uint8Array(1), new Uint8Array(1)];
    const pending = channel.read(first);
    channel.position = 77;
    await Promise.all([pending, channel.read(second)]);
    assert.deepEqual([...first, ...second, channel.position], [CONTENT[0], CONTENT[77], 78]);
  });
  check("stops a transfer to a stuck sink on abort", async (channel) => {
    const controller = new AbortController();
    const stuck = { write: () => new Promise(() => controller.abort("enough")) };
    const transfer = channel.transferTo(0, 9, stuck, { signal: controller.signal });
    await assert.rejects(transfer, (reason) => reason === "enough");
    assert.deepEqual(await drain(channel), CONTENT);
  });
}

function writingRules(check, twin) {
  const { call } = twin;
  closingRules(check, twin, "write");
  check("writes everything, and keeps no hold on the bytes", async (channel) => {
    const bytes = CONTENT.slice();
    assert.equal(await call(channel, "write", bytes.subarray(0, 0)), 0);
    assert.equal(await call(channel, "write", bytes.subarray(0, 100)), 100);
    assert.equal(await call(channel, "write", bytes.subarray(100)), 200);
    bytes.fill(0);
    return CONTENT;
  });
  check("gathers in order, and advances buffers", async (channel) => {
    const buffer = ByteBuffer.wrap(CONTENT, 3, 200);
    const parts = [CONTENT.subarray(0, 3), new Uint8Array(), buffer, CONTENT.subarray(203)];
    assert.equal(await call(channel, "write", parts), 300);
    assert.equal(buffer.remaining, 0);
    await assert.rejects(call(channel, "write", [CONTENT, "text"]), TypeError);
    return CONTENT;
  });
}

function editingRules(check, twin) {
  const { call } = twin;
  check("leaves a hole when written past the end", async (channel) => {
    channel.position = 2;
    await call(channel, "write", Uint8Array.of(1));
    await call(channel, "writeAt", [Uint8Array.of(2), Uint8Array.of(3)], 5);
    await call(channel, "writeAt", new Uint8Array(), 50);
    assert.equal(channel.position, 3);
    await call(channel, "append", Uint8Array.of(4));
    assert.equal(channel.position, 8);
    await call(channel, "force");
    await call(channel, "force", false);
    return [0, 0, 1, 0, 0, 2, 3, 4];
  });
  check("truncates without growing, and resizes without moving", async (channel) => {
    await call(channel, "write", Uint8Array.of(1, 2, 3, 4));
    channel.position = 20;
    await call(channel, "truncate", 9);
    assert.deepEqual([await call(channel, "size"), channel.position], [4, 9]);
    await call(channel, "truncate", 2);
    await call(channel, "resize", 1);
    await call(channel, "resize", 3);
    assert.equal(channel.position, 2);
    return [1, 0, 0];
  });
  check("is unharmed by a write to an impossible place", async (channel) => {
    for (const bad of BAD_NUMBERS) {
      await assert.rejects(call(channel, "writeAt", CONTENT, bad), RangeError);
      await assert.rejects(call(channel, "truncate", bad), RangeError);
      await assert.rejects(call(channel, "transferFrom", CONTENT, bad, 1), RangeError);
    }
    channel.position = Number.MAX_SAFE_INTEGER;
    await assert.rejects(call(channel, "write", CONTENT), { code: "EFBIG" });
    await call(channel, "writeAt", CONTENT, 0);
    return CONTENT;
  });
  check("transfers from any source", async (channel) => {
    for (const { make } of SOURCES.filter(({ isSync }) => isSync || !twin.isSync)) {
      await call(channel, "truncate", 0);
      assert.equal(await call(channel, "transferFrom", make(CONTENT), 2, Infinity), 300);
      assert.deepEqual(await drain(channel, twin), Uint8Array.of(0, 0, ...CONTENT));
    }
  });
  check("takes no more than the count, and keeps what came before a fault", async (channel) => {
    const source = reader(CONTENT, { step: 7, failAt: 50 });
    assert.equal(await call(channel, "transferFrom", source, 0, 20), 20);
    assert.deepEqual([source.offset, source.closes, channel.position], [20, 0, 0]);
    await assert.rejects(call(channel, "transferFrom", source, 20, 999), /source broke/);
    await call(channel, "transferFrom", source, 50, 999);
    return CONTENT;
  });
  check("transfers within itself", async (channel) => {
    await call(channel, "write", Uint8Array.of(1, 2, 3));
    await call(channel, "transferTo", 0, 2, channel);
    await call(channel, "transferFrom", channel.slice(2, 4), 5, Infinity);
    return [1, 2, 3, 1, 2, 3, 1];
  });
  check("writes a mapped region back on force, and no sooner", async (channel) => {
    await call(channel, "write", Uint8Array.of(1, 2));
    const region = await call(channel, "map", "rw", 1, 3);
    region.put(2, 9);
    assert.deepEqual(await bytesAt(channel, 0, 9, twin), Uint8Array.of(1, 2, 0, 0));
    await call(region, "force");
    region.put(0, 8);
    await call(channel, "close");
    await assert.rejects(call(region, "force"), { code: "EBADF" });
    return [1, 2, 0, 9];
  });
}

function pendingWriteRules(check, { isSeekable }) {
  check("takes writes in call order, and closes after them", async (channel) => {
    const writes = Array.from(CONTENT, (byte) => channel.write(Uint8Array.of(byte)));
    await Promise.all([channel.close(), ...writes]);
    return CONTENT;
  });
  if (!isSeekable) return;
  check("takes every kind of change in call order", async (channel) => {
    const results = await Promise.all([
      channel.transferFrom(new Blob([Uint8Array.of(1, 2, 3, 4)]), 0, 9),
      channel.truncate(3),
      channel.append(Uint8Array.of(5)),
      channel.writeAt(Uint8Array.of(6), 0),
      channel.write(Uint8Array.of(7)),
      channel.size(),
      bytesAt(channel, 4, 1),
    ]);
    assert.deepEqual(results.slice(-2), [5, Uint8Array.of(7)]);
    return [6, 2, 3, 5, 7];
  });
  check("stops a transfer from a stuck source on abort, and goes on", async (channel) => {
    const [controller, source] = [new AbortController(), gate()];
    source.feed(Uint8Array.of(1));
    const onProgress = () => tick().then(() => controller.abort("enough"));
    const transfer = channel.transferFrom(source, 0, 9, { signal: controller.signal, onProgress });
    assert.throws(() => channel.writeSync(CONTENT), { code: "EBUSY" });
    await assert.rejects(transfer, (reason) => reason === "enough");
    assert.equal(source.locked, false);
    await channel.append(Uint8Array.of(2));
    return [1, 2];
  });
}

/** Registers every rule that applies to `subject`. */
export function channelContract(name, subject) {
  const { isSeekable = false, isSync = true, takesSignal = true } = subject;
  const reading = async (options) => ({ channel: await subject.reading(CONTENT, options) });
  const sides = [
    subject.reading && [reading, "read", readingRules, seekingRules, pendingReadRules],
    subject.writing && [subject.writing, "write", writingRules, editingRules, pendingWriteRules],
  ];
  describe(`${name} keeps the channel contract`, () => {
    for (const [open, verb, rules, seekableRules, pendingRules] of sides.filter(Boolean)) {
      // A rule of writing returns what the channel must hold in the end.
      const checker = (form) => (title, body) =>
        test(`${title} (${form})`, async () => {
          const controller = new AbortController();
          const { channel, written } = await open({ signal: controller.signal });
          assert.equal(channel.isSeekable, isSeekable);
          const expected = await body(channel, controller).finally(() => channel.close());
          if (expected) assert.deepEqual([...await written()], [...expected]);
        });
      for (const twin of TWINS.filter((twin) => isSync || !twin.isSync)) {
        rules(checker(twin.name), twin);
        if (isSeekable) seekableRules(checker(twin.name), twin);
      }
      pendingRules(checker("async"), subject);
      if (!takesSignal) continue;
      checker("async")(`fails to ${verb} with its signal's reason`, async (channel, controller) => {
        controller.abort("enough");
        const isReason = (reason) => reason === "enough";
        await assert.rejects(channel[verb](new Uint8Array(1)), isReason);
        assert.throws(() => channel[`${verb}Sync`](new Uint8Array(1)), isReason);
      });
    }
  });
}
