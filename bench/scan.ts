/** Scans some GiB of generated records, lines or gzip, and prints the time and the peak memory. */
import { readFileSync } from "node:fs";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { DataInputStream } from "@millrace/data";
import { TextReader } from "@millrace/streams";
import { GzipInputStream } from "@millrace/streams/gzip";
import { texts } from "./inputs.ts";

const [kind, gibibytes] = process.argv.slice(2);
const block = new TextEncoder().encode(`${texts(16_000, 40, 80).join("\n")}\n`);
const blocks = Math.ceil(Number(gibibytes) * 2 ** 30 / block.length);

function* repeat(bytes: Uint8Array): Generator<Uint8Array> {
  for (let i = 0; i < blocks; i++) yield bytes;
}

/** Each gives how many things it saw, and how many it should have. */
const SCANS: Record<string, () => [number, number]> = {
  records() {
    const input = new DataInputStream(repeat(block));
    let count = 0;
    for (; input.buffered >= 12 || input.requestSync(12); count++) {
      input.readIntSync();
      input.readDoubleSync();
    }
    return [count, Math.floor(blocks * block.length / 12)];
  },
  lines() {
    let count = 0;
    for (const _ of new TextReader(repeat(block)).linesSync()) count++;
    return [count, blocks * 16_000];
  },
  gzip() {
    const input = new GzipInputStream(repeat(gzipSync(block)));
    const target = new Uint8Array(65536);
    let total = 0;
    for (let count; (count = input.readSync(target)) !== null;) total += count;
    return [total, blocks * block.length];
  },
};

const start = performance.now();
const [seen, expected] = SCANS[kind!]!();
if (seen !== expected) throw new Error(`Scanning ${kind} gave ${seen}, not ${expected}`);
const seconds = (performance.now() - start) / 1000;
// Not maxRSS, which Linux carries over from the parent process.
const peakKiB = /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))![1];
console.log(JSON.stringify({ seconds, peakMiB: Number(peakKiB) / 1024 }));
