/**
 * A file channel that calls the C library, for real memory mappings and for range locks that a JVM
 * sees. It needs Linux on x64 or arm64.
 *
 * @module
 */
export * from "./buffer.ts";
export * from "./channel.ts";
export * from "./lock.ts";
