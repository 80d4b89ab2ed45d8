/** A Node stream as a source: its errors, an early close, and handing it to another reader. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Readable } from "node:stream";
import { test } from "node:test";
import { DataInputStream } from "@millrace/data";
import { InputStream } from "@millrace/streams";
import { turn } from "./support/live.ts";

const quiet = (options) => new Readable({ read() {}, ...options });
const RESET = Object.assign(new Error("reset by the test"), { code: "ECONNRESET" });

for (const when of ["before it is wrapped", "before the first read", "during a read"]) {
  for (const cause of [RESET, undefined]) {
    test(`${cause ? "an error" : "a premature close"} ${when} is never a clean end`, async () => {
      const stream = quiet();
      const fail = () => (stream.destroy(cause), turn());
      if (when === "before it is wrapped") await (stream.on("error", () => {}), fail());
      const input = new DataInputStream(stream);
      if (when === "before the first read") await fail();
      const first = input.nextByte().catch((error) => error);
      if (when === "during a read") await turn().then(fail);
      for (const error of [await first, await input.nextByte().catch((error) => error)]) {
        assert.match(error.message, cause ? /reset by the test/ : /Premature close/);
      }
      await input.close();
    });
  }
}

test("bytes that came before an error can still be read", async () => {
  const stream = quiet();
  const input = new DataInputStream(stream);
  const int = input.readInt().catch((error) => error.code);
  stream.push("abc");
  await turn();
  stream.destroy(RESET);
  assert.equal(await int, "ECONNRESET");
  assert.equal(await input.readString(3), "abc");
});

test("a stream that has ended, or ends during a read, gives a clean end", async () => {
  const stream = quiet();
  const all = new DataInputStream(stream, { keepOpen: true }).readAllBytes();
  stream.push("ab");
  await turn();
  stream.push(null);
  assert.deepEqual([...await all], [97, 98]);
  await turn();
  assert.equal(await new DataInputStream(stream).nextByte(), null);
});

test("closing destroys the stream, and ends a pending read", async () => {
  const stream = quiet();
  const input = new DataInputStream(stream);
  const read = input.nextByte().catch((error) => error.code);
  await input.close();
  assert.deepEqual([await read, stream.destroyed], ["EINTR", true]);
});

const NEXT_READERS = {
  iteration: async (stream) => Buffer.concat(await stream.toArray()).toString(),
  "data events": (stream) =>
    new Promise((resolve) => {
      let text = "";
      stream.on("data", (chunk) => text += chunk).on("end", () => resolve(text));
    }),
  millrace: async (stream) => Buffer.from(await InputStream.from(stream).readAllBytes()).toString(),
};

/** What each leaves of "abc", and how it reads. */
const FIRST_READERS = {
  "part of a chunk": ["bc", (input) => input.nextByte()],
  "a read that timed out": ["", async (input) => {
    await input.readNBytes(3);
    const controller = new AbortController();
    const read = input.nextByte({ signal: controller.signal });
    await turn();
    controller.abort();
    await assert.rejects(read, { name: "AbortError" });
  }],
  "a read that has only just begun": ["abc", (input) => void input.nextByte().catch(() => {})],
};

for (const [next, readRest] of Object.entries(NEXT_READERS)) {
  for (const [first, [left, read]] of Object.entries(FIRST_READERS)) {
    test(`keepOpen hands over to ${next} after ${first}`, async () => {
      const stream = quiet();
      stream.push("abc");
      const input = InputStream.from(stream, { keepOpen: true });
      const reading = read(input);
      if (reading) await reading;
      await input.close();
      assert.deepEqual(["readable", "error", "end"].map((e) => stream.listenerCount(e)), [0, 0, 0]);
      const rest = readRest(stream);
      stream.push("def");
      stream.push(null);
      assert.equal(await rest, `${left}def`);
    });
  }
}

test("keepOpen does not fail a stream that has ended with bytes unread", async () => {
  // A half-open socket is such a stream, and its answer has yet to be written.
  const stream = quiet({ autoDestroy: false });
  stream.push("abc");
  stream.push(null);
  const input = InputStream.from(stream, { keepOpen: true });
  assert.equal(await input.nextByte(), 97);
  await turn();
  await input.close();
  const errors = [];
  stream.on("error", (error) => errors.push(error));
  await turn();
  assert.deepEqual([errors, stream.errored ?? null], [[], null]);
});
