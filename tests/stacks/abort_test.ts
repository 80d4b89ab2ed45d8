/** `abort*` and `use*`, on every output stream, on `TextWriter`, and through every pair. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { UploadChannel } from "@millrace/channel";
import { DataOutputStream } from "@millrace/data";
import {
  BufferedOutputStream,
  ByteArrayOutputStream,
  OutputStream,
  PipedInputStream,
  PipedOutputStream,
} from "@millrace/streams";
import { FileOutputStream } from "@millrace/streams/file";
import { tick, TWINS, utf8, webSink, writer } from "../support/awkward.ts";
import { seeded } from "../support/random.ts";
import { withDirectory } from "../support/scratch.ts";
import { memory, WATCHED_BOTTOMS, web, WRITER } from "./bottoms.ts";
import { OUTPUT_LAYERS } from "./output_layers.ts";
import { checkEach, errorOf, inTurn, latin1, LONG, pairs, randomStacks, singles } from "./stack.ts";
import { assertComplete, assertCutShort, CONTENT, PIECES, sending, twinsOf } from "./writing.ts";

const REASON = new Error("the producer gave up");
const SINGLES = singles(OUTPUT_LAYERS);
const STACKS = [...SINGLES, ...randomStacks(OUTPUT_LAYERS, 40)];

/** Calls `check` for each stack, over a writer in both twins and over a bottom that is watched. */
const checkOverBottoms = (stacks, check) =>
  checkEach(stacks, async (stack, note, turn) => {
    const count = stack.layers.length === 1 ? WATCHED_BOTTOMS.length : 1;
    for (const bottom of [WRITER, ...inTurn(WATCHED_BOTTOMS, turn, count)]) {
      for (const twin of twinsOf(stack, bottom)) {
        note(`over ${bottom.name} (${twin.name})`);
        const { sink, outcome } = bottom.make();
        await check({ stack, sink, outcome, output: stack.wrap(sink), ...twin });
      }
    }
  });

/** Calls `check` for each layer alone, in each twin that it serves. */
const checkLayers = (check) =>
  checkEach(SINGLES, async (stack, note) => {
    for (const twin of twinsOf(stack)) {
      note(twin.name);
      await check(stack, twin);
    }
  });

/** A body for `use*` that writes the content, and then returns what `finish` does. */
function bodyOf(stack, isSync, finish) {
  const [name, value] = sending(stack, CONTENT);
  if (isSync) return (output) => (output[`${name}Sync`](value), finish(output));
  return (output) => output[name](value).then(tick).then(() => finish(output));
}

function giveUp() {
  throw REASON;
}

test(
  "abort drops what is buffered, writes no trailer, and aborts what is below",
  LONG,
  () =>
    checkOverBottoms(
      [...STACKS, ...pairs(OUTPUT_LAYERS)],
      async ({ stack, sink, outcome, output, call }) => {
        await call(output, ...sending(stack, PIECES[1]));
        await call(output, "flush");
        await call(output, ...sending(stack, PIECES[2]));
        const before = sink.bytes?.();
        await call(output, "abort", REASON);
        assert.equal(output.isOpen, false, "it is still open");
        // An abort passes through a web stream later than the call.
        if (stack.has("isAsyncOnly")) await tick();
        assertCutShort(stack, await outcome());
        assert.ok(!sink.locked && !sink.isOpen, "the bottom was not released");

        const refusal = await errorOf(call(output, ...sending(stack, "late"))) ?? output.error;
        assert.ok(refusal === REASON || refusal?.code === "EBADF", "a later write was not refused");
        await call(output, "close");
        await call(output, "abort");
        assertCutShort(stack, await outcome());
        assert.deepEqual(sink.bytes?.(), before, "bytes were written after the abort");
      },
    ),
);

test(
  "use gives the body's result once the output is complete",
  LONG,
  () =>
    checkOverBottoms(STACKS, async ({ stack, outcome, output, call, isSync }) => {
      const result = await call(output, "use", bodyOf(stack, isSync, (given) => ({ given })));
      assert.ok(result.given === output, "the body was given another object");
      assert.equal(output.isOpen, false, "it is still open");
      assertComplete(stack, await outcome());
    }),
);

