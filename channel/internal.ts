/**
 * What the higher millrace modules build on. It is not part of the public API.
 *
 * @module
 */
import type { Steps } from "@millrace/bytes/internal";
import { opening } from "./_keys.ts";
import { FileChannel } from "./file/channel.ts";

export * from "./_keys.ts";
export { isWindows, pathOf } from "./file/_path_names.ts";
export { Replacement } from "./file/_replacement.ts";
export * from "./file/_stdio.ts";
export { isSameTag } from "./remote/_http_fields.ts";
export * from "./_state.ts";
export { gather } from "./_vectors.ts";

/** Opens a file as open(2) does, with Linux's `O_*` numbers, except that a directory is refused. */
export function openWithFlags(path: string, flags: number, mode?: number): Steps<FileChannel> {
  return FileChannel[opening](path, flags, { mode });
}
