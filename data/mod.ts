/**
 * Numbers and strings in Java's binary formats, over any source or sink.
 *
 * @module
 */
export * from "@millrace/bytes/internal/common";
export type { BufferOptions, LimitOptions, ReadOptions } from "@millrace/streams";
export type { CStringOptions } from "./_reads.ts";
export type { TypedArray } from "./_arrays.ts";
export type { BitOptions } from "./bit_order.ts";
export * from "./bit_reader.ts";
export * from "./bit_writer.ts";
export type * from "./input.ts";
export * from "./input_stream.ts";
export type * from "./output.ts";
export * from "./output_stream.ts";
export { decodeModifiedUtf8, encodeModifiedUtf8 } from "./modified_utf8.ts";
