/**
 * Streams that compress and expand Zstandard data, with the runtime's own codec.
 *
 * @module
 */
export * from "./input.ts";
export * from "./output.ts";
