/** Output stacks: the twins agree, and a failure anywhere is heard and leaves no complete look. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { IOError } from "@millrace/bytes";
import { TWINS, writer } from "../support/awkward.ts";
import { faultPlan } from "../support/faults.ts";
import { BROKEN_BOTTOMS, memory, SOUND_BOTTOMS, WATCHED_BOTTOMS, WRITER } from "./bottoms.ts";
import { FailingOutput } from "./filters.ts";
import { OUTPUT_LAYERS } from "./output_layers.ts";
import { checkEach, inTurn, latin1, LONG, pairs, randomStacks, singles } from "./stack.ts";
import {
  assertComplete,
  assertCutShort,
  assertSticks,
  codesOf,
  CONTENT,
  isWhole,
  PIECES,
  play,
  scriptOf,
  sending,
  twinsOf,
} from "./writing.ts";

const [ASYNC] = TWINS;

/** `share` is how many of the bottoms each stack meets. */
const GROUPS = [
  { title: "each layer", stacks: singles(OUTPUT_LAYERS), share: 1 },
  { title: "each pair", stacks: pairs(OUTPUT_LAYERS), share: 1 / 9 },
  { title: "random stacks", stacks: randomStacks(OUTPUT_LAYERS, 40), share: 1 / 9 },
];

/** Plays the script with call number `failAt` of `hook` failing, under `depth` layers. */
async function playWithFault(stack, bottom, twin, { depth, hook, failAt }) {
  const plan = faultPlan(failAt, false);
  const pass = (name) => name === hook && plan.pass(name);
  const wrap = (sink, options) => new FailingOutput(sink, options, pass);
  const probed = stack.with({ name: "fault", wrap }, depth);
  const { sink, outcome } = bottom.make();
  const seen = await play(probed, sink, twin);
  const run = { ...seen, ...await outcome(), isHit: plan.hits.length > 0 };
  if (run.isHit) {
    assert.ok(run.heard.includes(plan.error), "the caller did not hear of the failure");
    assertSticks(run);
    if (!isWhole(stack, run)) assertCutShort(stack, run);
  } else {
    assert.ifError(run.heard[0]);
    assertComplete(stack, run);
  }
  return run;
}

/** Fails the first call of `hook`, then the second, and so on until a run meets no fault. */
async function tryEachCall(stack, bottom, depth, hook, note) {
  for (let failAt = 1;; failAt++) {
    const runs = [];
    const where = `${hook} ${failAt} fails under ${depth} layers, over ${bottom.name}`;
    for (const twin of twinsOf(stack, bottom)) {
      note(`${where} (${twin.name})`);
      runs.push(await playWithFault(stack, bottom, twin, { depth, hook, failAt }));
    }
    note(where);
    // Closing may flush more often in one twin, so only the first flush is the same call in both.
    if (hook !== "flush" || failAt === 1) assertAlike(runs);
    if (hook === "close" || !runs.some(({ isHit }) => isHit)) return;
  }
}

function assertAlike([first, second = first]) {
  assert.deepEqual(codesOf(first), codesOf(second), "the twins gave different errors");
  assert.deepEqual(first.bytes, second.bytes, "the twins gave different bytes");
}

