/**
 * The errors and types that users of the streams meet, which streams and data export again.
 *
 * @module
 */
export type {
  Reader,
  ReaderSync,
  SignalOptions,
  Sink,
  Source,
  TransferOptions,
  WrapOptions,
  Writer,
  WriterSync,
} from "../contracts.ts";
export {
  BadDescriptorError,
  BrokenPipeError,
  DirectoryAsFileError,
  EOFError,
  FileExistsError,
  FileNotFoundError,
  FormatError,
  InterruptedIOError,
  InvalidValueError,
  IOError,
  LimitError,
  NotSeekableError,
  PermissionError,
  SourceChangedError,
  UTFDataFormatError,
  WouldBlockError,
} from "../errors.ts";
export type { BytesLike } from "../list.ts";
