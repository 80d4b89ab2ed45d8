/**
 * The rules that every output stream keeps. Call `outputContract(name, subject)` from its test file.
 *
 * A stream that wraps a sink gives `wrap(sink, options)`, and `decode(bytes)` if what it writes
 * differs from what it is given. Any other gives `create()`, for `{ output, bytes() }`, either of
 * which may return a promise, and `ignoresClose` if closing has no effect.
 *
 * A third argument can give another `describe` and `test` to hand the rules to, and fewer `sinks`.
 */
import assert from "node:assert/strict";
import * as runner from "node:test";
import { ByteList, IOError } from "@millrace/bytes";
import { chunksOf, pattern, SINKS, tick, TWINS, webSink, writer } from "./awkward.ts";

const CONTENT = pattern(300);

function writingRules(test, create, { name, call }) {
  test(`writes everything, in every form (${name})`, async () => {
    const { output, bytes } = await create();
    assert.equal(await call(output, "write", 0x100 + CONTENT[0]), 1);
    assert.equal(await call(output, "write", CONTENT, 1, 16), 16);
    assert.equal(await call(output, "write", new Uint8Array()), 0);
    assert.equal(await call(output, "write", ByteList.from(CONTENT), 17, 83), 83);
    await call(output, "flush");
    // The array is the caller's again as soon as each write is done.
    const reused = new Uint8Array(20);
    for (const chunk of chunksOf(CONTENT.subarray(100), 20)) {
      reused.set(chunk);
      assert.equal(await call(output, "write", reused), 20);
    }
    reused.fill(0);
    await call(output, "close");
    assert.deepEqual(await bytes(), CONTENT);
  });

  test(`refuses arguments that Java would not compile, and goes on (${name})`, async () => {
    const { output, bytes } = await create();
    for (const args of [[0.5], [NaN], [2 ** 32], [CONTENT, -1], [CONTENT, 1, 300]]) {
      await assert.rejects(call(output, "write", ...args), RangeError);
    }
    await assert.rejects(call(output, "write", {}), TypeError);
    await call(output, "write", 1);
    await call(output, "close");
    assert.deepEqual(await bytes(), Uint8Array.of(1));
  });
}

function orderRule(test, create) {
  test("writes take effect in call order, awaited or not", async () => {
    const { output, bytes } = await create();
    const sizes = [1, 40, 2, 100, 3, 1, 153];
    let at = 0;
    const calls = sizes.flatMap((size) => [
      output.write(CONTENT.subarray(at, at += size)),
      ...size === 2 ? [output.flush()] : [],
    ]);
    await Promise.all([...calls, output.close()]);
    assert.deepEqual(await bytes(), CONTENT);
  });
}

function closingRules(test, create) {
  for (const { name, isSync, call } of TWINS) {
    test(`refuses calls once closed, but not a second close (${name})`, async () => {
      const { output } = await create();
      await output[isSync ? Symbol.dispose : Symbol.asyncDispose]();
      await call(output, "close");
      assert.equal(output.isOpen, false);
      await assert.rejects(call(output, "write", 1), { code: "EBADF" });
      await assert.rejects(call(output, "flush"), { code: "EBADF" });
    });
  }
}

