/**
 * The rules that every input stream keeps. Call `inputContract(name, subject)` from its test file.
 *
 * A stream that wraps a source gives `wrap(source, options)`, and `encode(bytes)` if what it reads
 * differs from what it gives. Any other gives `of(bytes)`, which may return a promise, and
 * `ignoresClose` if closing has no effect. The content never holds a CR.
 *
 * A third argument can give another `describe` and `test` to hand the rules to, and fewer `sources`.
 */
import assert from "node:assert/strict";
import * as runner from "node:test";
import { ByteList, IOError } from "@millrace/bytes";
import { gate, pattern, reader, SOURCES, tick, TWINS, webSource, writer } from "./awkward.ts";

const CONTENT = pattern(300).map((byte) => byte === 13 ? 0 : byte);

async function collect(next) {
  // Joined only at the end, so that a result which a later read overwrites shows.
  const parts = [];
  for (let part; (part = await next()) !== null;) parts.push(part);
  return Uint8Array.from(parts.flatMap((part) => [...part]));
}

/** Every way to read a stream to its end. */
const WAYS = {
  read: (input, { call }) =>
    collect(async () => {
      const target = new Uint8Array(19);
      const count = await call(input, "read", target, 1, 17);
      assert.ok(count === null || count > 0);
      assert.deepEqual([target[0], target[18]], [0, 0]);
      return count && target.subarray(1, 1 + count);
    }),
  nextByte: (input, { call }) =>
    collect(() => call(input, "nextByte").then((byte) => byte === null ? null : [byte])),
  readNBytes: (input, { call }) =>
    collect(() => call(input, "readNBytes", 17).then((part) => part.length > 0 ? part : null)),
  readAllBytes: (input, { call }) => call(input, "readAllBytes"),
  async transferTo(input, { call }) {
    const sink = writer({ step: 3 });
    let progress = 0;
    const count = await call(input, "transferTo", sink, { onProgress: (n) => progress = n });
    assert.deepEqual([count, progress, sink.closes], [sink.bytes().length, count, 0]);
    return sink.bytes();
  },
  // A new loop for each chunk: leaving one early must lose nothing.
  iteration: (input, { isSync }) =>
    collect(async () => {
      if (isSync) { for (const chunk of input) return chunk; }
      else for await (const chunk of input) return chunk;
      return null;
    }),
};

function readingRules(test, open, twin) {
  const { call } = twin;
  const check = (title, body) =>
    test(`${title} (${twin.name})`, async () => {
      const input = await open(CONTENT);
      await body(input);
      await call(input, "close");
    });

  check("every way of reading gives the bytes, then null", async () => {
    for (const [way, readAll] of Object.entries(WAYS)) {
      for (const content of [CONTENT, new Uint8Array()]) {
        const input = await open(content);
        assert.deepEqual(await readAll(input, twin), content, way);
        assert.equal(await call(input, "read", new Uint8Array(1)), null, way);
        assert.equal(await call(input, "read", new Uint8Array(0)), 0, way);
        await call(input, "close");
      }
    }
  });

  check("a failed read consumes nothing", async (input) => {
    await call(input, "skipNBytes", 10);
    const eof = { name: "EOFError", offset: 10, wanted: 291, left: 290 };
    await assert.rejects(call(input, "skipNBytes", 291), eof);
    await assert.rejects(call(input, "readAllBytes", { limit: 289 }), { code: "ELIMIT" });
    assert.deepEqual(await call(input, "readAllBytes", { limit: 290 }), CONTENT.slice(10));
  });

  check("skips, and takes no memory for a declared length", async (input) => {
    assert.equal(await call(input, "skip", 0), 0);
    assert.equal(await call(input, "skip", 123), 123);
    assert.ok(input.available() <= 177);
    assert.deepEqual(await call(input, "readNBytes", 2 ** 50), CONTENT.slice(123));
  });

  check("refuses arguments that Java would not compile", async (input) => {
    const target = new Uint8Array(4);
    for (const bad of [-1, 0.5, NaN]) {
      await assert.rejects(call(input, "readNBytes", bad), RangeError);
      await assert.rejects(call(input, "read", target, bad), RangeError);
      await assert.rejects(call(input, "read", target, 0, bad), RangeError);
    }
    await assert.rejects(call(input, "read", target, 2, 3), RangeError);
    await assert.rejects(call(input, "skip", 0.5), RangeError);
    await assert.rejects(call(input, "read", "text"), TypeError);
    assert.equal(await call(input, "nextByte"), CONTENT[0]);
  });

  check("a transfer to a failing sink loses and repeats nothing", async (input) => {
    const sink = writer({ step: 7, failAt: 100 });
    await assert.rejects(call(input, "transferTo", sink), IOError);
    await call(input, "transferTo", sink);
    assert.deepEqual(sink.bytes(), CONTENT);
  });
}

