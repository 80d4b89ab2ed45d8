/**
 * What the other millrace modules build on. It is not part of the public API.
 *
 * @module
 */
export * from "./checks.ts";
export * from "./cleanup.ts";
export * from "./decode.ts";
export * from "./encode.ts";
export * from "./floats.ts";
export * from "./matcher.ts";
export * from "./queue.ts";
export * from "./sink.ts";
export { type Abilities, abilities, type Input, toInput } from "./source.ts";
export * from "./steps.ts";
export * from "./task.ts";
export * from "./transfer.ts";
export * from "./translate.ts";
export { bytesInMemory, payloadOf, viewOf } from "./views.ts";
