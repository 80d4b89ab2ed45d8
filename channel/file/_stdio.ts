import { denoRuntime, denoStream } from "./_deno.ts";
import { denoStdout } from "./_deno_stdout.ts";
import { Handle } from "./_handle.ts";
import { nodeFile } from "./_node.ts";
import { immediate, type SystemStream } from "./_system.ts";
import type { Channel } from "../base.ts";
import { ReadableChannel } from "../readable.ts";
import { WritableChannel } from "../writable.ts";

const NAMES = ["stdin", "stdout", "stderr"] as const;

function findStream(fileno: 0 | 1 | 2): Omit<SystemStream, "close"> {
  const deno = denoRuntime();
  if (!deno) return nodeFile(fileno);
  return fileno === 1 ? denoStdout(deno.stdout) : denoStream(deno[NAMES[fileno]]);
}

/**
 * Makes a channel over a standard stream, which it does not touch until it is used. Closing the
 * channel leaves the stream open, because the runtime and other channels use it too.
 */
export function stdioChannel(fileno: 0 | 1 | 2): Channel {
  let found: ReturnType<typeof findStream> | undefined;
  const stream: SystemStream = {
    move: (...args) => (found ??= findStream(fileno)).move(...args),
    moveSync: (...args) => (found ??= findStream(fileno)).moveSync(...args),
    close: () => immediate(() => {}),
  };
  const handle = new Handle(stream, { path: NAMES[fileno] });
  return fileno === 0 ? new ReadableChannel(handle) : new WritableChannel(handle);
}
