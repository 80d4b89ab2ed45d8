/** Run as a child process: does what its argument names, collects garbage, and prints what is kept. */
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { DataOutputStream } from "@millrace/data";
import { descriptors } from "@millrace/descriptor";
import { BufferedOutputStream, OutputStream } from "@millrace/streams";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import { countOpenFiles, withDirectory } from "../support/scratch.ts";

const PATH = fileURLToPath(import.meta.url);

/** Several rounds, because finalizers run in a later task, and may free more. */
async function collect() {
  for (let round = 0; round < 5; round++) {
    if (globalThis.Bun) globalThis.Bun.gc(true);
    else globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}

/** How much `measure()` grows when `action` is done `count` times. */
async function growth(measure, count, action) {
  // Once beforehand, for whatever the runtime sets up on first use.
  await action();
  await collect();
  const before = measure();
  for (let i = 0; i < count; i++) await action();
  await collect();
  return measure() - before;
}

const shared = new BufferedOutputStream(OutputStream.discard());

const SCENES = {
  async wrappers() {
    const heap = () => process.memoryUsage().heapUsed;
    const bytes = await growth(heap, 200_000, () => void new DataOutputStream(shared));
    shared.closeSync();
    return bytes;
  },
  entries: () =>
    growth(
      () => [...descriptors].length,
      1000,
      () => FileInputStream.openSync(PATH).channel.closeSync(),
    ),
  files: () =>
    growth(countOpenFiles, 50, async () => {
      const sink = new Writable({ write: (_chunk, _encoding, done) => done() });
      await pipeline(await FileInputStream.open(PATH), sink);
    }),
  outputs: () =>
    withDirectory((folder) =>
      growth(
        countOpenFiles,
        50,
        async () => (await FileOutputStream.open(`${folder}/file`)).write(1),
      )
    ),
  async taken() {
    const parts = ["channel", "descriptor"].map((name) => FileInputStream.openSync(PATH)[name]);
    await collect();
    return parts.map((part) => part.readSync(new Uint8Array(3)));
  },
};

console.log(JSON.stringify(await SCENES[process.argv[2]]()));
