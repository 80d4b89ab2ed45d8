import { InvalidValueError, type SignalOptions } from "@millrace/bytes";
import {
  BOOLEAN,
  checkOptions,
  partRules,
  runAsync,
  type Steps,
  twin,
  unless,
  wouldBlock,
} from "@millrace/bytes/internal";
import type { Channel } from "../base.ts";
import { O } from "./_flags.ts";
import { type PathLike, pathOf } from "./_path_names.ts";

/** How to open a file. With none of `read`, `write` and `append`, it is opened for reading. */
export interface FileOpenOptions extends SignalOptions {
  /** Open for reading. */
  read?: boolean;
  /** Open for writing. */
  write?: boolean;
  /** Open for writing, and have the system put every write at the end, even a positional one. */
  append?: boolean;
  /** Create the file if it is missing. */
  create?: boolean;
  /** Create the file, and fail with `FileExistsError` if it exists. */
  createNew?: boolean;
  /** Empty the file. */
  truncate?: boolean;
  /** The permissions of a new file, before the umask. `0o666` by default. */
  mode?: number;
}

const BY_FLAGS = "pass { write: true, create: true } or so, or open a descriptor with the flags";
const RULES = /* @__PURE__ */ Object.assign({
  read: BOOLEAN,
  write: BOOLEAN,
  append: BOOLEAN,
  create: BOOLEAN,
  createNew: BOOLEAN,
  truncate: BOOLEAN,
  flags: /* @__PURE__ */ unless(/^(r|0)$/, BY_FLAGS),
  flag: /* @__PURE__ */ unless(/^(r|0)$/, BY_FLAGS),
}, /* @__PURE__ */ partRules("set the position, or call `slice(start, end)`"));

/** Spells the options as the flags of open(2). */
function flagsOf(options: FileOpenOptions): number {
  const writes = options.write || options.append;
  const reads = options.read ?? !writes;
  if (!reads && !writes) {
    throw new InvalidValueError("Cannot open a file for nothing: set read, write or append");
  }
  return (writes ? reads ? O.RDWR : O.WRONLY : O.RDONLY) |
    (options.append ? O.APPEND : 0) |
    (options.create ? O.CREAT : 0) |
    (options.createNew ? O.CREAT | O.EXCL : 0) |
    (options.truncate ? O.TRUNC : 0);
}

/** Opens a channel, given its options both as they are and as the flags of open(2). */
type Open<T> = (path: string, flags: number, options: FileOpenOptions) => Steps<T>;

/** Checks the arguments of an opening, and gives its steps. */
export function prepareOpening<T>(
  open: Open<T>,
  path: PathLike,
  options: FileOpenOptions,
): Steps<T> {
  const { signal } = checkOptions(options, "{ write: true } or so", RULES);
  if (signal?.aborted) throw signal.reason;
  return open(pathOf(path), flagsOf(options), options);
}

/** Runs an opening, which the signal in `options` can cancel. */
export function runOpening<T extends Channel>(
  open: Open<T>,
  path: PathLike,
  options: FileOpenOptions,
): Promise<T> {
  try {
    const flight = runAsync(prepareOpening(open, path, options));
    // The system cannot be stopped from opening the file, so it is closed when it comes.
    const abandon = () => flight.then((channel) => channel.close()).catch(() => {});
    return runAsync(twin(wouldBlock, () => flight.then(), abandon), { signal: options.signal });
  } catch (error) {
    return Promise.reject(error);
  }
}
