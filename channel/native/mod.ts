/**
 * A file channel that calls the C library, for real memory mappings and for range locks that a JVM
 * sees. `NativeFileChannel` says what each runtime needs for that.
 *
 * @module
 */
export * from "./buffer.ts";
export * from "./channel.ts";
export * from "./lock.ts";
