import { IOError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import { has, O } from "./_flags.ts";
import { type Call, type Direction, type FileStatus, perform, type SystemFile } from "./_system.ts";

interface Stats {
  size: number;
  isFile(): boolean;
  isDirectory(): boolean;
  isFIFO(): boolean;
}

type Name = "open" | "close" | "read" | "write" | "fstat" | "ftruncate" | "fsync" | "fdatasync";

/** The part of `node:fs` in use here, so that no Node types have to be installed. */
type NodeFs =
  & Record<Name | `${Name}Sync`, (...args: unknown[]) => unknown>
  & { constants: Record<string, number | undefined> };

interface NodeProcess {
  platform?: string;
  arch?: string;
  getBuiltinModule?(name: string): unknown;
}

/** Gives the `process` global, if there is one. */
export function nodeProcess(): NodeProcess | undefined {
  return (globalThis as { process?: NodeProcess }).process;
}

/** Gives one of the runtime's own modules, or `undefined` if it lacks that one. */
export function builtin<T>(name: string): T {
  return nodeProcess()?.getBuiltinModule?.(name) as T;
}

let loaded: Partial<NodeFs> | undefined;

function nodeFs(): NodeFs {
  loaded ??= builtin<typeof loaded>("node:fs");
  if (loaded?.openSync) return loaded as NodeFs;
  const message = "Cannot use files: that needs Deno, Bun, or Node 20.16 or later";
  throw new IOError(message, { code: "ENOTSUP" });
}

function call<T>(fs: NodeFs, name: Name, ...args: unknown[]): Call<T> {
  return {
    sync: () => fs[`${name}Sync`](...args) as T,
    async: () =>
      new Promise((resolve, reject) => {
        fs[name](...args, (error: unknown, value: T) => error ? reject(error) : resolve(value));
      }),
  };
}

function statusOf(stats: Stats): FileStatus {
  const special = stats.isFIFO() ? "fifo" : "other";
  const kind = stats.isFile() ? "file" : stats.isDirectory() ? "directory" : special;
  return { size: stats.size, kind };
}

/** The last flags that were respelled, since a program opens many files in one way. */
let last: { flags: number; native: number } | undefined;

function nativeFlags(fs: NodeFs, flags: number): number {
  if (last?.flags !== flags) last = { flags, native: respell(fs, flags) };
  return last.native;
}

/** Respells Linux's flags for this system. Even on Linux, some differ from one CPU to another. */
function respell({ constants }: NodeFs, flags: number): number {
  let native = flags & O.ACCMODE;
  let unnamed = flags & ~(O.ACCMODE | O.LARGEFILE | O.CLOEXEC);
  for (const [name, flag] of Object.entries(O)) {
    const value = constants[`O_${name}`];
    if (flag <= O.ACCMODE || value === undefined || !has(flags, flag)) continue;
    native |= value;
    unnamed &= ~flag;
  }
  return nodeProcess()?.platform === "linux" ? native | unnamed : native;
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
      call<number>(fs, direction, fd, bytes, 0, bytes.length, offset(direction, position)).async(),
    moveSync: (direction, bytes, position) =>
      (direction === "read" ? fs.readSync : fs.writeSync)(
        fd,
        bytes,
        0,
        bytes.length,
        offset(direction, position),
      ) as number,
    status() {
      const stat = call<Stats>(fs, "fstat", fd);
      return { sync: () => statusOf(stat.sync()), async: () => stat.async().then(statusOf) };
    },
    resize: (size) => call(fs, "ftruncate", fd, size),
    force: (metadata) => call(fs, metadata ? "fsync" : "fdatasync", fd),
    close: () => call(fs, "close", fd),
  };
}

/** Opens a file through `node:fs`. */
export function* openNodeFile(path: string, flags: number, mode: number): Steps<SystemFile> {
  const fs = nodeFs();
  const fd = yield* perform(call<number>(fs, "open", path, nativeFlags(fs, flags), mode));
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
