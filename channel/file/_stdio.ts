import { EMPTY, translate } from "@millrace/bytes/internal";
import { type DenoRuntime, denoRuntime } from "./_deno.ts";
import { Handle } from "./_handle.ts";
import { nodeFile } from "./_node.ts";
import { immediate, type Mover, type SystemStream } from "./_system.ts";
import type { Channel } from "../base.ts";
import { ReadableChannel } from "../readable.ts";
import { WritableChannel } from "../writable.ts";

const NAMES = ["stdin", "stdout", "stderr"] as const;

const NEWLINE = 10;
/** A pipe takes this many bytes whole or not at all. */
const PIPE_BUF = 4096;
/** The size of the line buffer in front of Deno's stdout. */
const LINE_BUFFER = 1024;

/**
 * Deno's stdout. A write to it passes through a line buffer and flushes that, and `EAGAIN` does not
 * say which of the two stopped, so trying again could repeat bytes. It is therefore given only
 * pieces whose fate is known. A few whole lines, or a long run without a newline, go around the
 * buffer: `EAGAIN` means that none was taken. A short run is always taken, and only the flush is owed.
 */
function denoStdout(stdout: DenoRuntime["stdout"]): Mover {
  // A terminal may take any part of a line.
  const atomic = stdout.isTerminal() ? 1 : PIPE_BUF;
  let unflushed = 0;

  const pieceOf = (bytes: Uint8Array) => {
    if (unflushed > 0) return EMPTY;
    const end = bytes.lastIndexOf(NEWLINE, atomic - 1) + 1 || bytes.indexOf(NEWLINE);
    return end < 0 ? bytes : bytes.subarray(0, end);
  };
  const succeed = (count: number) => {
    count += unflushed;
    unflushed = 0;
    return count;
  };
  const fail = (piece: Uint8Array, error: unknown): never => {
    const isBuffered = piece.length < LINE_BUFFER && piece.at(-1) !== NEWLINE;
    if (isBuffered && translate(error, "write").code === "EAGAIN") unflushed += piece.length;
    throw error;
  };

  return {
    move(_direction, bytes) {
      const piece = pieceOf(bytes);
      return stdout.write(piece).then(succeed, (error) => fail(piece, error));
    },
    moveSync(_direction, bytes) {
      const piece = pieceOf(bytes);
      try {
        return succeed(stdout.writeSync(piece));
      } catch (error) {
        return fail(piece, error);
      }
    },
  };
}

function findStream(fileno: 0 | 1 | 2): Mover {
  const deno = denoRuntime();
  if (!deno) return nodeFile(fileno);
  if (fileno === 1) return denoStdout(deno.stdout);
  const stream = deno[NAMES[fileno]];
  return {
    move: async (direction, bytes) => await stream[direction](bytes) ?? 0,
    moveSync: (direction, bytes) =>
      direction === "read" ? stream.readSync(bytes) ?? 0 : stream.writeSync(bytes),
  };
}

/**
 * Makes a channel over a standard stream, which it does not touch until it is used. Closing the
 * channel leaves the stream open, because the runtime and other channels use it too.
 */
export function stdioChannel(fileno: 0 | 1 | 2): Channel {
  let found: Mover | undefined;
  const stream: SystemStream = {
    move: (...args) => (found ??= findStream(fileno)).move(...args),
    moveSync: (...args) => (found ??= findStream(fileno)).moveSync(...args),
    close: () => immediate(() => {}),
  };
  const handle = new Handle(stream, { path: NAMES[fileno] });
  return fileno === 0 ? new ReadableChannel(handle) : new WritableChannel(handle);
}