test(
  "use aborts and rethrows if the body throws",
  LONG,
  () =>
    checkOverBottoms(STACKS, async ({ stack, outcome, output, call, isSync }) => {
      const error = await errorOf(call(output, "use", bodyOf(stack, isSync, giveUp)));
      if (error !== REASON) throw error ?? new Error("use did not throw");
      assert.equal(output.isOpen, false, "it is still open");
      if (stack.has("isAsyncOnly")) await tick();
      assertCutShort(stack, await outcome());
    }),
);

test("use takes a body that is not async", () =>
  checkEach(SINGLES, async (stack) => {
    assert.equal(await stack.wrap(writer()).use(() => 7), 7);
    const { sink, outcome } = web();
    assert.equal(await errorOf(stack.wrap(sink).use(giveUp)), REASON);
    assertCutShort(stack, await outcome());
  }));

test("use throws a failure to close, but never in place of the body's own error", () =>
  checkLayers(async (stack, { call, isSync }) => {
    const failing = () => ({ ...writer(), close: () => assert.fail("the sink cannot close") });
    const output = stack.wrap(failing());
    const error = await errorOf(call(output, "use", bodyOf(stack, isSync, () => 7)));
    assert.match((error ?? output.error).message, /the sink cannot close/);
    await assert.rejects(
      call(stack.wrap(failing()), "use", bodyOf(stack, isSync, giveUp)),
      (thrown) => thrown === REASON,
    );
  }));

test("abort gives its reason to a web stream, and needs none", () =>
  checkLayers(async (stack, { call }) => {
    const reasons = [];
    const make = () => stack.wrap(new WritableStream({ abort: (why) => void reasons.push(why) }));
    await call(make(), "abort", REASON);
    await tick();
    await call(make(), "abort");
    await tick();
    assert.equal(reasons.length, 2, "the web stream was not aborted");
    assert.equal(reasons[0], REASON);
  }));

test("abort fails pending writes with its reason, and does not wait for a stuck sink", () => {
  // Two of these are more than any layer holds, even once they are compressed.
  const text = latin1(seeded(1).bytes(600_000).map((byte) => byte & 127));
  return checkEach(SINGLES, async (stack) => {
    const output = stack.wrap({ write: () => new Promise(() => {}) });
    const [name, value] = sending(stack, text);
    const pending = [output[name](value), output[name](value), output.flush()].map(errorOf);
    await tick();
    await output.abort(REASON);
    const [first, ...later] = await Promise.all(pending);
    // A layer may have taken the first write whole before it met the sink.
    for (const error of [first ?? REASON, ...later]) assert.equal(error, REASON);
    await output.close();
  });
});

test("abort ends a close that is stuck, and that close does not succeed", () =>
  checkEach(SINGLES, async (stack) => {
    const output = stack.wrap({ ...writer(), close() {}, write: () => new Promise(() => {}) });
    const [name, value] = sending(stack, CONTENT);
    const calls = [output[name](value), output.close()].map(errorOf);
    await tick();
    await output.abort(REASON);
    assert.equal((await Promise.all(calls))[1], REASON);
  }));

test("abort after a failed write does not throw that failure, and releases the sink", () =>
  checkLayers(async (stack, { call }) => {
    const sink = writer({ failAt: 1 });
    const output = stack.wrap(sink);
    const sent = call(output, ...sending(stack, CONTENT)).then(() => call(output, "flush"));
    assert.ok(await errorOf(sent) ?? output.error, "the write did not fail");
    await call(output, "abort");
    await call(output, "close");
    await tick();
    assert.deepEqual([sink.bytes().length, sink.closes], [1, 1]);
  }));

test("abort after a close changes nothing", () =>
  checkLayers(async (stack, { call }) => {
    const { sink, outcome } = memory();
    const output = stack.wrap(sink);
    await call(output, ...sending(stack, CONTENT));
    await call(output, "close");
    await call(output, "abort", REASON);
    assertComplete(stack, outcome());
  }));

test("abort leaves alone what keepOpen keeps", () =>
  checkLayers(async (stack, { call }) => {
    const sink = writer();
    const shared = new BufferedOutputStream(sink);
    shared.writeSync(utf8("before "));
    const output = stack.wrap(shared, { keepOpen: true });
    await call(output, ...sending(stack, CONTENT));
    await call(output, "abort", REASON);
    await tick();
    shared.writeSync(utf8(" after"));
    shared.closeSync();
    assert.match(latin1(sink.bytes()), /^before .* after$/s);

    const stream = webSink();
    await call(stack.wrap(stream, { keepOpen: true }), "abort", REASON);
    await tick();
    assert.deepEqual([stream.locked, stream.ending], [false, undefined]);
  }));

