/**
 * Numbers and strings in Java's binary formats, over any source or sink.
 *
 * @module
 */
export * from "@millrace/bytes/internal/common";
export type { BufferOptions, LimitOptions, ReadOptions } from "@millrace/streams";
export { utf8Length } from "@millrace/bytes";
export type { CStringOptions, TextOptions } from "./reads/_text.ts";
export type { TypedArray, TypedArrayClass } from "./_arrays.ts";
export type { BitOptions } from "./bit_order.ts";
export * from "./bit_reader.ts";
export * from "./bit_writer.ts";
export type * from "./input.ts";
export * from "./input_stream.ts";
export type * from "./output.ts";
export * from "./output_stream.ts";
export type { Prefix, PrefixedBody, PrefixOptions } from "./writes/_prefixed.ts";
export { decodeModifiedUtf8, encodeModifiedUtf8 } from "./modified_utf8.ts";
