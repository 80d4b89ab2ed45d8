import { IOError } from "@millrace/bytes";
import {
  checkInteger,
  closedError,
  closeSteps,
  errorFor,
  isSync,
  mustWait,
  runSync,
  type Steps,
  translate,
  twin,
} from "@millrace/bytes/internal";
import { channelState, opening } from "../_keys.ts";
import { disk, done, onceReleased, unless } from "./_disk.ts";
import { O } from "./_flags.ts";
import { builtin, type Fs, fsCall, type Name, type Results, type Stats } from "./_fs.ts";
import { join, rootOf, split, tidy } from "./_path_names.ts";
import { perform } from "./_system.ts";
import { FileChannel } from "./channel.ts";

/** As many links as Linux follows in one path. */
const MOST_LINKS = 40;

/** How a system says that it will not do this for us, as opposed to having tried and failed. */
const DECLINED = ["EACCES", "EPERM", "EINVAL", "EISDIR", "ENOTSUP", "ENOSYS"];

/** The bit of a directory's mode under which only its owner or a file's may replace that file. */
const STICKY = 0o1000;

/** Where a file is, or will be. No link is left in either path. */
interface Place {
  directory: string;
  target: string;
}

/** What a commit is to do. The options mean what they do to `FileOutputStream.open`. */
interface Plan extends Place {
  path: string;
  /** The status of the file that was there at the start. */
  old: Stats | undefined;
  mode: number;
  createNew: boolean;
  keepMode: boolean;
}

/**
 * A temporary file beside a path, which takes the path's place in one step, or is removed. Closing
 * its channel removes it: only {@linkcode commit} changes the path.
 *
 * @internal
 */
export class Replacement {
  /** The temporary file. */
  readonly channel: FileChannel;
  #plan: Plan;
  #discarded: { reason: unknown } | undefined;
  #onClosed = () => this.discard(closedError(`replace ${this.#plan.path}`, "channel"));

