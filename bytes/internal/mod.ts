/**
 * What the other millrace modules build on. It is not part of the public API.
 *
 * @module
 */
export {
  adviceFor,
  type ExtraCalls,
  extraCalls,
  ignore,
  type Input,
  isOwn,
  LIBRARY,
  type Output,
} from "./adapters/shapes.ts";
export { joinBatch } from "./adapters/chunks.ts";
export * from "./checks/arguments.ts";
export * from "./checks/values.ts";
export * from "./async/cleanup.ts";
export * from "./async/conduit.ts";
export * from "./text/decode.ts";
export * from "./text/decode_utf8.ts";
export { decodeLatin1 } from "./text/latin1.ts";
export * from "./text/short_strings.ts";
export * from "./search/delimiter.ts";
export * from "./text/encode.ts";
export * from "./floats.ts";
export { nativeSearch } from "./search/index_of.ts";
export * from "./heap.ts";
export * from "./async/hooks.ts";
export * from "./async/in_use.ts";
export * from "./node_buffer.ts";
export * from "./async/queue.ts";
export * from "./checks/realms.ts";
export * from "./adapters/sink.ts";
export * from "./adapters/source.ts";
export * from "./async/steps.ts";
export * from "./async/task.ts";
export * from "./async/transfer.ts";
export * from "./adapters/translate.ts";
export {
  checkWellFormed,
  type Memory,
  mostUtf8,
  putAscii,
  putUtf8,
  utf8Length,
} from "./text/utf8.ts";
export { bytesInMemory, payloadOf, viewOf } from "./checks/views.ts";
