/** Input stacks: the twins agree, a failed read loses nothing, and an error is never an end. */
import assert from "node:assert/strict";
import { PassThrough } from "node:stream";
import { test } from "node:test";
import { ByteList, IOError } from "@millrace/bytes";
import { MemoryChannel, pipe } from "@millrace/channel";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { ZipFile } from "@millrace/data/zip";
import { BufferedInputStream, PipedInputStream, PipedOutputStream } from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { reader, SOURCES, tick, TWINS, utf8 } from "../support/awkward.ts";
import { faultPlan } from "../support/faults.ts";
import { buildZip } from "../support/zip_builder.ts";
import { FailingInput } from "./filters.ts";
import { INPUT_LAYERS } from "./input_layers.ts";
import {
  checkEach,
  errorOf,
  inTurn,
  latin1,
  LONG,
  pairs,
  randomStacks,
  rowsOf,
  singles,
} from "./stack.ts";
import { twinsOf } from "./writing.ts";

/** One word on each line, so that lines and tokens give it back too. */
const CONTENT = "mill\nrace\naWordThatIsLongerThanTheSmallBuffer\nwheel\nsluice\n";

function filled([source, sink], bytes) {
  sink.writeSync(bytes);
  sink.closeSync();
  return source;
}

const pipedStreams = (output = new PipedOutputStream()) => [new PipedInputStream(output), output];
const zipEntry = (content) =>
  ZipFile.openSync(buildZip([{ name: "a", content, method: 8 }])).getInputStream("a");

const SOUND_SOURCES = [
  ...SOURCES,
  ...rowsOf({
    "a channel": { make: (bytes) => new MemoryChannel(bytes) },
    "a file stream": { make: (bytes) => new FileInputStream(new MemoryChannel(bytes)) },
    "a random access file": { make: (bytes) => new RandomAccessFile(new MemoryChannel(bytes)) },
    "a zip entry": { make: zipEntry },
    "a pipe": { make: (bytes) => filled(pipe(), bytes) },
    "piped streams": { make: (bytes) => filled(pipedStreams(), bytes) },
  }).map((source) => ({ ...source, isSync: true })),
];

const closed = (source) => (source.closeSync(), source);
const reset = () => Object.assign(new Error("reset by the peer"), { code: "ECONNRESET" });

/** Sources that wait until `fail()`, and then fail with ECONNRESET. */
const STALLED_SOURCES = rowsOf({
  // As a socket does, it reports the error once, and then looks as if it had ended.
  "a socket": {
    make() {
      let fail;
      const reads = [new Promise((_, reject) => fail = () => reject(reset()))];
      reads[0].catch(() => {});
      return { source: { read: () => reads.pop() ?? Promise.resolve(null) }, fail };
    },
  },
  "a web stream": {
    make() {
      let fail;
      const start = (controller) => void (fail = () => controller.error(reset()));
      return { source: new ReadableStream({ start }), fail };
    },
  },
  "a Node stream": {
    make(source = new PassThrough().on("error", () => {})) {
      return { source, fail: () => source.destroy(reset()) };
    },
  },
});

const UNREADABLE_SOURCES = rowsOf({
  "a closed channel": { make: (bytes) => closed(new MemoryChannel(bytes)) },
  "a closed stream": { make: (bytes) => closed(new BufferedInputStream(reader(bytes))) },
  "the write end of a pipe": { make: () => pipe()[1] },
});

/** Reads to the end, trying each failed read once more, and closes. Gives what the caller saw. */
async function play(stack, source, { call }) {
  const { next = ["readNBytes", 23], textOf = latin1 } = stack.top;
  const input = stack.wrap(source);
  const seen = { text: "", errors: [], hasEnded: false };
  const note = (error) => void seen.errors.push(error);
  const read = () => call(input, ...next);
  while (!seen.hasEnded) {
    const piece = await read().catch((error) => note(error) ?? read()).catch(note);
    if (piece === undefined) break;
    seen.hasEnded = piece === null || piece.byteLength === 0;
    if (!seen.hasEnded) seen.text += textOf(piece);
  }
  await call(input, "close").catch(note);
  return seen;
}

