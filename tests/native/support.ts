import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { commandFor } from "../support/child.ts";

export const BOTH = { read: true, write: true };
export const EXCLUSIVE = { exclusive: true };
export const SLOW = { timeout: 120_000 };

// Left to itself, Deno would take this folder's package.json for a project of its own.
const CONFIG = `--config=${fileURLToPath(new URL("../../deno.json", import.meta.url))}`;

/** The command that runs a script of this folder on the runtime that the tests are running on. */
export function script(name, args = [], denoFlags = ["-A"]) {
  return commandFor(new URL(name, import.meta.url), args, [
    CONFIG,
    ...denoFlags,
  ]);
}

/** Gives a function that makes a new file with some content. `after` removes them all. */
export function freshFiles(after) {
  const directory = fs.realpathSync(
    fs.mkdtempSync(join(tmpdir(), "millrace-")),
  );
  after(() => fs.rmSync(directory, { recursive: true }));
  let files = 0;
  return (content = "") => {
    const path = join(directory, `${files++}.bin`);
    fs.writeFileSync(path, content);
    return path;
  };
}

/** Starts a process that is spoken to in lines. */
export function converse([program, ...args]) {
  const child = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"] });
  const closed = once(child, "close");
  const lines = createInterface({ input: child.stdout })
    [Symbol.asyncIterator]();
  const hear = async () => (await lines.next()).value;
  return {
    hear,
    ask: (...words) => (child.stdin.write(`${words.join(" ")}\n`), hear()),
    end: async () => (child.stdin.end(), (await closed)[0]),
  };
}