function wrappingRules(test, wrap, decode) {
  const stuck = () => ({ write: () => new Promise(() => {}) });
  const send = (output, call) => call(output, "write", CONTENT).then(() => call(output, "flush"));

  for (const { name, isSync, call } of TWINS) {
    test(`flushes, then closes its sink once, unless keepOpen (${name})`, async () => {
      for (const keepOpen of [false, true]) {
        const sink = writer();
        const output = wrap(sink, { keepOpen });
        await call(output, "write", CONTENT);
        await call(output, "close");
        await call(output, "close");
        assert.deepEqual([decode(sink.bytes()), sink.closes], [CONTENT, +!keepOpen]);
      }
    });

    test(`after a failed write, later calls fail too and the sink is closed (${name})`, async () => {
      const error = Object.assign(new Error("full"), { code: "ENOSPC" });
      const isFull = (thrown) => thrown instanceof IOError && thrown.cause === error;
      const sink = writer({ failAt: 20, error });
      const output = wrap(sink);
      await assert.rejects(send(output, call), isFull);
      await assert.rejects(call(output, "write", 1), isFull);
      await assert.rejects(call(output, "flush"), isFull);
      await assert.rejects(call(output, "close"), isFull);
      await call(output, "close");
      assert.deepEqual([sink.bytes().length, sink.closes], [20, 1]);
    });

    test(`gives up on a sink that makes no progress (${name})`, async () => {
      const output = wrap(isSync ? { writeSync: () => 0 } : { write: () => Promise.resolve(0) });
      await assert.rejects(send(output, call), /no progress 100 times/);
    });
  }

  test("unlocks a web stream, and closes it unless keepOpen", async () => {
    for (const keepOpen of [false, true]) {
      const sink = webSink();
      await wrap(sink, { keepOpen }).close();
      assert.deepEqual([sink.locked, sink.ending], [false, keepOpen ? undefined : "closed"]);
    }
  });

  test("a Sync call that would wait writes nothing, and names the call to await", async () => {
    const sink = writer({ form: "async" });
    const output = wrap(sink);
    const attempt = async (method, ...args) => {
      try {
        output[`${method}Sync`](...args);
      } catch (error) {
        assert.equal(error.code, "EAGAIN");
        assert.ok(error.message.includes(`await ${method}()`), error.message);
        await output[method](...args);
      }
    };
    for (const chunk of chunksOf(CONTENT, 7)) await attempt("write", chunk);
    await attempt("flush");
    await attempt("close");
    assert.deepEqual([decode(sink.bytes()), sink.closes], [CONTENT, 1]);
  });

  test("a Sync call that would overtake a pending one fails with EBUSY", () => {
    const output = wrap(stuck());
    output.write(CONTENT);
    output.flush();
    assert.throws(() => output.writeSync(1), { code: "EBUSY" });
    assert.throws(() => output.flushSync(), { code: "EBUSY" });
    assert.throws(() => output.closeSync(), { code: "EBUSY" });
  });

  test("an abort rejects pending and later calls with its reason", async () => {
    const controller = new AbortController();
    const reason = new Error("enough");
    const isReason = (error) => error === reason;
    const output = wrap(stuck(), { signal: controller.signal });
    const pending = assert.rejects(send(output, TWINS[0].call), isReason);
    await tick();
    controller.abort(reason);
    await pending;
    await assert.rejects(output.write(1), isReason);
    const sink = webSink();
    await assert.rejects(wrap(sink, { signal: controller.signal }).close(), isReason);
    await tick();
    assert.deepEqual([sink.locked, sink.ending], [false, "aborted"]);
  });

  test("its web stream writes to it, and closes it", async () => {
    const sink = writer({ form: "async", step: 50 });
    await new Blob([CONTENT]).stream().pipeTo(wrap(sink).toWritableStream());
    assert.deepEqual([decode(sink.bytes()), sink.closes], [CONTENT, 1]);
  });
}

export function outputContract(name, subject, { describe, test, sinks = SINKS } = runner) {
  const { wrap, create, decode = (bytes) => bytes, ignoresClose } = subject;
  const over = (make) => () => {
    const sink = make();
    return { output: wrap(sink), bytes: () => decode(sink.bytes()) };
  };
  describe(`${name} keeps the output contract`, () => {
    if (!ignoresClose) closingRules(test, create ?? over(writer));
    if (wrap) wrappingRules(test, wrap, decode);
    const cases = wrap
      ? sinks.map(({ name, isSync, make }) => ({ title: `to ${name}`, isSync, open: over(make) }))
      : [{ title: "by itself", isSync: true, open: create }];
    for (const { title, isSync, open } of cases) {
      describe(title, () => {
        orderRule(test, open);
        for (const twin of TWINS) if (isSync || !twin.isSync) writingRules(test, open, twin);
      });
    }
  });
}
