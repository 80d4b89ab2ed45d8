/**
 * A file channel that calls the C library, for real memory mappings and for range locks that a JVM
 * sees. It needs Linux on x64 or arm64.
 *
 * Deno needs `--allow-ffi`, and Bun and Node 26 need nothing more. An older Node calls C through
 * koffi, which is not installed with this package: run `npm install koffi`.
 *
 * @module
 */
export * from "./buffer.ts";
export * from "./channel.ts";
export * from "./lock.ts";
