/** Writes through a stack, and judges what arrived. */
import assert from "node:assert/strict";
import { TWINS, utf8 } from "../support/awkward.ts";
import { errorOf, latin1, stackOf } from "./stack.ts";

/** Pieces on both sides of the small buffer's size. */
export const PIECES = ["abc", "defghijklmnopqrstuvwxyz0123456789ABCDEFG", "HIJKL"];
export const CONTENT = PIECES.join("");

/** The twins that `stack` can serve over `bottom`. */
export const twinsOf = (stack, bottom = { isSync: true }) =>
  TWINS.filter(({ isSync }) => !isSync || (bottom.isSync && !stack.has("isAsyncOnly")));

/** The call that writes `text` to the top of `stack`, as `[name, argument]`. */
export const sending = ({ top }, text) => top.send ? [top.send, text] : ["write", utf8(text)];

/** Two writes, a flush, a third write and a close; or without the flush. */
export function scriptOf(stack, { flushes = true } = {}) {
  const writes = PIECES.map((piece) => sending(stack, piece));
  return [...writes.toSpliced(2, 0, ...flushes ? [["flush"]] : []), ["close"]];
}

/**
 * Makes every call, even after one fails. Gives each call's error, and in `heard` all that the
 * caller can know of, which includes those that a `PrintStream` keeps.
 */
export async function play(stack, sink, { call }, script = scriptOf(stack)) {
  const layers = stack.build(sink);
  const errors = [];
  for (const step of script) errors.push(await errorOf(call(layers[0], ...step)));
  assert.equal(layers[0].isOpen, false, "it is open after close");
  assert.ifError(await errorOf(call(layers[0], "close")));
  const kept = layers.filter((_, depth) => stack.layers[depth].keepsErrors).map(({ error }) =>
    error
  );
  return { errors, heard: [...kept, ...errors].filter(Boolean) };
}

/** What the calls failed with, in a form that two runs can be compared by. */
export const codesOf = ({ errors }) => errors.map((error) => error?.code ?? error?.name ?? "ok");

function textIn(stack, bytes) {
  try {
    return latin1(stack.decode(bytes));
  } catch {
    return undefined;
  }
}

export const isWhole = (stack, { bytes }) => textIn(stack, bytes) === CONTENT;

function assertReleased({ closes, ending }) {
  assert.notEqual(ending, "open", "the bottom was left open");
  if (!ending) assert.equal(closes, 1, "the bottom was not closed once");
}

export function assertComplete(stack, outcome) {
  assert.equal(latin1(stack.decode(outcome.bytes)), CONTENT, "other bytes arrived");
  assert.notEqual(outcome.ending, "aborted", "the bottom was aborted");
  assertReleased(outcome);
}

export function assertCutShort(stack, outcome) {
  assert.notEqual(outcome.ending, "closed", "the bottom was ended normally");
  assertReleased(outcome);
  // The lowest trailer is the one that a reader meets first.
  const depth = stack.layers.findLastIndex(({ hasTrailer }) => hasTrailer);
  if (depth < 0) return;
  const isValid = textIn(stackOf(...stack.layers.slice(depth)), outcome.bytes) !== undefined;
  assert.ok(!isValid, "a trailer was written after a part of the data");
}

/** Once a call has failed, each later one fails in that way, up to the first close. */
export function assertSticks({ errors }) {
  const [first, ...later] = errors.slice(errors.findIndex(Boolean));
  // A closed stream below makes a new error for each call that it refuses.
  const isSame = (error) => error === first || (first.code === "EBADF" && error?.code === "EBADF");
  // If it refused the very first write, nothing was accepted, and the close has nothing to lose.
  if (first?.code === "EBADF" && first === errors[0]) later.pop();
  assert.ok(later.every(isSame), "a later call did not repeat the failure");
}
