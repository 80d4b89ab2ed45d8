/**
 * What `@millrace/data` builds on. It is not part of the public API.
 *
 * @module
 */
export * from "./gzip/_keys.ts";
export * from "./core/_input_buffer.ts";
export * from "./core/_keys.ts";
export * from "./core/_output_buffer.ts";
export { limitError, need, READ_ALL_LIMIT } from "./core/_reads.ts";
export { bufferSizeOf } from "./core/peekable_input.ts";
