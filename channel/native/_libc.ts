/** The functions of the C library that are used. Their numbers are the same on x64 and arm64. */
import { errorFor } from "@millrace/bytes/internal";
import { builtin } from "../file/_fs.ts";
import { type CFunction, type CType, type Ffi, loadFfi } from "./_ffi.ts";

/** Each function's result, and then its parameters. */
const SIGNATURES = {
  copy_file_range: ["long", "int", "bytes", "int", "bytes", "long", "int"],
  fallocate: ["int", "int", "int", "long", "long"],
  fcntl: ["int", "int", "int", "bytes"],
  flock: ["int", "int", "int"],
  getpagesize: ["int"],
  mmap: ["long", "long", "long", "int", "int", "int", "long"],
  msync: ["int", "long", "long", "int"],
  munmap: ["int", "long", "long"],
} satisfies Record<string, [CType, ...CType[]]>;

type Name = keyof typeof SIGNATURES;

/** A call's result, or the name of its `errno`, such as `"EAGAIN"`. */
export type Outcome = number | string;

/** The C library, once it is loaded. */
export interface Libc {
  /** Makes a call. Every `long` is given as a number: Linux hands out no address past 2^48. */
  call(name: Name, ...args: (number | Uint8Array)[]): Outcome;
  /** Wraps memory without copying or owning it. */
  view(address: number, length: number): ArrayBuffer;
}

let loaded: Libc | undefined;

function bindAll(ffi: Ffi): Libc {
  const { errno } = builtin<{ constants: { errno: Record<string, number> } }>("node:os").constants;
  const spell = (type: CType) => ffi.types[type];
  const functions: Partial<Record<Name, CFunction>> = {};
  return {
    call(name, ...args) {
      const [result, ...parameters] = SIGNATURES[name];
      const run = functions[name] ??= ffi.bind(name, spell(result), parameters.map(spell));
      const values = args.map((arg, i) => parameters[i] === "long" ? BigInt(arg as number) : arg);
      const value = Number(run(...values));
      if (value !== -1) return value;
      const number = ffi.errno();
      // Sorted, so that EAGAIN and ENOTSUP come before their other names.
      return Object.keys(errno).sort().find((code) => errno[code] === number) ?? "EIO";
    },
    view: (address, length) => ffi.view(BigInt(address), length),
  };
}

/** Gives the C library, which the first call loads. */
export function libc(): Libc {
  return loaded ??= bindAll(loadFfi());
}

/** Gives a call's result, or throws its failure. `action` follows "Cannot". */
export function orThrow(outcome: Outcome, action: string, path?: string): number {
  if (typeof outcome === "number") return outcome;
  throw errorFor(outcome, `Cannot ${action} ${path}: the system answered ${outcome}`, { path });
}

/** Lays out 64-bit integers for a function that takes their address. */
export function longs(...values: number[]): Uint8Array {
  return new Uint8Array(BigInt64Array.from(values, BigInt).buffer);
}
