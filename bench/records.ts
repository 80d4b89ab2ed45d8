/**
 * Times `parse` on a live source: how long after its last byte a record is given, and what it costs in
 * all. Run it with `deno run -A --config deno.json bench/records.ts`, and any sizes in MB.
 */
import process from "node:process";
import { setImmediate } from "node:timers";
import { DataInputStream } from "@millrace/data";

type Decode = (input: DataInputStream) => unknown;

const turn = () => new Promise((resolve) => setImmediate(resolve));

/** Sends `bytes` a piece at a time, each in a turn of the event loop, and then stays open. */
async function once(bytes: Uint8Array, pieceSize: number, decode: Decode) {
  let at = 0;
  let lastByte = 0;
  let tries = 0;
  const source = new ReadableStream<Uint8Array>({
    async pull(controller) {
      if (at >= bytes.length) return await new Promise<void>(() => {});
      await turn();
      lastByte = performance.now();
      controller.enqueue(bytes.subarray(at, at += pieceSize));
    },
  }, { highWaterMark: 0 });
  const input = new DataInputStream(source);
  const start = performance.now();
  await input.parse((input) => (tries++, decode(input)), {
    limit: bytes.length,
  });
  const end = performance.now();
  if (input.position !== bytes.length) {
    throw new Error("The record was not read whole");
  }
  await input.close();
  return { delay: end - lastByte, total: end - start, tries };
}

async function row(
  name: string,
  bytes: Uint8Array,
  pieceSize: number,
  decode: Decode,
  runs = 3,
) {
  const results: Record<"delay" | "total" | "tries" | "alone", number>[] = [];
  for (let i = 0; i < runs; i++) {
    const live = await once(bytes, pieceSize, decode);
    const start = performance.now();
    decode(new DataInputStream(bytes));
    results.push({ ...live, alone: performance.now() - start });
  }
  const median = (key: keyof typeof results[0]) =>
    results.map((result) => result[key]).sort((a, b) => a - b)[runs >> 1]!;
  const size = bytes.length / 1e6;
  const times = [
    median("alone"),
    median("delay"),
    median("total"),
    median("total") / size,
  ];
  const cells = [
    name,
    size.toFixed(2),
    median("tries"),
    ...times.map((ms) => ms.toFixed(2)),
  ];
  console.log(`| ${cells.join(" | ")} |`);
}

const KINDS: Record<string, Decode> = {
  "One counted read": (input) => input.readViewSync(input.readIntSync()),
  "One delimited read": (input) => {
    input.readIntSync();
    return input.readUntilSync("\n", { limit: 2 ** 30 });
  },
  "Many small fields": (input) => {
    let sum = 0;
    for (let left = input.readIntSync(); left > 0; left -= 4) {
      sum ^= input.readIntSync();
    }
    return sum;
  },
};

console.log(
  "| Record | MB | Tries | Decoding once, ms | After the last byte, ms | In all, ms | ms per MB |",
);
console.log("| --- | --: | --: | --: | --: | --: | --: |");
const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [10, 30, 100];
for (const [name, decode] of Object.entries(KINDS)) {
  for (const size of sizes) {
    const bytes = new Uint8Array(size * 1e6).fill(97).fill(10, -1);
    new DataView(bytes.buffer).setInt32(0, bytes.length - 4);
    await row(name, bytes, 65536, decode);
  }
}

const count = (input: DataInputStream) => Number(input.readStringUntilSync("\r\n").slice(1));
const array = new TextEncoder().encode(
  `*15000\r\n${"$11\r\nhello world\r\n".repeat(15_000)}`,
);
await row(
  "A Redis array, in pieces of 16 KiB",
  array,
  16384,
  (input) =>
    Array.from({ length: count(input) }, () => {
      const text = input.readStringSync(count(input));
      input.skipNBytesSync(2);
      return text;
    }),
  21,
);
