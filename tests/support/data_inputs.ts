/** The ways in which a data stream can meet its bytes. */
import { MemoryChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { SOURCES, TWINS, webSource } from "./awkward.ts";

/**
 * Calls `check(input, call, label)` for both twins over each awkward source and a file, with a buffer
 * that is usual, tiny or missing, and for the async twin with `bytes` cut in two at each offset.
 */
export async function eachInput(bytes, check) {
  for (const twin of TWINS) {
    for (const bufferSize of [0, 3, undefined]) {
      const run = (input, name) =>
        check(
          input,
          (...args) => twin.call(input, ...args),
          `${name}, ${twin.name}, buffer ${bufferSize}`,
        );
      for (const { name, isSync, make } of SOURCES) {
        if (twin.isSync && !isSync) continue;
        await run(new DataInputStream(make(bytes), { bufferSize }), name);
      }
      await run(new RandomAccessFile(new MemoryChannel(bytes.slice()), { bufferSize }), "a file");
    }
  }
  for (let cut = 1; cut < bytes.length; cut++) {
    const input = new DataInputStream(webSource([bytes.slice(0, cut), bytes.slice(cut)]));
    await check(input, (name, ...args) => input[name](...args), `cut at ${cut}`);
  }
}
