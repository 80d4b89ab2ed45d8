/** Uses the RESP example against the redis-server on the given port, and prints what it has checked. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { connect } from "node:net";
import process from "node:process";
import { EOFError } from "@millrace/bytes";
import { respClient } from "../../examples/resp_client.ts";
import { pattern } from "../support/awkward.ts";

const port = Number(process.argv[2]);
const bytes = (text) => new TextEncoder().encode(text);
const times = (length, make) => Array.from({ length }, (_, i) => make(i));

const checks = {
  async pipeline(redis) {
    const values = times(5000, (i) => `é${i}\r\n`.repeat(i % 40));
    const sets = values.map((value, i) => ["SET", `key${i}`, value]);
    assert.deepEqual(await redis.send(sets), times(5000, () => "OK"));
    assert.deepEqual(await redis.send(times(5000, (i) => ["GET", `key${i}`])), values.map(bytes));
  },

  async types(redis) {
    const [missing, error, big, nested] = await redis.send([
      ["GET", "missing"],
      ["NONSENSE"],
      ["INCRBY", "big", "9223372036854775807"],
      ["EVAL", "return {1, {'a', {}}, false}", "0"],
    ]);
    assert.match(error.message, /^ERR unknown command/);
    assert.deepEqual([missing, big, nested], [null, 2n ** 63n - 1n, [1n, [bytes("a"), []], null]]);
  },

  async large(redis) {
    const [value, items] = [pattern(8 << 20), times(20_000, String)];
    const [, got, , list] = await redis.send([
      ["SET", "large", value],
      ["GET", "large"],
      ["RPUSH", "list", ...items],
      ["LRANGE", "list", "0", "-1"],
    ]);
    assert.ok(Buffer.from(got).equals(value));
    assert.deepEqual(list, items.map(bytes));
  },

  async timeout(redis, other) {
    // BLPOP has no reply until the other client pushes, so the timeout is certain.
    const commands = [["INCR", "n"], ["BLPOP", "queue", "0"], ["INCR", "n"]];
    await assert.rejects(redis.send(commands, AbortSignal.timeout(200)), { name: "TimeoutError" });
    await assert.rejects(redis.send([["INCR", "n"]], AbortSignal.abort()), { name: "AbortError" });
    const next = redis.send(times(5000, () => ["INCR", "n"]));
    await other.send([["RPUSH", "queue", "late"]]);
    assert.deepEqual(await next, times(5000, (i) => BigInt(i + 3)));
  },

  async overlap(redis) {
    const replies = await Promise.all(times(100, (i) => redis.send([["ECHO", `${i}`]])));
    assert.deepEqual(replies, times(100, (i) => [bytes(`${i}`)]));
  },

  async end(redis) {
    await assert.rejects(redis.send([["QUIT"], ["PING"]]), EOFError);
  },
};

const sockets = { "node:net": () => connect(port, "127.0.0.1") };
if (globalThis.Deno) sockets["Deno.connect"] = () => Deno.connect({ hostname: "127.0.0.1", port });

for (const [kind, open] of Object.entries(sockets)) {
  await using redis = respClient(await open());
  await using other = respClient(await open());
  assert.deepEqual(await other.send([["FLUSHALL"]]), ["OK"]);
  for (const check of Object.values(checks)) await check(redis, other);
  console.log(`${kind}: ${Object.keys(checks).join(" ")}`);
}
