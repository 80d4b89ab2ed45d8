import { DirectoryAsFileError } from "@millrace/bytes";
import { checkInteger, errorFor, type Steps, translate, twin } from "@millrace/bytes/internal";
import { denoRuntime, DenoSystemFile } from "./_deno.ts";
import type { ChannelOptions } from "../base.ts";
import { has, O } from "./_flags.ts";
import type { HandleOptions } from "./_handle.ts";
import { openNodeFile, unblocked } from "./_node.ts";
import type { FileOpenOptions } from "./_options.ts";
import { type FileStatus, immediate, perform, type SystemFile } from "./_system.ts";

/** The flags that `Deno.open` can spell, or that change nothing. The rest need its `node:fs`. */
const denoFlags = () => O.ACCMODE | O.CREAT | O.EXCL | O.TRUNC | O.APPEND | O.CLOEXEC | O.LARGEFILE;

/** What a channel is told of the file that it is given. */
export interface FileSettings extends ChannelOptions, HandleOptions {
  /** Whether the system puts every write at the end. */
  append?: boolean;
  /** Where the cursor starts. */
  position?: number;
}

/** Opens a file with Linux's `O_*` numbers. */
type Opener = (flags: number) => Steps<SystemFile>;

function* openDenoFile(path: string, flags: number, mode: number): Steps<SystemFile> {
  const deno = denoRuntime()!;
  const options = {
    read: (flags & O.ACCMODE) !== O.WRONLY,
    write: (flags & O.ACCMODE) !== O.RDONLY,
    append: has(flags, O.APPEND),
    create: has(flags, O.CREAT),
    createNew: has(flags, O.CREAT | O.EXCL),
    truncate: has(flags, O.TRUNC),
    mode,
  };
  const file = yield* twin(() => deno.openSync(path, options), () => deno.open(path, options));
  return new DenoSystemFile(file, { append: options.append, readable: options.read });
}

/** Opens for reading alone. Deno then refuses to create, so a new file is opened both ways. */
function* openToRead(open: Opener, flags: number): Steps<SystemFile> {
  if (!has(flags, O.CREAT | O.EXCL) && !has(flags, O.CREAT | O.DIRECTORY)) {
    try {
      return yield* open(flags & ~(O.CREAT | O.EXCL));
    } catch (error) {
      if (!has(flags, O.CREAT) || translate(error, "open").code !== "ENOENT") throw error;
    }
  }
  return yield* open(flags | O.RDWR);
}

/** Runs a later part of an opening, and closes `file` if that fails. */
function* orClose<T>(file: SystemFile, steps: Steps<T>): Steps<T> {
  try {
    return yield* steps;
  } catch (error) {
    yield* perform(file.close());
    throw error;
  }
}

/** Does in several calls what Deno refuses to do in one, and open(2) does not. */
function* openOnDeno(open: Opener, flags: number): Steps<SystemFile> {
  if (has(flags, O.PATH)) flags &= O.PATH | O.DIRECTORY | O.NOFOLLOW;
  if (!has(flags, O.CREAT)) flags &= ~O.EXCL;
  const access = flags & O.ACCMODE;
  const truncatesLater = has(flags, O.TRUNC) && (access === O.RDONLY || has(flags, O.APPEND));
  const first = truncatesLater ? flags & ~O.TRUNC : flags;
  const file = yield* access === O.RDONLY ? openToRead(open, first & ~O.APPEND) : open(first);
  if (!truncatesLater && access !== O.RDWR) return file;
  const { isFile, isFifo, size } = yield* orClose(file, perform(file.status()));
  if (isFifo && access === O.RDWR) return duplex(file, yield* orClose(file, open(O.RDWR)));
  if (!isFile || !truncatesLater || has(flags, O.CREAT | O.EXCL)) return file;
  // A file that was just created may have a mode that refuses a second opening.
  if (access !== O.RDONLY && size === 0) return file;
  // Through another handle, because Windows does not let one that appends change the size.
  const emptied = yield* orClose(file, open(O.WRONLY | O.TRUNC | flags & O.NOFOLLOW));
  yield* orClose(file, perform(emptied.close()));
  return file;
}

/** A FIFO that was opened twice, because on Deno a file's waiting call holds up its others. */
function duplex(reader: SystemFile, writer: SystemFile): SystemFile {
  const close = () => {
    writer.close().sync();
    reader.close().sync();
  };
  return {
    closeEndsReads: reader.closeEndsReads,
    fd: reader.fd,
    locks: reader.locks,
    move: (direction, bytes) =>
      (direction === "read" ? reader : writer).move(direction, bytes, null),
    moveSync: (direction, bytes) => reader.moveSync(direction, bytes, null),
    status: () => reader.status(),
    resize: (size) => writer.resize(size),
    force: (metadata) => writer.force(metadata),
    close: () => immediate(close),
  };
}

/** Gives a file's status, and refuses a directory, which opens everywhere and fails when read. */
export function* statusUnlessDirectory(file: SystemFile, path?: string): Steps<FileStatus> {
  const status = yield* perform(file.status());
  if (!status.isDirectory) return status;
  throw new DirectoryAsFileError(`Cannot open ${path ?? "the file"}: it is a directory`, { path });
}

/**
 * Opens a file as open(2) does on Linux, on any runtime that has files. With `needsFd` it goes
 * through `node:fs` on Deno too, because a `Deno.FsFile` hides its descriptor.
 */
export function* openFile(
  path: string,
  flags: number,
  { mode = 0o666, signal, append }: FileOpenOptions,
  { needsFd = false } = {},
): Steps<{ file: SystemFile; settings: FileSettings }> {
  const permissions = checkInteger("the mode", mode, 0, 0xffff_ffff) & 0o7777;
  if (path.includes("\0")) {
    throw errorFor("EINVAL", `Cannot open ${JSON.stringify(path)}: it holds a NUL`, { path });
  }
  try {
    const deno = denoRuntime();
    const backend = !deno || needsFd || flags & ~denoFlags() ? openNodeFile : openDenoFile;
    const open: Opener = (flags) => backend(path, flags, permissions);
    const file = yield* deno ? openOnDeno(open, flags) : open(flags);
    const { isFile, isFifo, size } = yield* orClose(file, statusUnlessDirectory(file, path));
    // Access mode 3 and `O_PATH` allow neither direction.
    const access = has(flags, O.PATH) ? O.ACCMODE : flags & O.ACCMODE;
    const readable = access === O.RDONLY || access === O.RDWR;
    const settings = {
      readable,
      writable: access === O.WRONLY || access === O.RDWR,
      append: has(flags, O.APPEND),
      isNonBlocking: has(flags, O.NONBLOCK),
      isSeekable: isFile,
      path,
      // Java starts an appending channel at the end. open(2) does not, and nor would a reader want it.
      position: append && !readable ? size : 0,
      signal,
    };
    return { file: isFifo ? unblocked(file, flags) : file, settings };
  } catch (error) {
    throw translate(error, "open", path);
  }
}
