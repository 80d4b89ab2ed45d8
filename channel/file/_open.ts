import { DirectoryAsFileError } from "@millrace/bytes";
import { checkInteger, errorFor, type Steps, translate, twin } from "@millrace/bytes/internal";
import { denoRuntime, DenoSystemFile } from "./_deno.ts";
import type { ChannelOptions } from "../base.ts";
import { accessOf, has, O } from "./_flags.ts";
import type { HandleOptions } from "./_handle.ts";
import { openNodeFile, unblocked } from "./_node.ts";
import type { FileOpenOptions } from "./_options.ts";
import { type FileStatus, immediate, type Opener, perform, type SystemFile } from "./_system.ts";

/** The flags that `Deno.open` can spell, or that change nothing. The rest need its `node:fs`. */
const denoFlags = () => O.ACCMODE | O.CREAT | O.EXCL | O.TRUNC | O.APPEND | O.CLOEXEC | O.LARGEFILE;

/** What a channel is told of the file that it is given. */
export interface FileSettings extends ChannelOptions, HandleOptions {
  /** Whether the system puts every write at the end. */
  append?: boolean;
  /** Where the cursor starts. */
  position?: number;
}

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
function* openToRead(open: Opener, path: string, flags: number, mode: number): Steps<SystemFile> {
  if (!has(flags, O.CREAT | O.EXCL) && !has(flags, O.CREAT | O.DIRECTORY)) {
    try {
      return yield* open(path, flags & ~(O.CREAT | O.EXCL), mode);
    } catch (error) {
      if (!has(flags, O.CREAT) || translate(error, "open").code !== "ENOENT") throw error;
    }
  }
  return yield* open(path, flags | O.RDWR, mode);
}

/** Runs the rest of an opening, and closes `file` if that fails. */
function* orClose<T>(file: SystemFile, steps: Steps<T>): Steps<T> {
  try {
    return yield* steps;
  } catch (error) {
    yield* perform(file.close());
    throw error;
  }
}

/** Does in several calls what Deno refuses to do in one, and open(2) does not. */
function* openOnDeno(
  open: Opener,
  path: string,
  flags: number,
  mode: number,
): Steps<SystemFile> {
  if (has(flags, O.PATH)) flags &= O.PATH | O.DIRECTORY | O.NOFOLLOW;
  if (!has(flags, O.CREAT)) flags &= ~O.EXCL;
  const isReadOnly = (flags & O.ACCMODE) === O.RDONLY;
  const truncatesLater = has(flags, O.TRUNC) && (isReadOnly || has(flags, O.APPEND));
  const first = truncatesLater ? flags & ~O.TRUNC : flags;
  const file = isReadOnly
    ? yield* openToRead(open, path, first & ~O.APPEND, mode)
    : yield* open(path, first, mode);
  if (!truncatesLater && (flags & O.ACCMODE) !== O.RDWR) return file;
  const openAgain = (again: number) => open(path, again, mode);
  return yield* orClose(file, finishOnDeno(file, flags, truncatesLater, openAgain));
}

/** The part of `openOnDeno` that needs the file to be opened a second time. */
function* finishOnDeno(
  file: SystemFile,
  flags: number,
  truncates: boolean,
  openAgain: (flags: number) => Steps<SystemFile>,
): Steps<SystemFile> {
  const access = flags & O.ACCMODE;
  const { kind, size } = yield* perform(file.status());
  if (kind === "fifo" && access === O.RDWR) return duplex(file, yield* openAgain(O.RDWR));
  if (kind !== "file" || !truncates || has(flags, O.CREAT | O.EXCL)) return file;
  // A file that was just created may have a mode that refuses a second opening.
  if (access !== O.RDONLY && size === 0) return file;
  // Through another handle, because Windows does not let one that appends change the size.
  yield* perform((yield* openAgain(O.WRONLY | O.TRUNC | flags & O.NOFOLLOW)).close());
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
  if (status.kind !== "directory") return status;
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
    const open = !deno || needsFd || flags & ~denoFlags() ? openNodeFile : openDenoFile;
    const file = yield* deno
      ? openOnDeno(open, path, flags, permissions)
      : open(path, flags, permissions);
    const { kind, size } = yield* orClose(file, statusUnlessDirectory(file, path));
    const access = accessOf(flags);
    const settings = {
      readable: access.readable,
      writable: access.writable,
      append: has(flags, O.APPEND),
      isNonBlocking: has(flags, O.NONBLOCK),
      isSeekable: kind === "file",
      path,
      // Java starts an appending channel at the end. open(2) does not, and nor would a reader want it.
      position: append && !access.readable ? size : 0,
      signal,
    };
    return { file: kind === "fifo" ? unblocked(file, flags) : file, settings };
  } catch (error) {
    throw translate(error, "open", path);
  }
}
