import assert from "node:assert/strict";
import { test } from "node:test";
import { PipedInputStream, PipedOutputStream } from "@millrace/streams";
import { pattern, tick } from "../tests/support/awkward.ts";
import { inputContract } from "../tests/support/input_contract.ts";
import { outputContract } from "../tests/support/output_contract.ts";

function pair(bufferSize, signal) {
  const output = new PipedOutputStream(undefined, { signal });
  return { output, input: new PipedInputStream(output, { bufferSize }) };
}

inputContract("PipedInputStream", {
  of(bytes) {
    const { output, input } = pair();
    output.writeSync(bytes);
    output.closeSync();
    return input;
  },
});

outputContract("PipedOutputStream", {
  create() {
    const { output, input } = pair();
    return { output, bytes: () => input.readAllBytes() };
  },
});

test("a write waits while the pipe is full", async () => {
  const { output, input } = pair(7);
  let isDone = false;
  const writing = output.write(pattern(999)).then(() => (isDone = true, output.close()));
  await tick();
  assert.deepEqual([isDone, input.available()], [false, 7]);
  assert.deepEqual(await input.readAllBytes(), pattern(999));
  await writing;
});

test("Sync calls that would wait move nothing", () => {
  const { output, input } = pair(4);
  assert.throws(() => input.nextByteSync(), { code: "EAGAIN" });
  output.writeSync(pattern(3));
  assert.throws(() => output.writeSync(pattern(2)), { code: "EAGAIN" });
  output.writeSync(9);
  output.closeSync();
  assert.deepEqual(input.readAllBytesSync(), Uint8Array.of(...pattern(3), 9));
});

test("closing the reader fails a waiting write, and interrupts a waiting read", async () => {
  const full = pair(1);
  const writing = assert.rejects(full.output.write(pattern(2)), { name: "BrokenPipeError" });
  const { input } = pair(1);
  const reading = assert.rejects(input.nextByte(), { name: "InterruptedIOError" });
  await Promise.all([full.input.close(), input.close(), writing, reading]);
});

test("the input of an aborted writer does not look complete", async () => {
  const controller = new AbortController();
  const { output, input } = pair(4, controller.signal);
  await output.write(1);
  controller.abort();
  await assert.rejects(output.close(), { name: "AbortError" });
  await assert.rejects(input.readAllBytes(), { name: "BrokenPipeError" });
  assert.equal(await input.nextByte(), 1);
});

test("connects once, and works after being used too early", async () => {
  const [output, input] = [new PipedOutputStream(), new PipedInputStream()];
  await assert.rejects(output.write(1), { code: "ENOTCONN" });
  await assert.rejects(input.nextByte(), { code: "ENOTCONN" });
  assert.throws(() => input.connect(input), TypeError);
  output.connect(input);
  assert.throws(() => new PipedInputStream(output), { code: "EISCONN" });
  assert.throws(() => new PipedOutputStream(input), { code: "EISCONN" });
  await output.write(2);
  assert.equal(await input.nextByte(), 2);
});

test("an abort of one end wakes the other, with no close", async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const broken = (call) => assert.rejects(call, { name: "BrokenPipeError" });
  const output = new PipedOutputStream();
  new PipedInputStream(output, { bufferSize: 1, signal });
  const waiting = [broken(pair(1, signal).input.nextByte()), broken(output.write(pattern(2)))];
  controller.abort();
  await Promise.all([...waiting, broken(pair(1, signal).input.nextByte())]);
});
