import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { runSync } from "@millrace/bytes/internal";
import { BufferedOutputStream } from "@millrace/streams";
import { seeded } from "../../../tests/support/random.ts";
import { outputBuffer } from "../_keys.ts";
import { OutputBuffer } from "./_output_buffer.ts";
import { IDLE_SIZE } from "../_spare.ts";

function make(bufferSize) {
  const sink = {
    writes: [],
    writeSync: (bytes) => (sink.writes.push(bytes.slice()), bytes.length),
  };
  return { sink, buffer: new BufferedOutputStream(sink, { bufferSize })[outputBuffer] };
}

test("storage is taken only as it is needed, and never past the size", () => {
  const { buffer } = make(3000);
  assert.deepEqual([buffer.bytes.length, buffer.free], [0, 3000]);
  assert.ok(buffer.hasRoom(1));
  assert.equal(buffer.bytes.length, 1024);
  assert.deepEqual([buffer.hasRoom(3000), buffer.hasRoom(3001)], [true, false]);
  assert.equal(buffer.bytes.length, 3000);
});

test("a write as large as the buffer goes straight on, after what is held", () => {
  const { buffer, sink } = make(8);
  for (const size of [3, 5, 1, 8]) runSync(buffer.write(new Uint8Array(size)));
  assert.deepEqual(sink.writes.map((bytes) => bytes.length), [8, 1, 8]);
});

test("reserved room lasts until the buffer is emptied", () => {
  const { buffer } = make(8);
  runSync(buffer.reserve(100));
  assert.deepEqual([buffer.free, buffer.hasRoom(100)], [100, true]);
  runSync(buffer.flush());
  assert.equal(buffer.free, 8);
});

test("a flush lets go of large storage, and keeps small", () => {
  for (const [size, left] of [[IDLE_SIZE, IDLE_SIZE], [IDLE_SIZE + 1, 0]]) {
    const { buffer } = make(65536);
    runSync(buffer.write(new Uint8Array(size)));
    runSync(buffer.flush());
    assert.deepEqual([buffer.bytes.length, buffer.free], [left, 65536]);
  }
});

test("after a failure or a shut there is no room, and each call says why", () => {
  const { buffer, sink } = make(8);
  sink.writeSync = () => assert.fail("full");
  runSync(buffer.write(Uint8Array.of(1)));
  assert.throws(() => runSync(buffer.flush()), /full/);
  assert.deepEqual([buffer.hasRoom(1), buffer.free], [false, 0]);
  assert.throws(() => runSync(buffer.write(Uint8Array.of(1))), /full/);
  const other = make(8).buffer;
  other.shut((call) => new Error(`no ${call}`));
  assert.equal(other.hasRoom(1), false);
  assert.throws(() => other.check("write"), /no write/);
});

test("a buffer with no stream keeps everything, and refuses other calls", () => {
  const buffer = new OutputBuffer();
  buffer.holdUpTo(Infinity);
  for (let i = 0; i < 5000; i++) buffer.append(Uint8Array.of(i));
  assert.deepEqual(buffer.heldBytes(), Uint8Array.from({ length: 5000 }, (_, i) => i));
  assert.throws(() => buffer.check("flush"), { code: "EINVAL" });
});

test("any run of calls passes on just the bytes that were accepted, in order", () => {
  for (let seed = 1; seed <= 30; seed++) {
    const { int, pick } = seeded(seed);
    const { buffer, sink } = make(pick([1, 100, 9000, 65536]));
    const expected = [];
    for (let step = 0; step < 80; step++) {
      const bytes = new Uint8Array(int(0, pick([8, 2000, 30_000]))).fill(step);
      expected.push(bytes);
      if (int(0, 1)) runSync(buffer.write(bytes));
      else {
        if (!buffer.hasRoom(bytes.length)) runSync(buffer.reserve(bytes.length));
        buffer.bytes.set(bytes, buffer.pos);
        buffer.moveTo(buffer.pos + bytes.length);
      }
      if (int(0, 4) === 0) runSync(pick([buffer.flush(), buffer.empty()]));
      assert.ok(buffer.limit <= buffer.bytes.length);
      assert.equal(buffer.view.byteLength, buffer.bytes.length);
    }
    runSync(buffer.flush());
    assert.ok(Buffer.concat(sink.writes).equals(Buffer.concat(expected)), `seed ${seed}`);
  }
});
