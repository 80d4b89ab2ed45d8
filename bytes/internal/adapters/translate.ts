import {
  BadDescriptorError,
  BrokenPipeError,
  DirectoryAsFileError,
  EOFError,
  FileExistsError,
  FileNotFoundError,
  InterruptedIOError,
  InvalidValueError,
  IOError,
  type IOErrorOptions,
  NotSeekableError,
  PermissionError,
  SourceChangedError,
  WouldBlockError,
} from "../../errors.ts";

const CLASSES: Record<string, new (message: string, options: IOErrorOptions) => IOError> = {
  ENOENT: FileNotFoundError,
  EEXIST: FileExistsError,
  EISDIR: DirectoryAsFileError,
  EACCES: PermissionError,
  EPERM: PermissionError,
  EBADF: BadDescriptorError,
  EINVAL: InvalidValueError,
  ESPIPE: NotSeekableError,
  EPIPE: BrokenPipeError,
  EAGAIN: WouldBlockError,
  EINTR: InterruptedIOError,
  ESTALE: SourceChangedError,
};

/** Deno's errors that may come without a code, by class name or by errno. */
const DENO_CODES: Record<string, string> = {
  NotFound: "ENOENT",
  NotCapable: "EACCES",
  PermissionDenied: "EACCES",
  BadResource: "EBADF",
  BrokenPipe: "EPIPE",
  Interrupted: "EINTR",
  WouldBlock: "EAGAIN",
  Busy: "EBUSY",
  NotSupported: "ENOTSUP",
  6: "ENXIO",
  26: "ETXTBSY",
  27: "EFBIG",
  29: "ESPIPE",
};

function denoCode(name: string | undefined, text: string): string {
  const errno = /os error (\d+)/.exec(text)?.[1];
  // One class stands for both kinds of denial.
  if (name === "PermissionDenied" && errno === "1") return "EPERM";
  return DENO_CODES[name ?? ""] ?? DENO_CODES[errno ?? ""] ?? "EIO";
}

/** Makes the error class that goes with a POSIX code. */
export function errorFor(code: string, message: string, options: IOErrorOptions = {}): IOError {
  const fields = { ...options, code };
  return new (CLASSES[code] ?? IOError)(message, fields);
}

/** The POSIX code for an HTTP status that is not a success. */
export function codeForStatus(status: number): string {
  if (status === 401 || status === 403) return "EACCES";
  return status === 404 || status === 410 ? "ENOENT" : "EIO";
}

/** Turns what a runtime, source or sink threw into an `IOError`. `action` follows "Cannot". */
export function translate(cause: unknown, action: string, path?: string): IOError {
  if (cause instanceof IOError) return cause;
  const error: { name?: string; code?: string; message?: string; path?: string } = Object(cause);
  const text = String(error.message ?? cause);
  const code = /^E[A-Z\d]+$/.test(error.code ?? "") ? error.code! : denoCode(error.name, text);
  const message = `Cannot ${action}${path === undefined ? "" : ` ${path}`}: ${text}`;
  return errorFor(code, message, { cause, path: path ?? error.path });
}

/** The error for a call on something closed. */
export function closedError(call: string, what = "stream"): BadDescriptorError {
  return new BadDescriptorError(`Cannot ${call}: the ${what} is closed`);
}

/** The error for a read that was pending when its stream or channel closed. */
export function interruptedError(what = "stream"): InterruptedIOError {
  return new InterruptedIOError(`Cannot finish reading: the ${what} was closed`);
}

/** The error for a call that would overlap or overtake another. */
export function busyError(call: string): IOError {
  return new IOError(`Cannot ${call}: an earlier call is pending; await it first`, {
    code: "EBUSY",
  });
}

/** The error for a value that the input ends within. `action` follows "Cannot". */
export function eofError(action: string, offset: number, wanted: number, left: number): EOFError {
  const message = `Cannot ${action} at offset ${offset}: ${left} of ${wanted} bytes left`;
  return new EOFError(message, { offset, wanted, left });
}