for (const { name, isSync, call } of TWINS) {
  test(`a ByteArrayOutputStream keeps its bytes whatever happens (${name})`, async () => {
    const bytes = new ByteArrayOutputStream();
    bytes.writeSync(utf8("kept"));
    assert.equal(await call(bytes, "use", () => 7), 7);
    await assert.rejects(call(bytes, "use", giveUp), (error) => error === REASON);
    await call(bytes, "abort", REASON);
    assert.equal(bytes.toString(), "kept");

    await checkEach(
      SINGLES.filter((stack) => !isSync || !stack.has("isAsyncOnly")),
      async (stack) => {
        const below = new ByteArrayOutputStream();
        below.writeSync(utf8("kept"));
        const output = stack.wrap(below);
        await call(output, ...sending(stack, CONTENT));
        const before = below.toByteArray();
        await call(output, "abort", REASON);
        assert.deepEqual(below.toByteArray(), before);
      },
    );
  });

  test(`a file stream that is aborted closes its file (${name})`, () =>
    withDirectory(async (folder) => {
      const file = await call(FileOutputStream, "open", `${folder}/file`);
      const { channel } = file;
      await call(file, "write", utf8("written"));
      const output = new BufferedOutputStream(file);
      await call(output, "write", utf8(" dropped"));
      await call(output, "abort");
      assert.deepEqual([file.isOpen, channel.isOpen], [false, false]);
      assert.equal(readFileSync(`${folder}/file`, "utf8"), "written");
    }));

  test(`the reader of an aborted PipedOutputStream gets an error (${name})`, async () => {
    const output = new PipedOutputStream();
    const reading = errorOf(new PipedInputStream(output).readAllBytes());
    await call(output, "write", 1);
    await call(output, "abort", REASON);
    assert.equal(output.isOpen, false);
    assert.ok(await reading, "the input ended normally");
  });

  test(`a user's own stream hears once, in onClose, that it was aborted (${name})`, async () => {
    const closings = [];
    class Own extends OutputStream {
      writeSomeSync(bytes) {
        return bytes.length;
      }
      onCloseSync(hasFailed) {
        closings.push(hasFailed);
      }
    }
    for (const output of [new Own(), new BufferedOutputStream(new Own())]) {
      await call(output, "abort");
      await call(output, "close");
    }
    await call(new Own(), "use", () => {});
    assert.deepEqual(closings, [true, true, false]);
  });
}

test("the first failure is the one that later writes give", async () => {
  const controller = new AbortController();
  const output = OutputStream.from(writer({ failAt: 0 }), { signal: controller.signal });
  const failure = await errorOf(output.write(1));
  assert.match(failure.message, /the sink broke/);
  controller.abort(REASON);
  assert.equal(await errorOf(output.write(2)), failure);
});

test("a shutdown whose flush fails closes the socket, and does not half-close it", async () => {
  const socket = Object.assign(writer({ failAt: 1 }), { halfCloses: 0 });
  socket.closeWrite = () => void socket.halfCloses++;
  const output = new BufferedOutputStream(socket);
  await output.write(utf8("request"));
  await assert.rejects(output.shutdown(), /the sink broke/);
  assert.deepEqual([socket.halfCloses, socket.closes], [0, 1]);
});

test("a signal that fires while `use` is closing an upload rejects only after the abort", async () => {
  const wrappers = [
    (upload) => upload,
    (upload) => new DataOutputStream(upload),
    (upload) => new FileOutputStream(upload),
  ];
  for (const wrap of wrappers) {
    const controller = new AbortController();
    const calls = [];
    const upload = new UploadChannel({
      async uploadPart() {
        await tick();
        controller.abort();
        await tick();
      },
      complete: () => calls.push("complete"),
      abort: () => tick().then(() => calls.push("abort")),
    });
    const output = new DataOutputStream(wrap(upload), { signal: controller.signal });
    await assert.rejects(output.use((output) => output.writeInt(1)), { name: "AbortError" });
    assert.deepEqual(calls, ["abort"], String(wrap));
  }
});
