/**
 * Reads tar archives from any source and writes them to any sink, in constant memory.
 *
 * @module
 */
export * from "./entry.ts";
export * from "./input_stream.ts";
export * from "./output_stream.ts";
