/**
 * The java.io streams, and text, over any source or sink. Loads only `@millrace/bytes`.
 *
 * @module
 */
export * from "@millrace/bytes/internal/common";
export type { LimitOptions, ReadOptions } from "./core/reading/_reads.ts";
export { BufferedInputStream } from "./buffered_input.ts";
export { type BufferOptions, PeekableInputStream } from "./core/peekable_input.ts";
export * from "./buffered_output.ts";
export * from "./byte_array_input.ts";
export * from "./byte_array_output.ts";
export { FilterInputStream } from "./core/filter_input.ts";
export * from "./core/filter_output.ts";
export * from "./core/input.ts";
export * from "./core/output.ts";
export * from "./limited_input.ts";
export * from "./line_number_input.ts";
export * from "./piped.ts";
export * from "./text/print.ts";
export * from "./pushback_input.ts";
export * from "./sequence_input.ts";
export * from "./text/tokenizer.ts";
export * from "./string_buffer_input.ts";
export * from "./tee_input.ts";
export * from "./text/reader.ts";
export * from "./text/writer.ts";
