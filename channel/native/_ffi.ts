/** One way to call the C library, over the four that the runtimes have. */
import { IOError, PermissionError } from "@millrace/bytes";
import { builtin, nodeProcess } from "../file/_fs.ts";

/** A C type. A `long` also serves for an address, a size or an offset. */
export type CType = "int" | "long" | "bytes";

/** A C function. It takes a `long` as a bigint, and may give one as a number. */
export type CFunction = (...args: (number | bigint | Uint8Array)[]) => number | bigint;

/** What a runtime's foreign function interface is used for. */
export interface Ffi {
  /** How it spells each type. */
  types: Record<CType, string>;
  bind(name: string, result: string, parameters: string[]): CFunction;
  /** Wraps memory without copying or owning it. */
  view(address: bigint, length: number): ArrayBuffer;
  /** Gives the `errno` of the last call. */
  errno(): number;
}

type Open<K extends string> = (
  path: string,
  symbols: object,
) => Record<K, Record<string, CFunction>>;

interface DenoFfi {
  dlopen: Open<"symbols">;
  UnsafePointer: { create(address: bigint): unknown };
  UnsafePointerView: { getArrayBuffer(pointer: unknown, length: number): ArrayBuffer };
}

interface BunFfi {
  dlopen: Open<"symbols">;
  toArrayBuffer(address: number, offset: number, length: number): ArrayBuffer;
}

interface NodeFfi {
  dlopen: Open<"functions">;
  toArrayBuffer(address: bigint, length: number, copy: boolean): ArrayBuffer;
}

type Koffi = Pick<Ffi, "view" | "errno"> & { load(path: string): { func: Ffi["bind"] } };
type NodeModule = { createRequire(url: string): (name: "koffi") => Koffi };

const LIBC = "libc.so.6";

/** Adds `errno`, which is read from memory because one more call could change it. */
function withErrno(ffi: Omit<Ffi, "errno">): Ffi {
  const address = ffi.bind("__errno_location", ffi.types.long, [])();
  const cell = new DataView(ffi.view(BigInt(address), 4));
  return { ...ffi, errno: () => cell.getInt32(0, true) };
}

function denoFfi({ dlopen, UnsafePointer, UnsafePointerView }: DenoFfi): Ffi {
  // Throws now if `--allow-ffi` lists paths: that is enough for dlopen, but not for a pointer.
  UnsafePointer.create(1n);
  return withErrno({
    types: { int: "i32", long: "i64", bytes: "buffer" },
    bind: (name, result, parameters) =>
      dlopen(LIBC, { [name]: { result, parameters } }).symbols[name]!,
    view: (address, length) =>
      UnsafePointerView.getArrayBuffer(UnsafePointer.create(address), length),
  });
}

function bunFfi({ dlopen, toArrayBuffer }: BunFfi): Ffi {
  return withErrno({
    types: { int: "i32", long: "i64", bytes: "ptr" },
    bind: (name, returns, args) => dlopen(LIBC, { [name]: { returns, args } }).symbols[name]!,
    view: (address, length) => toArrayBuffer(Number(address), 0, length),
  });
}

function nodeFfi({ dlopen, toArrayBuffer }: NodeFfi): Ffi {
  return withErrno({
    types: { int: "int32", long: "int64", bytes: "buffer" },
    bind: (name, result, args) =>
      dlopen(LIBC, { [name]: { return: result, arguments: args } }).functions[name]!,
    view: (address, length) => toArrayBuffer(address, length, false),
  });
}

function koffiFfi(): Ffi {
  // Required, not imported: `openSync` cannot wait, and a bundler must not look for the package.
  const { createRequire } = builtin<NodeModule>("node:module");
  const { load, view, errno } = createRequire(import.meta.url)("koffi");
  const library = load(LIBC);
  const types = { int: "int32", long: "int64", bytes: "void *" };
  return { types, bind: (...signature) => library.func(...signature), view, errno };
}

/** Finds this runtime's way to call C, or says what is missing. */
export function loadFfi(): Ffi {
  const refuse = (reason: string, cause?: unknown) =>
    new IOError(`Cannot open a native channel: ${reason}`, { code: "ENOTSUP", cause });
  const deny = (flag: string, cause: unknown) =>
    new PermissionError(`Cannot open a native channel: run again with ${flag}`, { cause });
  const { platform, arch } = nodeProcess() ?? {};
  if (platform !== "linux" || (arch !== "x64" && arch !== "arm64")) {
    const here = platform ? `, not ${platform} on ${arch}` : "";
    throw refuse(`that needs Linux on x64 or arm64${here}`);
  }
  if (!builtin("node:fs")) throw refuse("that needs Deno, Bun, or Node 20.16 or later");
  const { Deno, Bun } = globalThis as { Deno?: DenoFfi; Bun?: unknown };
  try {
    if (Deno) return denoFfi(Deno);
    if (Bun) return bunFfi(builtin("bun:ffi"));
    const ffi = builtin<NodeFfi | undefined>("node:ffi");
    return ffi ? nodeFfi(ffi) : koffiFfi();
  } catch (cause) {
    const { name, code, message } = cause as Error & { code?: string };
    if (name === "NotCapable") throw deny("--allow-ffi, without a list of paths", cause);
    if (code === "ERR_ACCESS_DENIED" && /ffi\b/.test(message)) throw deny("--allow-ffi", cause);
    if (code === "ERR_DLOPEN_DISABLED") throw deny("--allow-addons", cause);
    if (code !== "MODULE_NOT_FOUND") throw refuse(message, cause);
    throw refuse("this Node has no node:ffi, so run `npm install koffi`", cause);
  }
}
