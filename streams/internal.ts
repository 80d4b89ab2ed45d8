/**
 * What `@millrace/data` builds on. It is not part of the public API.
 *
 * @module
 */
export * from "./core/_input_buffer.ts";
export * from "./core/_keys.ts";
export * from "./core/_output_buffer.ts";
export { BYTES_ONLY, READ_ALL_LIMIT } from "./core/_reads.ts";
export * from "./core/_retry.ts";
export type { InputBelow, SharedPosition } from "./core/_supply.ts";
export { isPlainFilter } from "./core/filter_input.ts";
export { bufferSizeOf } from "./core/peekable_input.ts";
export * from "./gzip/_compressor.ts";