  private constructor(channel: FileChannel, plan: Plan) {
    this.channel = channel;
    this.#plan = plan;
    (channel[channelState].onClosed ??= new Set()).add(this.#onClosed);
  }

  /** Makes the temporary file. */
  static *begin(
    path: string,
    { mode = 0o666, createNew = false, keepMode = true }: Partial<Plan>,
  ): Steps<Replacement> {
    checkInteger("the mode", mode, 0, 0xffff_ffff);
    let replacement;
    try {
      const old = yield* examine(path, createNew);
      const place = yield* follow(path);
      // A rename would pass over the file's own permissions. A running program can be replaced.
      if (old) yield* unless(["ETXTBSY"], withNumber(place.target, "O_WRONLY"));
      // Not made from the file's name, which may be as long as a name can be.
      const name = `.millrace-${crypto.randomUUID()}.tmp`;
      const channel = yield* FileChannel[opening](
        join(place.directory, name),
        O.WRONLY | O.CREAT | O.EXCL,
        // For its owner alone, until it has the old file's group.
        { mode: old && keepMode ? old.mode & 0o400 | 0o200 : mode },
      );
      replacement = new Replacement(channel, { ...place, path, old, mode, createNew, keepMode });
      if (old) yield* checkSticky(place, old, channel.path!);
      return replacement;
    } catch (error) {
      if (replacement) yield* closeSteps(replacement.channel);
      throw naming(path, error);
    }
  }

  /** Closes the channel, and puts the file in place for good. If that fails, it is discarded. */
  *commit(): Steps<void> {
    const { channel } = this;
    const { path, directory, target, old, mode, createNew, keepMode } = this.#plan;
    try {
      this.#check();
      if (old) {
        // Its rights may have been changed since the open.
        const rights = (yield* unless(["ENOENT"], call("stat", target))) ?? old;
        const access = keepMode || mode & 0o200 ? "O_WRONLY" : "O_RDONLY";
        yield* withNumber(channel.path!, access, (fd) => copyRights(rights, fd, keepMode));
      }
      // Or a power cut could leave the new name on a file whose content never reached the disk.
      yield* twin(() => channel.forceSync(true), () => channel.force(true));
      channel[channelState].onClosed!.delete(this.#onClosed);
      yield* closeSteps(channel);
      yield* onceReleased(() => {
        this.#check();
        // Unlike a rename, a link never replaces a file that has come meanwhile.
        return call(createNew ? "link" : "rename", channel.path, target);
      });
      if (createNew) yield* unless(["ENOENT"], onceReleased(() => call("unlink", channel.path)));
      yield* unless(DECLINED, withNumber(directory, "O_RDONLY", (fd) => call("fsync", fd)));
    } catch (error) {
      if (mustWait(error) && (yield* isSync())) throw error;
      this.discard(naming(path, error));
      this.#check();
    }
  }

  /** Removes the temporary file at once, so that a commit fails with `reason`. It never throws. */
  discard(reason: unknown): void {
    if (this.#discarded) return;
    this.#discarded = { reason };
    try {
      runSync(call("unlink", this.channel.path));
    } catch {
      // It is gone already, or else `reason` is still the error to report.
    }
  }

  #check(): void {
    if (this.#discarded) throw this.#discarded.reason;
  }
}

/** Makes one call of `node:fs`. Unlike `disk`, it can take a file's number. */
function* call<K extends Name>(name: K, ...args: unknown[]): Steps<Results[K]> {
  try {
    return yield* perform(fsCall(builtin("node:fs"), name, ...args));
  } catch (error) {
    throw translate(error, name);
  }
}

/** Opens `path` for the time that `use` takes. It follows no link there, and waits for no FIFO. */
function* withNumber(
  path: string,
  access: "O_RDONLY" | "O_WRONLY",
  use?: (fd: number) => Steps<unknown>,
): Steps<void> {
  const { constants } = builtin<Fs>("node:fs");
  const { [access]: direction = 0, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = constants;
  const fd = yield* call("open", path, direction | O_NOFOLLOW | O_NONBLOCK);
  try {
    if (use) yield* use(fd);
  } finally {
    yield* call("close", fd);
  }
}

/** Puts the caller's path in an error, which may have only that of the temporary file. */
function naming(path: string, error: unknown): unknown {
  if (!(error instanceof IOError) || error.path === path) return error;
  const message = `Cannot replace ${path}: ${error.message.replace(/^Cannot/, "cannot")}`;
  return errorFor(error.code, message, { cause: error.cause ?? error, path });
}

/** Gives the rights of the regular file at `path`, if there is one, and refuses anything else. */
function* examine(path: string, createNew: boolean): Steps<Stats | undefined> {
  const refusal = (code: string, cause: string) =>
    errorFor(code, `Cannot ${createNew ? "create" : "replace"} ${path}: ${cause}`, { path });
  if (path === "") throw refusal("ENOENT", "the path is empty");
  if (path.endsWith("/")) throw refusal("EISDIR", "it names a directory");
  if (!(yield* unless(["ENOENT"], disk("replace", "lstat", path)))) return undefined;
  if (createNew) throw refusal("EEXIST", "it exists");
  // The system follows the links first, because it may forbid that, as in a shared directory.
  const status = yield* unless(["ENOENT"], call("stat", path));
  if (!status || status.isFile()) return status;
  throw status.isDirectory()
    ? refusal("EISDIR", "it is a directory")
    : refusal("ENOTSUP", "only a regular file can be replaced atomically");
}

/** Follows links to the name that open(2) would write, even if no file has that name yet. */
function* follow(path: string): Steps<Place> {
  for (let next = path, links = 0; links <= MOST_LINKS; links++) {
    const { parent, name } = split(tidy(next));
    const directory = yield* disk("resolve", "realpath", parent ?? ".");
    const target = join(directory, name);
    const status = yield* unless(["ENOENT"], call("lstat", target));
    if (!status?.isSymbolicLink()) return { directory, target };
    next = yield* call("readlink", target);
    if (rootOf(next) === "") next = join(directory, next);
  }
  throw errorFor("ELOOP", "Cannot follow its links: there are too many");
}

/** Fails now if a sticky directory would refuse the rename. The file at `ours` shows who we are. */
function* checkSticky({ directory, target }: Place, old: Stats, ours: string): Steps<void> {
  const parent = yield* call("stat", directory);
  if (!(parent.mode & STICKY)) return;
  if ([0, old.uid, parent.uid].includes((yield* call("stat", ours)).uid)) return;
  // Setting the mode that it has takes the same privilege as the rename, which we might yet hold.
  const probe = withNumber(target, "O_WRONLY", (fd) => call("fchmod", fd, old.mode & 0o7777));
  if (yield* unless(["EPERM", "ETXTBSY"], done(probe))) return;
  throw errorFor("EPERM", "Cannot rename over another user's file in a sticky directory");
}

/** Gives a file the owner, the group and perhaps the mode in `old`, as far as this process may. */
function* copyRights(old: Stats, fd: number, keepMode: boolean): Steps<void> {
  let now = yield* call("fstat", fd);
  let { mode } = keepMode ? old : now;
  if (now.uid !== old.uid || now.gid !== old.gid) {
    // Any owner may choose among their own groups, but only root may give a file away.
    yield* unless(DECLINED, call("fchown", fd, now.uid, old.gid));
    yield* unless(DECLINED, call("fchown", fd, old.uid, old.gid));
    now = yield* call("fstat", fd);
  }
  mode &= keepMode && now.uid !== old.uid ? 0o3777 : 0o7777;
  if (keepMode && now.gid !== old.gid) {
    // Users move between "group" and "others", so each keeps only the rights that both had.
    mode = mode & 0o5700 | (mode >> 3 & mode & 0o7) * 0o11;
  }
  // Some file systems have one mode for all files, and refuse any call to change it.
  if (mode !== (now.mode & 0o7777)) yield* call("fchmod", fd, mode);
}
