/**
 * Java's serialized objects, read and written as inert data.
 *
 * @module
 */
export * from "@millrace/bytes/internal/common";
export type { PrimitiveArray } from "./_java_types.ts";
export type { ObjectDepthOptions, ObjectLimits } from "./_protocol.ts";
export type * from "./converting/converter.ts";
export * from "./java_class.ts";
export * from "./java_values.ts";
export * from "./reading/input_stream.ts";
export * from "./writing/output_stream.ts";
export * from "./converting/to_java.ts";
export * from "./converting/to_js.ts";
