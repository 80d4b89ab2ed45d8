import { FileExistsError, PermissionError } from "@millrace/bytes";
import {
  closedError,
  isA,
  kindOf,
  runAsync,
  runSync,
  type Steps,
  translate,
  twin,
  wouldBlock,
} from "@millrace/bytes/internal";
import { Channel, NullChannel, SeekableChannel } from "@millrace/channel";
import { isWindows } from "@millrace/channel/internal";
import { modesOf } from "./_attach.ts";
import { closeUnlessHeld } from "./_open_file.ts";
import type { ModeFlags } from "./mode_flags.ts";

/**
 * Opens what is under a mount. `path` is what follows the prefix. It decides what exists, so it
 * honours `flags.isCreate` and `flags.isExclusive`; the table does the truncating and appending.
 */
export type MountOpener = (path: string, flags: ModeFlags) => Channel | Promise<Channel>;

/** Puts `cwd` before a relative path. `..` stays, because only the system knows where links lead. */
export function resolve(cwd: string | undefined, path: string): string {
  // The empty path names nothing, not the directory.
  if (!cwd || path === "" || (isWindows() ? /^([a-z]:|[\\/])/i : /^\//).test(path)) return path;
  return cwd.endsWith("/") ? cwd + path : `${cwd}/${path}`;
}

/** The null device, the same on every runtime, with or without a file system. */
export function openNull(path: string, modes: ModeFlags): Channel {
  if (!modes.isExclusive) return new NullChannel();
  throw new FileExistsError(`Cannot create ${path}: it exists`, { path });
}

/** Closes a channel that arrives when nobody wants it any more. */
function closeLate(flight: Promise<unknown>): void {
  flight.then((late) => late instanceof Channel ? runAsync(closeUnlessHeld(late)) : undefined)
    .catch(() => {});
}

/** Lets an abort leave an opening behind. The system cannot be stopped, so it runs to its end. */
export function abandonable(opening: Steps<Channel>): Steps<Channel> {
  // `then` gives a plain promise, so that an abort cannot interrupt the steps of the opening.
  return twin(() => runSync(opening), () => runAsync(opening).then(), closeLate);
}

/** Calls `open`, and makes the channel that it gives fit `modes`. `path` is the whole path. */
export function* openMounted(
  open: () => Channel | Promise<Channel>,
  path: string,
  modes: ModeFlags,
): Steps<Channel> {
  const openSync = () => {
    const result = open();
    if (!isA(result, Promise)) return result;
    closeLate(result);
    return wouldBlock();
  };
  let channel: Channel;
  try {
    channel = yield* twin(openSync, open);
  } catch (error) {
    throw translate(error, "open", path);
  }
  if (!(channel instanceof Channel)) {
    throw new TypeError(`Cannot open ${path}: its mount gave ${kindOf(channel)}, not a channel`);
  }
  if (!channel.isOpen) throw closedError(`open ${path}`, "channel that its mount gave");
  try {
    const allowed = modesOf(channel);
    if (!modes.isSubsetOf(allowed)) {
      const message = `Cannot open ${path} with ${modes}: its mount allows only ${allowed}`;
      throw new PermissionError(message, { path });
    }
    const file = channel instanceof SeekableChannel && channel.isSeekable ? channel : undefined;
    if (file?.isWritable && modes.isTruncate) {
      yield* twin(() => file.resizeSync(0), () => file.resize(0));
    }
    return channel;
  } catch (error) {
    try {
      yield* closeUnlessHeld(channel);
    } catch {
      // The failure of the open is the one to report.
    }
    throw error;
  }
}
