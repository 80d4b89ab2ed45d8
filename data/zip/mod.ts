/**
 * Reads zip archives by their directory or as a stream, and writes them to any sink.
 *
 * @module
 */
export type { ZipSource } from "./directory/_archive.ts";
export type { ZipMethod, ZipReadOptions } from "./_options.ts";
export * from "./entry.ts";
export * from "./file.ts";
export * from "./input_stream.ts";
export * from "./output_stream.ts";
