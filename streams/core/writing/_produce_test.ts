import assert from "node:assert/strict";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { OutputStream } from "@millrace/streams";
import { GzipOutputStream } from "@millrace/streams/gzip";
import { pattern, tick } from "../../../tests/support/awkward.ts";

const bytesOf = async (stream) => new Uint8Array(await new Response(stream).arrayBuffer());

test("the web stream has what a stack wrote", async () => {
  const content = pattern(3_000_000);
  const plain = OutputStream.produce((output) => void output.write(content));
  assert.ok(Buffer.from(await bytesOf(plain)).equals(content));
  const gzip = OutputStream.produce((output) =>
    new GzipOutputStream(output).use((gzip) => gzip.write(content))
  );
  assert.ok(gunzipSync(await bytesOf(gzip)).equals(content));
});

test("writes wait for the reader, and fail once it has left", async () => {
  let [count, failure] = [0];
  const reader = OutputStream.produce(async (output) => {
    try {
      for (;;) count += await output.write(1);
    } catch (error) {
      failure = error;
    }
  }).getReader();
  await reader.read();
  await tick();
  assert.equal(count, 2);
  await reader.cancel("bye");
  await tick();
  assert.deepEqual([count, failure.name, failure.cause], [2, "BrokenPipeError", "bye"]);
});

test("a throw or an abort fails the web stream, even after a wrapper has closed the output", async () => {
  const error = new Error("no more");
  const bodies = [
    () => assert.ifError(error),
    (output) => output.abort(error),
    async (output) => {
      await new GzipOutputStream(output).close();
      throw error;
    },
  ];
  for (const body of bodies) await assert.rejects(bytesOf(OutputStream.produce(body)), /no more/);
  assert.throws(() => OutputStream.produce(), TypeError);
});
