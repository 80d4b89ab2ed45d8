/** What an error can say beyond its message. */
export interface IOErrorOptions {
  /** The error that led to this one. */
  cause?: unknown;
  /** The file or URL concerned. */
  path?: string;
  /** Where in the input the fault lies, in bytes. */
  offset?: number;
  /** The status of the HTTP response concerned. */
  status?: number;
}

/**
 * The base of every I/O error. `code` is the POSIX name where there is one.
 *
 * @example
 * ```ts
 * import { IOError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new IOError("Cannot write: the disk is full", { code: "ENOSPC" }).code, "ENOSPC");
 * ```
 */
export class IOError extends Error {
  /** The name of the class. */
  override name = "IOError";
  /** The kind of fault, such as `ENOSPC`. */
  readonly code: string;
  /** The file or URL concerned, where known. */
  declare readonly path?: string;
  /** Where in the input the fault lies, in bytes, where known. */
  declare readonly offset?: number;
  /** The status of the HTTP response concerned, if one came. */
  declare readonly status?: number;

  /** Makes an error whose code is `EIO` unless another is given. */
  constructor(message: string, options: IOErrorOptions & { code?: string } = {}) {
    super(message, options);
    this.code = options.code ?? "EIO";
    if (options.path !== undefined) this.path = options.path;
    if (options.offset !== undefined) this.offset = options.offset;
    if (options.status !== undefined) this.status = options.status;
  }
}

/**
 * The input ended before a whole value did.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.throws(() => ByteBuffer.allocate(3).getInt(), { name: "EOFError", wanted: 4, left: 3 });
 * ```
 */
export class EOFError extends IOError {
  /** The name of the class. */
  override name = "EOFError";
  /** How many bytes the read needed, where known. */
  readonly wanted: number | undefined;
  /** How many bytes there were, where known. */
  readonly left: number | undefined;

  /** Makes an error with the code `EOF`. */
  constructor(message: string, options: IOErrorOptions & { wanted?: number; left?: number } = {}) {
    super(message, { ...options, code: "EOF" });
    this.wanted = options.wanted;
    this.left = options.left;
  }
}

/**
 * There is nothing at the path.
 *
 * @example
 * ```ts
 * import { FileNotFoundError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new FileNotFoundError("Cannot open a.bin: no such file").code, "ENOENT");
 * ```
 */
export class FileNotFoundError extends IOError {
  /** The name of the class. */
  override name = "FileNotFoundError";

  /** Makes an error with the code `ENOENT`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "ENOENT" });
  }
}

/**
 * Something is already at the path.
 *
 * @example
 * ```ts
 * import { FileExistsError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new FileExistsError("Cannot create a.bin: it exists").code, "EEXIST");
 * ```
 */
export class FileExistsError extends IOError {
  /** The name of the class. */
  override name = "FileExistsError";

  /** Makes an error with the code `EEXIST`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EEXIST" });
  }
}

/**
 * The path is a directory, and a file was needed.
 *
 * @example
 * ```ts
 * import { DirectoryAsFileError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new DirectoryAsFileError("Cannot open docs: it is a directory").code, "EISDIR");
 * ```
 */
export class DirectoryAsFileError extends IOError {
  /** The name of the class. */
  override name = "DirectoryAsFileError";

  /** Makes an error with the code `EISDIR`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EISDIR" });
  }
}

/**
 * The system, the runtime or the server denies access.
 *
 * @example
 * ```ts
 * import { PermissionError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new PermissionError("Cannot open a.bin: access denied").code, "EACCES");
 * ```
 */
export class PermissionError extends IOError {
  /** The name of the class. */
  override name = "PermissionError";

  /** Makes an error with the code `EACCES`, unless it is given `EPERM`. */
  constructor(message: string, options?: IOErrorOptions & { code?: string }) {
    super(message, { ...options, code: options?.code === "EPERM" ? "EPERM" : "EACCES" });
  }
}

/**
 * The object is closed, or not open in that direction.
 *
 * @example
 * ```ts
 * import { BadDescriptorError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new BadDescriptorError("Cannot read: the stream is closed").code, "EBADF");
 * ```
 */
export class BadDescriptorError extends IOError {
  /** The name of the class. */
  override name = "BadDescriptorError";

