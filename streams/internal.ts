/**
 * What `@millrace/data` builds on. It is not part of the public API.
 *
 * @module
 */
export * from "./core/reading/_input_buffer.ts";
export * from "./core/_keys.ts";
export * from "./core/writing/_output_buffer.ts";
export { needUpTo, tokenLimitOf } from "./core/reading/_peeks.ts";
export * from "./core/reading/_pin.ts";
export {
  BYTES_ONLY,
  checkCount,
  NEXT_BYTE,
  READ_ALL_LIMIT,
  targetOf,
} from "./core/reading/_reads.ts";
export * from "./core/reading/_read.ts";
export * from "./core/reading/_retry.ts";
export * from "./core/reading/_wait.ts";
export * from "./core/reading/_run_read.ts";
export * from "./core/writing/_run_write.ts";
export { type InputBelow, NOT_NEEDED, type SharedPosition } from "./core/reading/_supply.ts";
export { isPlainFilter } from "./core/filter_input.ts";
export { bufferSizeOf } from "./core/peekable_input.ts";
export * from "./gzip/_compressor.ts";
