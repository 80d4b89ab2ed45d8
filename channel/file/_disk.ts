/** What `FilePath` asks of the disk. Deno, Bun and Node all have `node:fs` for it. */
import { InvalidValueError, IOError } from "@millrace/bytes";
import { checkInteger, errorFor, type Steps, translate, twin } from "@millrace/bytes/internal";
import { backOff } from "../_sleep.ts";
import { O } from "./_flags.ts";
import { builtin, type Fs, type Name, type Results, type Stats } from "./_fs.ts";
import { collapse, isWindows, join, type PathLike, pathOf, split, tidy } from "./_path_names.ts";

/** The codes which say that a path leads nowhere. */
const ABSENT = ["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG", "EINVAL"];

/** The codes by which the system says no to a question about a path. */
const NO = /* @__PURE__ */ ABSENT.concat("EACCES", "EPERM", "EROFS", "ETXTBSY");

function required<T>(name: string): T {
  const module = builtin<T | undefined>(name);
  if (module) return module;
  throw new IOError("Cannot use a path: this runtime has no file system", { code: "ENOTSUP" });
}

function translated<T>(action: string, get: () => T): T {
  try {
    return get();
  } catch (error) {
    throw translate(error, action);
  }
}

export function workingDirectory(): string {
  const process = required<{ cwd(): string }>("node:process");
  return translated("get the working directory", () => process.cwd());
}

export function tempDirectory(): string {
  const os = required<{ tmpdir(): string }>("node:os");
  return translated("find the temporary directory", () => os.tmpdir());
}

/** Makes one call of `node:fs`. `action` follows "Cannot". */
export function* disk<K extends Name>(
  action: string,
  name: K,
  path: string,
  ...rest: unknown[]
): Steps<Results[K]> {
  // The runtimes disagree on what an empty path or a NUL does.
  for (const text of [path, ...rest.filter((value) => typeof value === "string")]) {
    if (text === "") throw errorFor("ENOENT", `Cannot ${action}: a path is empty`, { path });
    if (text.includes("\0")) {
      throw new InvalidValueError(`Cannot ${action}: a path holds a NUL`, { path });
    }
  }
  const fs = required<Fs>("node:fs");
  const sync = fs[`${name as Name}Sync`];
  try {
    // Only the native `realpathSync` follows a link before the `..` that comes after it.
    return yield* twin(
      () => (sync.native ?? sync)(path, ...rest) as Results[K],
      () => fs.promises[name](path, ...rest) as Promise<Results[K]>,
    );
  } catch (error) {
    throw translate(error, action, path);
  }
}

/** Gives `undefined` for an error with one of `codes`. Deno's lack of a permission is never one. */
export function* unless<T>(codes: string[], steps: Steps<T>): Steps<T | undefined> {
  try {
    return yield* steps;
  } catch (error) {
    const isAnswer = error instanceof IOError && codes.includes(error.code);
    if (!isAnswer || (error.cause as Error | undefined)?.name === "NotCapable") throw error;
  }
}

/** Gives what `pick` takes from the status of `path`, or `absent` if there is none to be had. */
export function* ask<T>(path: string, pick: (status: Stats) => T, absent: T): Steps<T> {
  const status = yield* unless(NO, disk("examine", "stat", path));
  return status ? pick(status) : absent;
}

/**
 * On Windows a file cannot be renamed or removed while another process, such as a virus scanner,
 * has it open. So there `attempt` is made again for about a second.
 */
export function* onceReleased(attempt: () => Steps<unknown>): Steps<true> {
  for (let tries = 0; isWindows() && tries < 36; tries++) {
    if (yield* unless(["EPERM", "EACCES", "EBUSY"], done(attempt()))) return true;
    yield* backOff(tries);
  }
  return yield* done(attempt());
}

/** Gives true once `steps` are done. */
export function* done(steps: Steps<unknown>): Steps<true> {
  yield* steps;
  return true;
}

/** Whether this process has the rights in `bits`: 4 to read, 2 to write, 1 to execute. */
export function* may(path: string, bits: number): Steps<boolean> {
  return (yield* unless(NO, done(checkAccess(path, bits)))) ?? false;
}

