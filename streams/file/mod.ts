/**
 * Unbuffered streams over files, and over any other channel or descriptor.
 *
 * @module
 */
export * from "./input.ts";
export * from "./output.ts";
