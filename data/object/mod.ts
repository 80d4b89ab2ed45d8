/**
 * Java's serialized objects, read and written as inert data.
 *
 * @module
 */
export * from "@millrace/bytes/internal/common";
export type { PrimitiveArray } from "./_java_types.ts";
export type { ObjectDepthOptions, ObjectLimits } from "./_protocol.ts";
export type * from "./converter.ts";
export * from "./java_class.ts";
export * from "./java_values.ts";
export * from "./input_stream.ts";
export * from "./output_stream.ts";
export * from "./to_java.ts";
export * from "./to_js.ts";
