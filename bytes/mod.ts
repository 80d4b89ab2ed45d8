/**
 * Byte containers, the errors, and the contracts that every millrace module reads and writes by.
 *
 * @module
 */
export * from "./buffer.ts";
export { ByteBufferView, type ViewArray } from "./buffer_view.ts";
export { ByteList, type BytesLike } from "./list.ts";
export { utf8Length } from "./internal/text/utf8.ts";
export type * from "./contracts.ts";
export * from "./errors.ts";
