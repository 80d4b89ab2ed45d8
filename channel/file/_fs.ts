/** The part of `node:fs` in use here, spelled out so that no Node types have to be installed. */
import type { Call } from "./_system.ts";

/** The part of a file's status that is used. */
export interface Stats
  extends Record<"size" | "mode" | "uid" | "gid" | "atimeMs" | "mtimeMs", number> {
  isFile(): boolean;
  isDirectory(): boolean;
  isFIFO(): boolean;
  isSymbolicLink(): boolean;
}

type ByNumber = "close" | "fchmod" | "fchown" | "fdatasync" | "fsync" | "ftruncate";
type ByPath = "access" | "chmod" | "link" | "mkdir" | "rename" | "rmdir" | "unlink" | "utimes";

/** What each call gives. */
export interface Results extends Record<ByNumber | ByPath | "writeFile", void> {
  fstat: Stats;
  lstat: Stats;
  open: number;
  read: number;
  readdir: string[];
  readlink: string;
  realpath: string;
  stat: Stats;
  statfs: { bsize: number; frsize?: number; blocks: number; bfree: number; bavail: number };
  write: number;
}

export type Name = keyof Results;
type Method = (...args: unknown[]) => unknown;

export interface Fs extends Record<Name | `${Name}Sync`, Method & { native?: Method }> {
  promises: Record<Name, Method>;
  constants: Record<string, number | undefined>;
}

interface NodeProcess {
  platform?: string;
  arch?: string;
  getBuiltinModule?(name: string): unknown;
}

/** Gives the `process` global, if there is one. */
export function nodeProcess(): NodeProcess | undefined {
  return (globalThis as { process?: NodeProcess }).process;
}

/** Gives one of the runtime's own modules, or `undefined` if it lacks that one. */
export function builtin<T>(name: string): T {
  return nodeProcess()?.getBuiltinModule?.(name) as T;
}

/** One call of `fs`. Its async form takes a callback, since only that form takes a file's number. */
export function fsCall<K extends Name>(fs: Fs, name: K, ...args: unknown[]): Call<Results[K]> {
  return {
    sync: () => fs[`${name as Name}Sync`](...args) as Results[K],
    async: () =>
      new Promise((resolve, reject) => {
        fs[name](...args, (error: unknown, value: Results[K]) =>
          error ? reject(error) : resolve(value));
      }),
  };
}