  /** Makes an error with the code `EBADF`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EBADF" });
  }
}

/**
 * A well-formed argument that makes no sense here.
 *
 * @example
 * ```ts
 * import { InvalidValueError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new InvalidValueError("Cannot seek: the offset is negative").code, "EINVAL");
 * ```
 */
export class InvalidValueError extends IOError {
  /** The name of the class. */
  override name = "InvalidValueError";

  /** Makes an error with the code `EINVAL`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EINVAL" });
  }
}

/**
 * A pipe, socket or terminal was asked for a position.
 *
 * @example
 * ```ts
 * import { NotSeekableError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new NotSeekableError("Cannot seek: it is a pipe").code, "ESPIPE");
 * ```
 */
export class NotSeekableError extends IOError {
  /** The name of the class. */
  override name = "NotSeekableError";

  /** Makes an error with the code `ESPIPE`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "ESPIPE" });
  }
}

/**
 * Nobody is left to read what is written.
 *
 * @example
 * ```ts
 * import { BrokenPipeError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new BrokenPipeError("Cannot write: the reader has gone").code, "EPIPE");
 * ```
 */
export class BrokenPipeError extends IOError {
  /** The name of the class. */
  override name = "BrokenPipeError";

  /** Makes an error with the code `EPIPE`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EPIPE" });
  }
}

/**
 * A Sync call would have had to wait. It consumed and wrote nothing.
 *
 * @example
 * ```ts
 * import { WouldBlockError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new WouldBlockError("Cannot read yet: await read()").code, "EAGAIN");
 * ```
 */
export class WouldBlockError extends IOError {
  /** The name of the class. */
  override name = "WouldBlockError";

  /** Makes an error with the code `EAGAIN`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EAGAIN" });
  }
}

/**
 * The object was closed while a read was pending.
 *
 * @example
 * ```ts
 * import { InterruptedIOError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new InterruptedIOError("Cannot read: closed meanwhile").code, "EINTR");
 * ```
 */
export class InterruptedIOError extends IOError {
  /** The name of the class. */
  override name = "InterruptedIOError";

  /** Makes an error with the code `EINTR`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EINTR" });
  }
}

/**
 * Bytes are not valid in their encoding, or text cannot be encoded.
 *
 * @example
 * ```ts
 * import { UTFDataFormatError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new UTFDataFormatError("Cannot decode: stray byte 0xff").code, "EILSEQ");
 * ```
 */
export class UTFDataFormatError extends IOError {
  /** The name of the class. */
  override name = "UTFDataFormatError";

  /** Makes an error with the code `EILSEQ`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EILSEQ" });
  }
}

/**
 * The input is not valid in its format.
 *
 * @example
 * ```ts
 * import { FormatError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new FormatError("Cannot read image: bad signature").code, "EBADMSG");
 * ```
 */
export class FormatError extends IOError {
  /** The name of the class. */
  override name = "FormatError";

  /** Makes an error with the code `EBADMSG`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "EBADMSG" });
  }
}

/**
 * The input needs more than a limit allows.
 *
 * @example
 * ```ts
 * import { LimitError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new LimitError("Cannot read line: over 80 bytes").code, "ELIMIT");
 * ```
 */
export class LimitError extends IOError {
  /** The name of the class. */
  override name = "LimitError";

  /** Makes an error with the code `ELIMIT`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "ELIMIT" });
  }
}

/**
 * The object being read was replaced between two reads.
 *
 * @example
 * ```ts
 * import { SourceChangedError } from "@millrace/bytes";
 * import assert from "node:assert/strict";
 *
 * assert.equal(new SourceChangedError("Cannot read: the ETag changed").code, "ESTALE");
 * ```
 */
export class SourceChangedError extends IOError {
  /** The name of the class. */
  override name = "SourceChangedError";

  /** Makes an error with the code `ESTALE`. */
  constructor(message: string, options?: IOErrorOptions) {
    super(message, { ...options, code: "ESTALE" });
  }
}
