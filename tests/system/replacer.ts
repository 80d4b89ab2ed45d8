/** The child process of atomic_test.ts: `replacer.ts PART TWIN PATH`. It prints any error's code. */
import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { BufferedOutputStream } from "@millrace/streams";
import { FileOutputStream } from "@millrace/streams/file";
import { TWINS, utf8 } from "../support/awkward.ts";

const [part, twin, path] = process.argv.slice(2);
const { call } = TWINS.find(({ name }) => name === twin);
const options = { atomic: true };
const open = () => call(FileOutputStream, "open", path, options);

/** As root, becomes the user that owns nothing. */
function dropPrivileges() {
  if (process.getuid() === 0) process.setgid(65534), process.setuid(65534);
}

async function replace(chunks) {
  const output = await open();
  for (const chunk of chunks) await call(output, "write", chunk).catch(() => {});
  await call(output, "close");
}

const PARTS = {
  once: () => replace([utf8("ne"), utf8("w")]),
  large: () => replace([new Uint8Array(100_000)]),
  async forever() {
    for (let round = 1;; round++) {
      await replace(Array(16).fill(new Uint8Array(4096).fill(round)));
      if (round === 1) console.log("ready");
    }
  },
  unprivileged() {
    dropPrivileges();
    return PARTS.once();
  },
  readOnly() {
    Object.assign(options, { keepMode: false, mode: 0o400 });
    return PARTS.unprivileged();
  },
  async openOnly() {
    dropPrivileges();
    await call(await open(), "abort");
  },
  async dropped() {
    const kept = [];
    const uses = [
      (output) => output.writeSync(1),
      (output) => new BufferedOutputStream(output).writeSync(1),
      (output) => kept.push(output.channel),
    ];
    for (const use of uses) await open().then(use);
    for (let round = 0; round < 200 && readdirSync(dirname(path)).length > 1; round++) {
      if (globalThis.Bun) globalThis.Bun.gc(true);
      else globalThis.gc();
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    await call(kept[0], "write", utf8("late"));
  },
};

await PARTS[part]().catch((error) => console.log(error.code ?? error));
