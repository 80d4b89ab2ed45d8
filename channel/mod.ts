/**
 * NIO's channels: files, memory, pipes, blobs, OPFS, HTTP ranges and uploads, behind one interface.
 *
 * @module
 */
export type { DenoFile } from "./file/_deno.ts";
export type { FileOpenOptions } from "./file/_options.ts";
export type { PathLike } from "./file/_path_names.ts";
export type { Buffers } from "./_vectors.ts";
export * from "./base.ts";
export * from "./mapped_byte_buffer.ts";
export * from "./memory.ts";
export * from "./seekable.ts";
export * from "./remote/blob.ts";
export * from "./file/channel.ts";
export * from "./file/path.ts";
export * from "./remote/http.ts";
export * from "./null.ts";
export * from "./opfs.ts";
export * from "./pipe.ts";
export * from "./remote/range.ts";
export * from "./upload/channel.ts";
export * from "./readable.ts";
export * from "./writable.ts";
