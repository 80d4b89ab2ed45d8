import {
  BadDescriptorError,
  type SignalOptions,
  type Sink,
  type Source,
  type WrapOptions,
} from "@millrace/bytes";
import {
  BOOLEAN,
  busyError,
  checkLimit,
  checkOptions,
  checkType,
  closedError,
  interruptAll,
  kindOf,
  runAsync,
  runSync,
  type Steps,
  type Task,
} from "@millrace/bytes/internal";
import { type Channel, type PathLike, pipe } from "@millrace/channel";
import { openWithFlags, pathOf, stdioChannel } from "@millrace/channel/internal";
import { abandonable, type MountOpener, openMounted, openNull, resolve } from "./_opening.ts";
import { closeUnlessHeld, OpenFile } from "./_open_file.ts";
import { Slots } from "./_slots.ts";
import { ChannelDescriptor } from "./entry.ts";
import { type FlagsLike, ModeFlags } from "./mode_flags.ts";

/** Options of a {@linkcode DescriptorTable}. */
export interface DescriptorTableOptions {
  /** The directory that relative paths start from. The process's by default. */
  cwd?: PathLike;
  /** Numbers stay below this, as with `RLIMIT_NOFILE`. There is no limit by default. */
  limit?: number;
  /** Start with the process's standard streams as 0, 1 and 2. False by default. */
  stdio?: boolean;
}

/** Options of opening a descriptor. `signal` cancels the descriptor's calls. */
export interface DescriptorOpenOptions extends SignalOptions {
  /** The permissions of a new file, before the umask. `0o666` by default. */
  mode?: number;
}

/**
 * A POSIX descriptor table: small numbers for open files, given out lowest first. The numbers are
 * the table's own, not the operating system's.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { DescriptorTable } from "@millrace/descriptor";
 * import assert from "node:assert/strict";
 *
 * await using table = new DescriptorTable();
 * const [readEnd, writeEnd] = table.pipe();
 * writeEnd.dup2(7);
 * await table.get(7).write(ByteList.from("hello"));
 * const received = new ByteList();
 * await readEnd.read(100, received);
 * assert.equal(received.toString(), "hello");
 * ```
 */
export class DescriptorTable implements Iterable<ChannelDescriptor> {
  #slots: Slots<ChannelDescriptor>;
  #opens = new Set<Task>();
  #cwd: string | undefined;
  #mounts = new Map<string, MountOpener>();

  /** Makes a table that is empty, unless `stdio` is true. */
  constructor(options: DescriptorTableOptions = {}) {
    checkOptions(options, "{ limit: 1024 } or so", { stdio: BOOLEAN });
    const { cwd, limit = Infinity, stdio = false } = options;
    if (checkLimit("the limit", limit) < 3 && stdio) {
      throw new RangeError(`Cannot use ${limit} as the limit: the standard streams need 3`);
    }
    this.#slots = new Slots(limit);
    this.cwd = cwd;
    if (stdio) { for (const fileno of [0, 1, 2] as const) this.attach(stdioChannel(fileno)); }
  }

  /** The directory that relative paths start from, or `undefined` for the process's. */
  get cwd(): string | undefined {
    return this.#cwd;
  }

  set cwd(cwd: PathLike | undefined) {
    this.#cwd = cwd === undefined ? undefined : pathOf(cwd);
  }

  /** Numbers stay below this. */
  get limit(): number {
    return this.#slots.limit;
  }

  /** Whether `close` has yet to be called. */
  get isOpen(): boolean {
    return this.#slots.isOpen;
  }

