/** The calls of `node:fs` that replacing a file needs, some of which take a file's number. */
import { type Steps, translate, twin } from "@millrace/bytes/internal";
import { builtin } from "./_node.ts";

/** Who may do what with a file. */
export interface Rights {
  uid: number;
  gid: number;
  mode: number;
}

/** What each call gives. */
interface Results {
  close: void;
  fchmod: void;
  fchown: void;
  fstat: Rights;
  fsync: void;
  link: void;
  lstat: Rights & { isFile(): boolean; isDirectory(): boolean; isSymbolicLink(): boolean };
  open: number;
  readlink: string;
  rename: void;
  stat: Results["lstat"];
  unlink: void;
}

type Fs =
  & Record<keyof Results | `${keyof Results}Sync`, (...args: unknown[]) => unknown>
  & { constants: Record<string, number | undefined> };

const fs = () => builtin<Fs>("node:fs");

/** Makes one call. The runtime must be known to have files. */
export function* call<K extends keyof Results>(name: K, ...args: unknown[]): Steps<Results[K]> {
  const start = (done: (value: unknown) => void, fail: (error: unknown) => void) =>
    fs()[name](...args, (error: unknown, value: unknown) => error ? fail(error) : done(value));
  try {
    const result = yield* twin(() => fs()[`${name}Sync`](...args), () => new Promise(start));
    return result as Results[K];
  } catch (error) {
    throw translate(error, name);
  }
}

/** Opens `path` for the time that `use` takes. It follows no link there, and waits for no FIFO. */
export function* withNumber(
  path: string,
  access: "O_RDONLY" | "O_WRONLY",
  use?: (fd: number) => Steps<unknown>,
): Steps<void> {
  const { [access]: direction = 0, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = fs().constants;
  const fd = yield* call("open", path, direction | O_NOFOLLOW | O_NONBLOCK);
  try {
    if (use) yield* use(fd);
  } finally {
    yield* call("close", fd);
  }
}
