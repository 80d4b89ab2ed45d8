/**
 * Keeps mappings and truncation apart, since touching a page past a file's end kills the process.
 * It goes by the file, not the channel, because a mapping outlives its channel.
 */
import { IOError, LimitError } from "@millrace/bytes";
import type { Call } from "../file/_system.ts";
import { builtin } from "../file/_fs.ts";

/** Where a live mapping ends, or where a resize that is in flight will end the file. */
interface Claim {
  file: string;
  end: number;
}

/**
 * Linux gives a process 65,530 mappings by default, and a runtime that finds none left dies. This
 * leaves room for its own, and for the blank pages that lie between the live mappings.
 */
const MOST_MAPPINGS = 20_000;

const mappings = /* @__PURE__ */ new Set<Claim>();
const resizes = /* @__PURE__ */ new Set<Claim>();

/** Names the file behind a descriptor, by whatever path it was opened. */
function identify(fd: number): string {
  type Fs = { fstatSync(fd: number, options: object): { dev: bigint; ino: bigint } };
  const { dev, ino } = builtin<Fs>("node:fs").fstatSync(fd, { bigint: true });
  return `${dev}:${ino}`;
}

/** Keeps the file from being cut below `end`, until the function that it gives is called. */
export function claim(fd: number, end: number, path?: string): () => void {
  if (mappings.size >= MOST_MAPPINGS) {
    const message = `Cannot map ${path}: ${MOST_MAPPINGS} regions are mapped; unmap some first`;
    throw new LimitError(message, { path });
  }
  const mapping = { file: identify(fd), end };
  for (const resize of resizes) {
    if (resize.file !== mapping.file || resize.end >= end) continue;
    const message = `Cannot map ${path}: it is being cut to ${resize.end} bytes; await that first`;
    throw new IOError(message, { code: "EBUSY", path });
  }
  mappings.add(mapping);
  return () => void mappings.delete(mapping);
}

/** Wraps a call that sets the file's size to `end`, so that it refuses to cut off a live mapping. */
export function guardResize(fd: number, end: number, call: Call<void>, path?: string): Call<void> {
  const check = (): Claim => {
    const file = identify(fd);
    for (const mapping of mappings) {
      if (mapping.file !== file || mapping.end <= end) continue;
      const reason = `it is mapped up to offset ${mapping.end}; unmap that first`;
      throw new IOError(`Cannot cut ${path} to ${end} bytes: ${reason}`, { code: "EBUSY", path });
    }
    return { file, end };
  };
  return {
    sync() {
      check();
      call.sync();
    },
    async async() {
      const resize = check();
      resizes.add(resize);
      await call.async().finally(() => resizes.delete(resize));
    },
  };
}
