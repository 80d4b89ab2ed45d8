/**
 * Takes limits, as JSON, and the name of a case. Prints how that ended, and the most memory that it
 * took: the heap at the start, and all that the process has grown by, garbage included.
 */
import { readFileSync } from "node:fs";
import process from "node:process";
import { AT_SCALE, ENDLESS, LARGEST } from "./readers.ts";

const before = process.memoryUsage();
let outcome = "read";
try {
  await { ...ENDLESS, ...LARGEST, ...AT_SCALE }[process.argv[3]](JSON.parse(process.argv[2]));
} catch (error) {
  outcome = error.name === "LimitError" ? error.name : error.stack;
}
const peak = 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]);
console.log(outcome, peak - before.rss + before.heapUsed);
