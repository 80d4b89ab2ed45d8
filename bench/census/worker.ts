/** `worker.js PATTERN`: times each case in this runtime, and prints the nanoseconds as JSON. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import process from "node:process";
import { BitReader, BitWriter, DataInputStream, DataOutputStream } from "@millrace/data";
import { ByteArrayOutputStream } from "@millrace/streams";
import type { Case } from "./case.ts";
import { READS } from "./reads.ts";
import { WRITES } from "./writes.ts";

/** The calls that move no value, or a whole stream. The jobs of the main benchmark time those. */
const NOT_TIMED =
  /^(close|shutdown|abort|use|flush|reserve|align|records|readAllBytes|transferTo)$/;
const HOOKS = /^on[A-Z]|Some$/;
const ROUNDS = 7;
const ROUND_MS = 4;

/** The methods of a class that have a Sync twin. */
function twinsOf(prototype: object | null): string[] {
  if (!prototype) return [];
  const own = Object.getOwnPropertyNames(prototype).flatMap((name) =>
    /^(.*)Sync$/.exec(name)?.[1] ?? []
  );
  return [...own, ...twinsOf(Object.getPrototypeOf(prototype))];
}

const CASES = [...READS, ...WRITES];
const missing = [DataInputStream, DataOutputStream, BitReader, BitWriter]
  .flatMap(({ prototype }) => twinsOf(prototype))
  .filter((name) =>
    !NOT_TIMED.test(name) && !HOOKS.test(name) && !CASES.some(({ method }) => method === name)
  );
if (missing.length > 0) throw new Error(`Cannot take the census: add a case for ${missing}`);

/** Where results go, so that no engine can leave out the call. */
const kept: unknown[] = [0, null];
let loops = 0;

/** Each loop is compiled apart, as a user's would be. One that all shared could inline nothing. */
function loopOf(call: string, isAsync: boolean, entry: Case, count: number) {
  const source = `const [a, b] = args; return ${
    isAsync ? "async" : ""
  } function loop${loops++}(it) {
    for (let i = 0; i < ${count}; i++) kept[i & 1] = ${call};
    return kept[${count - 1 & 1}];
  }`;
  const { args = [], byHand, finish } = entry;
  return new Function("args", "byHand", "finish", "kept", source)(args, byHand, finish, kept);
}

async function race(entry: Case, isAsync: boolean): Promise<[ours: number, byHand: number]> {
  const { method, item, args = [], finish } = entry;
  const count =
    (item?.length ?? JSON.stringify(args, (_, v) => typeof v === "bigint" ? 0 : v).length) > 1000
      ? 32
      : 1024;
  const buffer = item ? Buffer.concat(Array(count).fill(item)) : Buffer.alloc(2 ** 19);
  const wait = isAsync ? "await " : "";
  const call = `${wait}it.${method}${isAsync ? "" : "Sync"}(${["a", "b"].slice(0, args.length)})`;
  const ours = loopOf(finish ? `finish(${call})` : call, isAsync, entry, count);
  const theirs = loopOf(`${wait}byHand(it)`, isAsync, entry, count);
  const sink = new ByteArrayOutputStream(buffer.length);
  const stream = item ? new DataInputStream(buffer) : new DataOutputStream(sink);
  const cursor = { buffer, pos: 0, bit: 0 };
  const runs = [
    () => {
      if (stream instanceof DataInputStream) stream.seek(0);
      else sink.reset();
      return ours(
        method.endsWith("Bits") ? new (item ? BitReader : BitWriter)(stream as never) : stream,
      );
    },
    () => theirs(Object.assign(cursor, { pos: 0, bit: 0 })),
  ];
  const plain = (value: unknown) => ArrayBuffer.isView(value) ? [...value as Uint8Array] : value;
  const [ourResult, theirResult] = [plain(await runs[0]!()), plain(await runs[1]!())];
  if (item) assert.deepEqual(ourResult, theirResult, method);
  else assert.ok(buffer.subarray(0, cursor.pos).equals(sink.toByteArray()), method);

  const best: [number, number] = [Infinity, Infinity];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, run] of runs.entries()) {
      const start = performance.now();
      let done = 0;
      do {
        const result = run();
        if (isAsync) await result;
        done += count;
      } while (performance.now() - start < ROUND_MS);
      best[i] = Math.min(best[i]!, (performance.now() - start) * 1e6 / done);
    }
  }
  return best;
}

const rows = [];
for (const entry of CASES) {
  const name = [entry.method, entry.label].filter(Boolean).join(", ");
  if (!RegExp(process.argv[2] ?? "").test(name)) continue;
  rows.push({ name, sync: await race(entry, false), async: await race(entry, true) });
}
console.log(JSON.stringify(rows));