/** Fails the first call of `hook`, then the second, and so on until a run meets no fault. */
async function tryEachCall(stack, bytes, { depth, hook, isPersistent }, note) {
  for (let failAt = 1, isHit = true; isHit; failAt++) {
    const runs = [];
    isHit = false;
    for (const twin of twinsOf(stack)) {
      const how = isPersistent ? "for good" : "once";
      note(`${hook} ${failAt} fails ${how} under ${depth} layers (${twin.name})`);
      const plan = faultPlan(failAt, isPersistent);
      const pass = (name) => name === hook && plan.pass(name);
      const wrap = (source, options) => new FailingInput(source, options, pass);
      const source = reader(bytes, { step: 30 });
      const probed = stack.with({ name: "fault", wrap }, depth);
      const { text, errors, hasEnded } = await play(probed, source, twin);
      isHit ||= plan.hits.length > 0;
      for (const error of errors) if (error !== plan.error) throw error;
      assert.ok(CONTENT.startsWith(text), "bytes were lost or repeated");
      assert.ok(hasEnded || isPersistent, "the read failed again");
      if (hasEnded) assert.equal(text, CONTENT, "an error looked like the end");
      if (hook === "close") {
        assert.equal(errors.length, plan.hits.length, "the error was not heard");
      }
      assert.equal(source.closes, 1, "the source was not closed once");
      runs.push([text, errors.length]);
    }
    assert.deepEqual(runs[0], runs.at(-1), "the twins differ");
  }
}

const GROUPS = [
  { title: "each layer", stacks: singles(INPUT_LAYERS), sourceCount: SOUND_SOURCES.length },
  { title: "each pair", stacks: pairs(INPUT_LAYERS), sourceCount: 3 },
  { title: "random stacks", stacks: randomStacks(INPUT_LAYERS, 40), sourceCount: 3 },
];

for (const { title, stacks, sourceCount } of GROUPS) {
  test(
    `${title}: both twins give every byte`,
    LONG,
    () =>
      checkEach(stacks, async (stack, note, turn) => {
        const bytes = stack.encode(utf8(CONTENT));
        for (const source of inTurn(SOUND_SOURCES, turn, sourceCount)) {
          for (const twin of twinsOf(stack, source)) {
            note(`over ${source.name} (${twin.name})`);
            const { text, errors } = await play(stack, source.make(bytes), twin);
            assert.ifError(errors[0]);
            assert.equal(text, CONTENT, "other bytes were given");
          }
        }
      }),
  );

  test(
    `${title}: both twins give the same for input that is cut short`,
    LONG,
    () =>
      checkEach(stacks.filter((stack) => !stack.has("isAsyncOnly")), async (stack) => {
        const bytes = stack.encode(utf8(CONTENT)).slice(0, -3);
        const runs = [];
        for (const twin of TWINS) {
          const { text, errors } = await play(stack, reader(bytes, { step: 30 }), twin);
          runs.push([text, errors.map(({ code }) => code)]);
        }
        assert.deepEqual(runs[0], runs[1], "the twins differ");
        assert.ok(runs[0][1].every((code) => code === "EOF"), "the error is not EOFError");
      }),
  );

  test(
    `${title}: a source that is closed or write-only never looks empty`,
    LONG,
    () =>
      checkEach(stacks, async (stack, note, turn) => {
        for (const { name, make } of inTurn(UNREADABLE_SOURCES, turn)) {
          for (const twin of twinsOf(stack)) {
            note(`over ${name} (${twin.name})`);
            // A constructor may refuse it too.
            const { errors, hasEnded } = await play(stack, make(stack.encode(utf8(CONTENT))), twin)
              .catch((error) => ({ errors: [error] }));
            assert.ok(!hasEnded, "it looked empty");
            if (!(errors[0] instanceof IOError)) throw errors[0];
          }
        }
      }),
  );

  test(
    `${title}: a failure at each call of each layer`,
    LONG,
    () =>
      checkEach(stacks, async (stack, note, turn) => {
        const bytes = stack.encode(utf8(CONTENT));
        for (const depth of stack.faultDepths(1)) {
          const isPersistent = stack.layers.length === 1 || (turn + depth) % 4 === 0;
          await tryEachCall(stack, bytes, { depth, hook: "read", isPersistent: false }, note);
          if (isPersistent) {
            await tryEachCall(stack, bytes, { depth, hook: "read", isPersistent }, note);
          }
          await tryEachCall(stack, bytes, { depth, hook: "close", isPersistent: false }, note);
        }
      }),
  );

  test(
    `${title}: an error that arrives for an interrupted read is kept`,
    LONG,
    () =>
      checkEach(stacks.filter(({ top }) => !top.isTopOnly), async (stack, note) => {
        for (const { name, make } of STALLED_SOURCES) {
          note(`over ${name}`);
          const { source, fail } = make();
          const input = stack.wrap(source);
          const controller = new AbortController();
          const transfer = errorOf(input.transferTo(new ByteList(), { signal: controller.signal }));
          await tick();
          controller.abort(new Error("timed out"));
          assert.equal(
            await transfer,
            controller.signal.reason,
            "the transfer was not interrupted",
          );
          fail();
          await tick();
          const error = await errorOf(input.nextByte());
          assert.equal(error?.code, "ECONNRESET", `the next read gave ${error?.code ?? "the end"}`);
          await errorOf(input.close());
        }
      }),
  );
}
