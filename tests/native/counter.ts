/** `counter.ts PATH WAY`: when told how often, adds one to the file's first long under a lock. */
import process from "node:process";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { NativeFileChannel } from "@millrace/channel/native";

const [path, way] = process.argv.slice(2);
const file = NativeFileChannel.openSync(path, { read: true, write: true });
const counter = file.mapSync("rw", 0, 8);
const lock = {
  async: () => file.lockRange(0, 8, { exclusive: true }),
  sync: () => file.lockRangeSync(0, 8, { exclusive: true }),
  whole: () => (file.lockSync(true), { release: () => file.unlock() }),
}[way];

console.log("ok");
for await (const line of createInterface({ input: process.stdin })) {
  for (let i = 0; i < Number(line.split(" ")[1]); i++) {
    const held = await lock();
    const value = counter.getLong(0);
    // Without the lock, this pause would make sure that updates are lost.
    await sleep(1);
    counter.putLong(0, value + 1n);
    await held.release();
    await sleep(1);
  }
  console.log("ok");
}
