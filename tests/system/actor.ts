/** The child process of the system tests: `actor.ts PART TWIN [PATH]`. It reports on stderr. */
import process from "node:process";
import { runSync } from "@millrace/bytes/internal";
import { FileChannel } from "@millrace/channel";
import { openWithFlags, stdioChannel } from "@millrace/channel/internal";
import { O } from "../../channel/file/_flags.ts";
import { pattern, TWINS, utf8 } from "../support/awkward.ts";
import { seeded } from "../support/random.ts";

const [part, twin, path] = process.argv.slice(2);
const { call } = TWINS.find(({ name }) => name === twin);

const PARTS = {
  async cat() {
    // On Node and Bun, this makes the pipes non-blocking.
    void process.stdout, void process.stdin;
    const [input, output, chunk] = [stdioChannel(0), stdioChannel(1), new Uint8Array(300_000)];
    for (let count; (count = await call(input, "read", chunk)) !== null;) {
      await call(output, "write", chunk.subarray(0, count));
    }
    await call(output, "close");
    console.log("still open");
  },
  async ragged() {
    const [output, { int, pick }] = [stdioChannel(1), seeded(1)];
    for (let left = 3_000_000; left > 0;) {
      const length = Math.min(left, pick([1, 100, 1023, 1024, 1025, 4096, 4097, 9000]));
      const bytes = pattern(length).map((byte) => byte | 64);
      for (let lines = pick([0, 0, 1, 9]); lines > 0; lines--) bytes[int(0, length - 1)] = 10;
      left -= await call(output, "write", bytes);
    }
  },
  async flood() {
    for (const output = stdioChannel(1);;) await call(output, "write", pattern(100_000));
  },
  async prompt() {
    const terminal = await call(FileChannel, "open", "/dev/tty", { read: true, write: true });
    const line = new Uint8Array(80);
    const reading = terminal.read(line);
    await call(terminal, "write", utf8(`seekable: ${terminal.isSeekable}? `));
    await call(terminal, "write", [utf8("got "), line.subarray(0, await reading)]);
    await call(terminal, "close");
  },
  async write() {
    const file = await call(FileChannel, "open", path, { write: true, create: true });
    await call(file, "write", pattern(100_000)).catch((error) => console.error(error.code));
    await call(file, "write", pattern(1));
  },
  async log() {
    const file = await call(FileChannel, "open", path, {
      append: true,
      create: true,
      truncate: true,
    });
    await call(file, "write", utf8("abc"));
    console.error(file.position, await call(file, "size"));
  },
  async append() {
    // With `O_DSYNC`, Deno too opens the file through `node:fs`.
    for (const flag of [0, O.DSYNC]) {
      const file = runSync(openWithFlags(path, O.RDWR | O.APPEND | flag));
      const first = new Uint8Array(1);
      await call(file, "write", utf8("a"));
      await call(file, "writeAt", utf8("b"), 1);
      await call(file, "readAt", first, 0);
      await call(file, "append", utf8("c"));
      console.error(`${String.fromCharCode(...first)} ${file.position}`);
      await call(file, "close");
    }
  },
  async journal() {
    const file = await call(FileChannel, "open", path, { write: true, create: true });
    for (const output = stdioChannel(1);;) {
      await call(file, "write", pattern(1000));
      await call(file, "force", file.position % 2000 === 0);
      await call(output, "write", utf8(`${file.position}\n`));
    }
  },
};

await PARTS[part]().catch((error) =>
  console.error(`${error.name} ${error.code}: ${error.message}`)
);
