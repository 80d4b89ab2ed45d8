/**
 * What the other millrace modules build on. It is not part of the public API.
 *
 * @module
 */
export {
  type Abilities,
  abilities,
  adviceFor,
  ignore,
  type Input,
  type Output,
} from "./adapter.ts";
export * from "./arguments.ts";
export * from "./checks.ts";
export * from "./cleanup.ts";
export * from "./conduit.ts";
export * from "./decode.ts";
export * from "./decode_utf8.ts";
export * from "./delimiter.ts";
export * from "./encode.ts";
export * from "./floats.ts";
export * from "./heap.ts";
export * from "./hooks.ts";
export * from "./loans.ts";
export * from "./node_buffer.ts";
export * from "./queue.ts";
export * from "./realms.ts";
export * from "./sink.ts";
export * from "./source.ts";
export * from "./steps.ts";
export * from "./task.ts";
export * from "./transfer.ts";
export * from "./translate.ts";
export { checkWellFormed, type Memory, mostUtf8, putAscii, putUtf8, utf8Length } from "./utf8.ts";
export { bytesInMemory, payloadOf, viewOf } from "./views.ts";