/**
 * Deno's `access` goes by the mode bits alone, even a link's own, and needs `--allow-sys`. So there
 * the kernel is asked by opening, wherever that can neither wait nor change anything.
 */
function* checkAccess(path: string, bits: number): Steps<void> {
  if (!("Deno" in globalThis)) return yield* disk("examine", "access", path, bits);
  const status = yield* disk("examine", "stat", path);
  if (bits === 1 || !(status.isFile() || (bits === 4 && status.isDirectory()))) {
    return yield* disk("examine", "access", yield* disk("examine", "realpath", path), bits);
  }
  const file = yield* disk("examine", "open", path, bits === 4 ? O.RDONLY : O.WRONLY);
  // The async twin gives a `FileHandle` in place of a number.
  const handle = file as unknown as { close(): Promise<void> };
  yield* twin(() => required<Fs>("node:fs").closeSync(file), () => handle.close());
}

export function* space(path: string, kind: "blocks" | "bfree" | "bavail"): Steps<number> {
  const volume = yield* unless(NO, disk("examine", "statfs", path));
  // Blocks are counted in `frsize`, which only some runtimes give. `bsize` may be far larger.
  return volume ? volume[kind] * (volume.frsize || volume.bsize) : 0;
}

/** Resolves the links in as much of an absolute path as exists, and `.` and `..` in the rest. */
export function* canonical(path: string): Steps<string> {
  const real = yield* unless(["ENOENT", "ENOTDIR", "EACCES"], disk("resolve", "realpath", path));
  const { parent, name } = split(path);
  return real ?? (parent === null ? path : collapse(join(yield* canonical(parent), name)));
}

export function* list(path: string): Steps<string[] | undefined> {
  return (yield* unless(ABSENT, disk("list", "readdir", path)))?.sort();
}

export function* createNew(path: string, mode = 0o666): Steps<boolean> {
  const create = disk("create", "writeFile", path, new Uint8Array(), { flag: "wx", mode });
  return (yield* unless(["EEXIST"], done(create))) ?? false;
}

export function mkdir(path: string): Steps<true> {
  return done(disk("make the directory", "mkdir", path));
}

/** Makes a directory and those above it. False if it is there already. */
export function* mkdirs(path: string): Steps<boolean> {
  const isDirectory = () => ask(path, (status) => status.isDirectory(), false);
  if (yield* isDirectory()) return false;
  const { parent } = split(path);
  if (parent !== null && !(yield* ask(parent, () => true, false))) yield* mkdirs(parent);
  try {
    return yield* mkdir(path);
  } catch (error) {
    // Another process may have made it meanwhile.
    if (yield* isDirectory()) return false;
    throw error;
  }
}

export function rename(path: string, target: PathLike): Steps<true> {
  return onceReleased(() => disk("rename", "rename", path, tidy(pathOf(target))));
}

export function* remove(path: string): Steps<true> {
  const status = yield* disk("delete", "lstat", path);
  return yield* onceReleased(() => disk("delete", status.isDirectory() ? "rmdir" : "unlink", path));
}

/** Gives or takes one right, which `bit` names as {@linkcode may} does. */
export function* permit(
  path: string,
  bit: number,
  allow: boolean,
  ownerOnly: boolean,
): Steps<true> {
  const action = "set the permissions of";
  const mode = (yield* disk(action, "stat", path)).mode & 0o7777;
  const bits = bit * (ownerOnly ? 0o100 : 0o111);
  return yield* done(disk(action, "chmod", path, allow ? mode | bits : mode & ~bits));
}

export function* touch(path: string, milliseconds: number): Steps<true> {
  checkInteger("the time", milliseconds);
  const action = "set the time of";
  const { atimeMs } = yield* disk(action, "stat", path);
  // Seconds go as a double and are cut short, so a little more keeps the millisecond.
  const seconds = (milliseconds + 0.01) / 1000;
  return yield* done(disk(action, "utimes", path, atimeMs / 1000, seconds));
}