for (const { title, stacks, share } of GROUPS) {
  const some = (bottoms, turn) => inTurn(bottoms, turn, Math.ceil(bottoms.length * share));

  test(
    `${title}: every byte arrives, and both twins give the same bytes`,
    LONG,
    () =>
      checkEach(stacks, async (stack, note, turn) => {
        for (const bottom of new Set([SOUND_BOTTOMS[0], ...some(SOUND_BOTTOMS, turn)])) {
          const runs = [];
          for (const twin of twinsOf(stack, bottom)) {
            note(`over ${bottom.name} (${twin.name})`);
            const { sink, outcome } = bottom.make();
            const seen = await play(stack, sink, twin);
            assert.ifError(seen.heard[0]);
            runs.push({ ...seen, ...await outcome() });
            assertComplete(stack, runs.at(-1));
          }
          assertAlike(runs);
        }
      }),
  );

  test(
    `${title}: a flush reaches the bottom`,
    LONG,
    () =>
      checkEach(stacks.filter((stack) => !stack.has("stopsFlush")), async (stack, note) => {
        for (const { name, call } of twinsOf(stack)) {
          note(name);
          let [flushedAt, sink] = [0, writer()];
          sink = { ...sink, flushSync: () => void (flushedAt = sink.bytes().length) };
          const output = stack.wrap(sink);
          await call(output, ...sending(stack, PIECES[0]));
          await call(output, "flush");
          const { length } = sink.bytes();
          assert.ok(length >= PIECES[0].length, "the bytes are still in a buffer");
          assert.equal(flushedAt, length, "the sink was not flushed after the last byte");
          await call(output, "close");
        }
      }),
  );

  test(
    `${title}: a second close waits for the first, and then resolves`,
    LONG,
    () =>
      checkEach(stacks, async (stack) => {
        const { sink, outcome } = memory({ form: "async", step: 20 });
        const output = stack.wrap(sink);
        const [name, value] = sending(stack, CONTENT);
        const calls = Promise.all([output[name](value), output.close()]);
        const atSecondClose = output.close().then(outcome);
        await Promise.all([calls, atSecondClose]);
        assert.equal((await atSecondClose).closes, 1, "the second close did not wait");
        assertComplete(stack, await atSecondClose);
      }),
  );

  test(
    `${title}: a bottom that is read-only, full or closed is heard of`,
    LONG,
    () =>
      checkEach(stacks, async (stack, note, turn) => {
        for (const [index, bottom] of some(BROKEN_BOTTOMS, turn).entries()) {
          // A descriptor refuses a channel that cannot be written when it is attached.
          if (bottom.cannotAttach && stack.layers.at(-1).name === "file") continue;
          // With no flush, it is often the close that first meets the bottom.
          for (const flushes of share === 1 ? [false, true] : [index === 0]) {
            const runs = [];
            for (const twin of twinsOf(stack, bottom)) {
              note(`over ${bottom.name}, ${flushes ? "with a" : "with no"} flush (${twin.name})`);
              const sink = await bottom.make();
              const run = await play(stack, sink, twin, scriptOf(stack, { flushes }));
              assert.ok(run.heard.length > 0, "the caller heard nothing");
              assert.ok(run.heard.every((error) => error instanceof IOError), "it is no IOError");
              const codes = run.heard.map(({ code }) => code);
              assert.ok(
                !bottom.code || codes.includes(bottom.code),
                `the cause was lost: ${codes[0]}`,
              );
              assertSticks(run);
              assert.ok(!sink.isOpen && !sink.locked, "the bottom was not released");
              runs.push(run);
            }
            assertAlike(runs);
          }
        }
      }),
  );

  test(
    `${title}: a failure at each call of each layer`,
    LONG,
    () =>
      checkEach(stacks, async (stack, note, turn) => {
        const watched = some(WATCHED_BOTTOMS, turn);
        const least = stack.top.isTopOnly ? 1 : 0;
        for (const bottom of share === 1 ? [WRITER, ...watched] : [WRITER]) {
          for (const depth of stack.faultDepths(least)) {
            for (
              const hook of inTurn(["write", "flush", "close"], turn + depth, share === 1 ? 3 : 1)
            ) {
              await tryEachCall(stack, bottom, depth, hook, note);
            }
          }
        }
        // The failure has the longest way to flow from the highest place.
        note(`write 2 fails under ${least} layers, over ${watched[0].name}`);
        await playWithFault(stack, watched[0], ASYNC, { depth: least, hook: "write", failAt: 2 });
      }),
  );
}

test("the judge of a trailer tells whole output from output that lacks its last byte", () =>
  checkEach(singles(OUTPUT_LAYERS.filter(({ hasTrailer }) => hasTrailer)), async (stack) => {
    const { sink, outcome } = memory();
    await play(stack, sink, TWINS[1]);
    const { bytes } = outcome();
    assert.equal(latin1(stack.decode(bytes)), CONTENT);
    assert.throws(() => assertCutShort(stack, { bytes, closes: 1 }), /a trailer was written/);
    assertCutShort(stack, { bytes: bytes.slice(0, -1), closes: 1 });
  }));
