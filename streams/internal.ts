/**
 * What `@millrace/data` builds on. It is not part of the public API.
 *
 * @module
 */
export * from "./core/_input_buffer.ts";
export * from "./core/_keys.ts";
export * from "./core/_output_buffer.ts";
export { needUpTo, tokenLimitOf } from "./core/_peeks.ts";
export * from "./core/_pin.ts";
export { BYTES_ONLY, checkCount, READ_ALL_LIMIT, targetOf } from "./core/_reads.ts";
export * from "./core/_retry.ts";
export * from "./core/_run_read.ts";
export * from "./core/_run_write.ts";
export { type InputBelow, NOT_NEEDED, type SharedPosition } from "./core/_supply.ts";
export { isPlainFilter } from "./core/filter_input.ts";
export { bufferSizeOf } from "./core/peekable_input.ts";
export * from "./gzip/_compressor.ts";
