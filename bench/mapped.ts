/**
 * Times a million random 4-byte reads of a 1 GiB file in the page cache, with each contender in a
 * process of its own, and prints a Markdown table. It fails if a mapping misses its target.
 * `NEWEST_NODE` may hold the path of a second Node to time.
 *
 *     npm ci --prefix tests/native
 *     deno run -A --config deno.json bench/mapped.ts [--smoke]
 */
import { execFileSync } from "node:child_process";
import { randomFillSync } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { NativeFileChannel } from "@millrace/channel/native";

/** How many times as fast as `fs.readSync` a mapping must be. */
const TARGET = 10;
const UNTIMED_ROUNDS = 2;
const TIMED_ROUNDS = 7;
const ROUNDS = UNTIMED_ROUNDS + TIMED_ROUNDS;
const MIB = 2 ** 20;

/** Each opens a file, and gives a function that reads the int at an offset. */
const READERS: Record<string, (path: string) => (offset: number) => number> = {
  mapping(path) {
    const file = NativeFileChannel.openSync(path);
    const region = file.mapSync("r", 0, file.sizeSync());
    return (offset) => region.getInt(offset);
  },
  readSync(path) {
    const [fd, bytes] = [fs.openSync(path, "r"), new Uint8Array(4)];
    const view = new DataView(bytes.buffer);
    return (offset) => (fs.readSync(fd, bytes, 0, 4, offset), view.getInt32(0));
  },
};

/** Adds up ints from offsets that xorshift picks, as Mapped.java does. */
function sumOfReads(read: (offset: number) => number, mask: number, reads: number, seed: number) {
  let sum = 0;
  for (let i = 0; i < reads; i++) {
    seed ^= seed << 13;
    seed ^= seed >>> 17;
    seed ^= seed << 5;
    sum = sum + read(seed & mask) | 0;
  }
  return sum;
}

/** Prints each round's time and sum. */
function contend(name: string, path: string, reads: number): void {
  const [read, mask] = [READERS[name]!(path), fs.statSync(path).size - 4];
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    const sum = sumOfReads(read, mask, reads, round + 1);
    console.log(`${performance.now() - start} ${sum}`);
  }
}

function compare(path: string, reads: number): void {
  const cwd = fileURLToPath(new URL("..", import.meta.url));
  const tools = join(cwd, "tests/native/node_modules");
  const output = ([program, ...args]: string[]) =>
    execFileSync(program!, args, {
      cwd,
      encoding: "utf8",
      env: { ...process.env, NODE_PATH: tools, NODE_NO_WARNINGS: "1" },
    }).trim();
  let expected: string | undefined;
  const time = (command: string[]) => {
    const lines = output([...command, path, `${reads}`, `${ROUNDS}`]).split("\n");
    const rounds = lines.map((line) => line.split(" "));
    const sums = rounds.map(([, sum]) => sum).join();
    if (sums !== (expected ??= sums)) throw new Error(`${command} read ${sums}, not ${expected}`);
    const times = rounds.map(([ms]) => Number(ms));
    const timed = times.slice(UNTIMED_ROUNDS).sort((a, b) => a - b);
    return { first: times[0]!, median: timed[TIMED_ROUNDS >> 1]! };
  };
  const ms = (time: number) => `${time.toFixed(1)} ms`;
  const tsx = output(["which", "tsx"]);
  const runtimes = [
    ["Deno", "deno", "run", "-A", "--config=deno.json"],
    ["Bun", "bun"],
    ["Node", "node", tsx],
    ...(process.env.NEWEST_NODE ? [["Node", process.env.NEWEST_NODE, tsx] as const] : []),
    ["JDK", "java"],
  ] as const;

  // The first round also pays for compiling, and for the faults that bring pages into the mapping.
  console.log("| Runtime | Mapping, first round | Mapping | `fs.readSync` | Times as fast |");
  console.log("| --- | --: | --: | --: | --: |");
  for (const [name, ...command] of runtimes) {
    const title = `${name} ${/\d[\d.]+/.exec(output([command[0], "--version"]))}`;
    if (name === "JDK") {
      const { first, median } = time([...command, "bench/Mapped.java"]);
      console.log(`| ${title}, \`MappedByteBuffer\` | ${ms(first)} | ${ms(median)} | | |`);
      continue;
    }
    const { first, median } = time([...command, "bench/mapped.ts", "mapping"]);
    const rival = time([...command, "bench/mapped.ts", "readSync"]).median;
    const cells = [title, ms(first), ms(median), ms(rival), (rival / median).toFixed(1)];
    console.log(`| ${cells.join(" | ")} |`);
    if (rival / median >= TARGET) continue;
    console.error(`${title} misses the target of ${TARGET} times`);
    process.exitCode = 1;
  }
}

const [first = "", path, reads] = process.argv.slice(2);
if (path) contend(first, path, Number(reads));
else {
  const [mebibytes, reads] = first === "--smoke" ? [16, 20_000] : [1024, 1_000_000];
  const directory = fs.mkdtempSync(join(tmpdir(), "millrace-"));
  try {
    const path = join(directory, "random.bin");
    const fd = fs.openSync(path, "w");
    for (let i = 0; i < mebibytes; i++) fs.writeFileSync(fd, randomFillSync(new Uint8Array(MIB)));
    // Otherwise the kernel would be writing the file out while the first contenders run.
    fs.fsyncSync(fd);
    fs.closeSync(fd);
    compare(path, reads);
  } finally {
    fs.rmSync(directory, { recursive: true });
  }
}
