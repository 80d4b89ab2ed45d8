/**
 * Streams that compress and expand gzip, zlib and raw deflate data, and CRC-32.
 *
 * @module
 */
export type { FlushMode } from "./_compressor.ts";
export type { DeflateFormat } from "./_formats.ts";
export type { ByteCounts } from "./_native_handle.ts";
export * from "./crc32.ts";
export * from "./deflater.ts";
export * from "./deflater_output.ts";
export * from "./inflater.ts";
export * from "./inflater_input.ts";