  /** Opens a file, as open(2) does. It takes its number at the call, not when it finishes. */
  open(
    path: PathLike,
    flags: FlagsLike = "r",
    options?: DescriptorOpenOptions,
  ): Promise<ChannelDescriptor> {
    const signal = options?.signal;
    return runAsync(this.#open(path, flags, options), { signal, group: this.#opens });
  }

  /** Sync twin of {@linkcode open}. */
  openSync(
    path: PathLike,
    flags: FlagsLike = "r",
    options?: DescriptorOpenOptions,
  ): ChannelDescriptor {
    options?.signal?.throwIfAborted();
    return runSync(this.#open(path, flags, options), "open");
  }

  /**
   * Gives a number to a channel, a source or a sink. The flags follow from what it can do, and
   * `flags` can narrow them or add `O_APPEND`. A descriptor, of any table, is duplicated. A file
   * stream or a `RandomAccessFile` shares its channel and position, and closes with the last number.
   */
  attach(
    target: Channel | Source | Sink,
    flags?: FlagsLike,
    options?: WrapOptions,
  ): ChannelDescriptor {
    const slots = this.#slots;
    const fileno = slots.reserve("attach");
    try {
      const file = ChannelDescriptor["~describe"]("check the flags", target, flags, options);
      return new ChannelDescriptor(slots, fileno, file);
    } catch (error) {
      slots.free(fileno);
      throw error;
    }
  }

  /** Gives the descriptor with that number, or throws `BadDescriptorError`. */
  get(fileno: number): ChannelDescriptor {
    const descriptor = this.#slots.find(checkType("number", "a descriptor number", fileno));
    if (descriptor) return descriptor;
    throw new BadDescriptorError(`Cannot get descriptor ${fileno}: it is not open`);
  }

  /** Whether a descriptor has that number. */
  has(fileno: number): boolean {
    return this.#slots.find(fileno) !== undefined;
  }

  /** Makes a pipe within this process, and gives its read end and its write end. */
  pipe(options?: { capacity?: number }): [ChannelDescriptor, ChannelDescriptor] {
    const [source, sink] = pipe(options);
    const readEnd = this.attach(source);
    try {
      return [readEnd, this.attach(sink)];
    } catch (error) {
      readEnd.closeSync();
      throw error;
    }
  }

  /**
   * Sends paths that start with `prefix` to `open`, in place of the file system. The longest prefix
   * wins. Paths are matched as text, so `open` may be given `..`.
   */
  mount(prefix: string, open: MountOpener): void {
    if (typeof open !== "function") {
      throw new TypeError(`Cannot mount ${kindOf(open)}: expected a function that gives a channel`);
    }
    this.#mounts.set(checkType("string", "a prefix", prefix), open);
  }

  /** Removes a mount, and says whether there was one. What it opened stays open. */
  unmount(prefix: string): boolean {
    return this.#mounts.delete(prefix);
  }

  /** Makes a table with a duplicate of each descriptor, and the same directory, limit and mounts. */
  fork(): DescriptorTable {
    this.#slots.checkOpen("fork");
    const child = new DescriptorTable({ cwd: this.#cwd, limit: this.limit });
    child.#mounts = new Map(this.#mounts);
    for (const descriptor of this) descriptor["~copyTo"](child.#slots);
    return child;
  }

  /** Closes every descriptor, even if one fails, and ends pending opens. Throws the first error. */
  async close(): Promise<void> {
    // All at once: a write to a full pipe ends only when the read end has closed too.
    const results = await Promise.allSettled(this.#shut().map((each) => each["~release"]()));
    await Promise.all(this.#slots.pending);
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  /** Sync twin of {@linkcode close}. After `EAGAIN` or `EBUSY`, await `close` to finish. */
  closeSync(): void {
    const errors: unknown[] = [];
    for (const descriptor of this.#shut()) {
      try {
        descriptor.closeSync();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
    if (this.#slots.pending.size > 0) throw busyError("closeSync");
  }

  /** Iterates over the descriptors, by rising number. */
  [Symbol.iterator](): Iterator<ChannelDescriptor> {
    return this.#slots.list()[Symbol.iterator]();
  }

  /** Closes the table, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the table, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.closeSync();
  }

  #shut(): ChannelDescriptor[] {
    this.#slots.isOpen = false;
    // An open of a FIFO may wait for ever. Its file is closed if it comes.
    interruptAll(this.#opens, closedError("open", "descriptor table"));
    return this.#slots.list();
  }

  *#open(
    name: PathLike,
    flags: FlagsLike,
    options: DescriptorOpenOptions = {},
  ): Steps<ChannelDescriptor> {
    // A bare mode, as open(2) takes it, is refused: ignoring it would leave a secret readable by all.
    const byFlags = (given: unknown) => given === flags ? undefined : "pass it after the path";
    const { mode, signal } = checkOptions(options, "{ mode: 0o600 } or so", {
      flags: byFlags,
      flag: byFlags,
    });
    const text = pathOf(name);
    const modes = ModeFlags.from(flags);
    const slots = this.#slots;
    // First, as in the kernel: a full table must not create or empty the file.
    const fileno = slots.reserve(`open ${text}`);
    try {
      const { path, open } = this.locate(text);
      const channel = yield* abandonable(
        open ? openMounted(() => open(modes), path, modes) : openWithFlags(path, modes.flags, mode),
      );
      if (slots.isOpen) {
        return new ChannelDescriptor(slots, fileno, new OpenFile(channel, modes, { signal }));
      }
      yield* closeUnlessHeld(channel);
      throw closedError(`open ${text}`, "descriptor table");
    } catch (error) {
      slots.free(fileno);
      throw error;
    }
  }

  /**
   * Says where a path leads: to the file system, or to something that `open` opens.
   *
   * @internal
   */
  locate(given: string): { path: string; open?: (modes: ModeFlags) => ReturnType<MountOpener> } {
    const resolved = resolve(this.#cwd, given);
    // As given first, because "classpath:a" is not relative to anything.
    for (const path of this.#mounts.size > 0 ? [given, resolved] : []) {
      const matches = [...this.#mounts].filter(([prefix]) => path.startsWith(prefix));
      const [prefix, open] = matches.sort((a, b) => b[0].length - a[0].length)[0] ?? [""];
      // The empty prefix matches anything, so it would keep `cwd` from ever being applied.
      if (prefix === "" && path !== resolved) continue;
      if (open) return { path, open: (modes) => open(path.slice(prefix.length), modes) };
    }
    if (resolved === "/dev/null") return { path: given, open: (modes) => openNull(given, modes) };
    return { path: resolved };
  }
}

/** The default table, with the standard streams as 0, 1 and 2. The file streams take numbers in it. */
export const descriptors: DescriptorTable = /* @__PURE__ */ new DescriptorTable({ stdio: true });