function closingRules(test, open) {
  for (const { name, call } of TWINS) {
    test(`refuses calls once closed, but not a second close (${name})`, async () => {
      const input = await open(CONTENT);
      await call(input, "nextByte");
      await input[name === "sync" ? Symbol.dispose : Symbol.asyncDispose]();
      await call(input, "close");
      assert.equal(input.isOpen, false);
      await assert.rejects(call(input, "nextByte"), { code: "EBADF" });
      await assert.rejects(call(input, "read", new Uint8Array(1)), { code: "EBADF" });
      assert.throws(() => input.available(), { code: "EBADF" });
    });
  }
}

function wrappingRules(test, wrap, encode) {
  const supplied = () => encode(CONTENT);

  for (const { name, isSync, call } of TWINS) {
    test(`closes its source once, unless keepOpen (${name})`, async () => {
      for (const keepOpen of [false, true]) {
        const source = reader(supplied());
        const web = webSource([supplied()]);
        for (const input of [wrap(source, { keepOpen }), wrap(web, { keepOpen })]) {
          await call(input, "close");
          await call(input, "close");
        }
        assert.deepEqual([source.closes, web.cancels, web.locked], [+!keepOpen, +!keepOpen, false]);
      }
    });

    test(`reports an error after some data, and loses nothing (${name})`, async () => {
      const error = Object.assign(new Error("gone"), { code: "ECONNRESET" });
      const input = wrap(reader(supplied(), { step: 9, failAt: 100, error }));
      await assert.rejects(call(input, "readAllBytes"), (thrown) => {
        return thrown instanceof IOError && thrown.code === "ECONNRESET" && thrown.cause === error;
      });
      assert.deepEqual(await call(input, "readAllBytes"), CONTENT);
    });

    test(`gives up on a source that makes no progress (${name})`, async () => {
      const input = wrap(isSync ? { readSync: () => 0 } : { read: () => Promise.resolve(0) });
      await assert.rejects(call(input, "nextByte"), /no progress 100 times/);
    });
  }

  test("a Sync call that would wait consumes nothing, and names the call to await", async () => {
    const input = wrap(reader(supplied(), { step: 40, form: "async" }));
    assert.throws(() => input.nextByteSync(), { code: "EAGAIN", message: /await nextByte\(\)/ });
    assert.equal(await input.nextByte(), CONTENT[0]);
    assert.throws(() => input.readNBytesSync(299), { code: "EAGAIN" });
    assert.throws(() => input.skipNBytesSync(299), { code: "EAGAIN" });
    const list = new ByteList();
    assert.throws(() => input.transferToSync(list), { code: "EAGAIN" });
    assert.equal(list.length, 0);
    assert.deepEqual(await input.readAllBytes(), CONTENT.slice(1));
  });

  test("a read that overlaps another fails with EBUSY", async () => {
    const source = gate();
    const input = wrap(source);
    const first = input.readAllBytes();
    await assert.rejects(input.nextByte(), { code: "EBUSY" });
    assert.throws(() => input.nextByteSync(), { code: "EBUSY" });
    source.feed(supplied());
    source.feed(null);
    assert.deepEqual(await first, CONTENT);
  });

  test("closing interrupts a pending read", async () => {
    const source = gate();
    const input = wrap(source);
    const pending = assert.rejects(input.nextByte(), { name: "InterruptedIOError" });
    await tick();
    await input.close();
    await pending;
    assert.equal(source.locked, false);
  });

  test("an abort rejects pending and later reads with its reason", async () => {
    const controller = new AbortController();
    const reason = new Error("enough");
    const isReason = (error) => error === reason;
    const source = gate();
    const input = wrap(source, { signal: controller.signal });
    const pending = assert.rejects(input.nextByte(), isReason);
    await tick();
    controller.abort(reason);
    await pending;
    await assert.rejects(input.nextByte(), isReason);
    await assert.rejects(wrap(supplied(), { signal: controller.signal }).nextByte(), isReason);
    await input.close();
    assert.equal(source.locked, false);
  });

  test("its web stream reads on demand, and closes it when cancelled", async () => {
    const source = reader(supplied());
    const stream = wrap(source).toReadableStream();
    await tick();
    assert.equal(source.offset, 0);
    await stream.cancel();
    assert.equal(source.closes, 1);
    const whole = await new Response(wrap(supplied()).toReadableStream()).arrayBuffer();
    assert.deepEqual(new Uint8Array(whole), CONTENT);
  });
}

export function inputContract(name, subject, { describe, test, sources = SOURCES } = runner) {
  const { wrap, of, encode = (bytes) => bytes, ignoresClose } = subject;
  const open = of ?? ((bytes) => wrap(reader(encode(bytes))));
  describe(`${name} keeps the input contract`, () => {
    if (!ignoresClose) closingRules(test, open);
    if (!wrap) return TWINS.forEach((twin) => readingRules(test, open, twin));
    wrappingRules(test, wrap, encode);
    for (const source of sources) {
      describe(`over ${source.name}`, () => {
        for (const twin of TWINS.filter(({ isSync }) => source.isSync || !isSync)) {
          readingRules(test, (bytes) => wrap(source.make(encode(bytes))), twin);
        }
      });
    }
  });
}
