/**
 * The POSIX descriptor table, over any channel: open, dup, dup2, pipe, fork, lseek and mounts.
 *
 * @module
 */
export type { Payload } from "./_open_file.ts";
export type { MountOpener } from "./_opening.ts";
export * from "./entry.ts";
export * from "./constants.ts";
export * from "./table.ts";
export * from "./mode_flags.ts";
