import { IOError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import { has, O } from "./_flags.ts";
import { builtin, type Fs, fsCall, nodeProcess, type Stats } from "./_fs.ts";
import { type Direction, type FileStatus, perform, type SystemFile } from "./_system.ts";

let loaded: Partial<Fs> | undefined;

function nodeFs(): Fs {
  loaded ??= builtin<typeof loaded>("node:fs");
  if (loaded?.openSync) return loaded as Fs;
  const message = "Cannot use files: that needs Deno, Bun, or Node 20.16 or later";
  throw new IOError(message, { code: "ENOTSUP" });
}

function statusOf(stats: Stats): FileStatus {
  const { size } = stats;
  return { size, isFile: stats.isFile(), isDirectory: stats.isDirectory(), isFifo: stats.isFIFO() };
}

/** The last flags that were respelled, since a program opens many files in one way. */
let last: { flags: number; native: number } | undefined;

/** Respells Linux's flags for this system. Even on Linux, some differ from one CPU to another. */
function nativeFlags({ constants }: Fs, flags: number): number {
  if (last?.flags === flags) return last.native;
  let native = flags & O.ACCMODE;
  let unnamed = flags & ~(O.ACCMODE | O.LARGEFILE | O.CLOEXEC);
  for (const [name, flag] of Object.entries(O)) {
    const value = constants[`O_${name}`];
    if (flag <= O.ACCMODE || value === undefined || !has(flags, flag)) continue;
    native |= value;
    unnamed &= ~flag;
  }
  last = { flags, native: nodeProcess()?.platform === "linux" ? native | unnamed : native };
  return last.native;
}

/** The file that has the number `fd` in this process. `appends` says that it has `O_APPEND`. */
export function nodeFile(fd: number, appends = false): SystemFile {
  const fs = nodeFs();
  // Under `O_APPEND` only write(2) is sure to append. POSIX's pwrite(2) obeys its offset.
  const offset = (direction: Direction, position: number | null) =>
    appends && direction === "write" ? null : position;
  return {
    fd,
    move: (direction, bytes, position) =>
      fsCall(fs, direction, fd, bytes, 0, bytes.length, offset(direction, position)).async(),
    moveSync(direction, bytes, position) {
      const move = direction === "read" ? fs.readSync : fs.writeSync;
      return move(fd, bytes, 0, bytes.length, offset(direction, position)) as number;
    },
    status() {
      const stat = fsCall(fs, "fstat", fd);
      return { sync: () => statusOf(stat.sync()), async: () => stat.async().then(statusOf) };
    },
    resize: (size) => fsCall(fs, "ftruncate", fd, size),
    force: (metadata) => fsCall(fs, metadata ? "fsync" : "fdatasync", fd),
    close: () => fsCall(fs, "close", fd),
  };
}

/** Opens a file through `node:fs`. */
export function* openNodeFile(path: string, flags: number, mode: number): Steps<SystemFile> {
  const fs = nodeFs();
  const fd = yield* perform(fsCall(fs, "open", path, nativeFlags(fs, flags), mode));
  return nodeFile(fd, has(flags, O.APPEND));
}

/**
 * Swaps a FIFO for an open of it that never waits, where Linux can. A call that waits takes one of
 * the runtime's few threads, and when they are all taken, the write that would free them cannot start.
 */
export function unblocked(fifo: SystemFile, flags: number): SystemFile {
  if (fifo.fd === undefined || has(flags, O.NONBLOCK) || has(flags, O.PATH)) return fifo;
  const fs = nodeFs();
  let other: number;
  try {
    const native = nativeFlags(fs, flags & O.ACCMODE | O.NONBLOCK);
    other = fs.openSync(`/proc/self/fd/${fifo.fd}`, native) as number;
  } catch {
    return fifo;
  }
  fifo.close().sync();
  return nodeFile(other);
}
