import { IOError } from "@millrace/bytes";
import {
  callTwins,
  ignore,
  isSync,
  mustWait,
  type Output,
  Queue,
  runAsync,
  runSync,
  type Steps,
  twin,
  twinsOf,
  wait,
  writeAll,
} from "@millrace/bytes/internal";
import { below, outputBuffer, written } from "../_keys.ts";

/** What an output stream tells its buffer about what it wraps. */
export interface OutputBelow {
  /** What the stream flushes, aborts and closes after itself. */
  output?: Output;
  /** The millrace stream that it writes to, if it is one. */
  sink?: { [outputBuffer]: { readonly drain: Drain }; [written]: number };
  /** Whether its Sync hooks are sure to return soon. One that writes to a FIFO may not. */
  isPrompt?: boolean;
}

/** The hooks of an output stream. */
export interface OutputHooks {
  /** False in the flush that closing makes. */
  readonly isOpen: boolean;
  /** Writes some of `bytes`, and says how many. */
  writeSome(bytes: Uint8Array): Promise<number>;
  /** Sync twin of `writeSome`. */
  writeSomeSync(bytes: Uint8Array): number;
  /** Writes out what the stream keeps. */
  onFlush(): Promise<void>;
  /** Sync twin of `onFlush`. */
  onFlushSync(): void;
  /** Describes what the stream wraps. */
  [below](): OutputBelow;
}

/**
 * Where an output buffer's bytes go. It keeps a stream's calls in order, and its first failure.
 *
 * @internal
 */
export class Drain {
  /** The calls, in order. Any use of the generators below goes through it. */
  readonly queue: Queue;
  /** What a write failed with, or the stream was aborted with. */
  failure: { error: unknown } | undefined;
  #stream: OutputHooks;
  #onChange: () => void;
  #below: OutputBelow | undefined;
  /** While a lone Sync hook above serves an async call: what it has left for that call to await. */
  #outbox: (() => Promise<unknown>)[] | undefined;

  /** Writes through the hooks of `stream`. `onChange` hears when it becomes busy, idle or failed. */
  constructor(stream: OutputHooks, onChange: () => void) {
    this.queue = new Queue(onChange);
    this.#stream = stream;
    this.#onChange = onChange;
  }

  /** What the stream wraps. */
  get below(): OutputBelow {
    return this.#below ??= this.#stream[below]();
  }

  /** Throws the failure, if there has been one. */
  check(): void {
    if (this.failure) throw this.failure.error;
  }

  /** Makes every write and flush that has yet to start throw the first such error. */
  refuse(error: unknown): void {
    this.failure ??= { error };
    this.#onChange();
  }

  /** Refuses later calls, and aborts what the stream owns: nothing below may now look complete. */
  fail(error: unknown): void {
    this.refuse(error);
    this.below.output?.abort?.(this.failure!.error);
  }

  /** Runs `steps`, and fails if they do. Nobody knows then what arrived, so going on leaves a gap. */
  *orFail<T>(steps: Steps<T>): Steps<T> {
    try {
      return yield* steps;
    } catch (error) {
      const isRefusal = mustWait(error) && (this.#stream.isOpen || (yield* isSync()));
      if (isRefusal) throw error;
      // Calls that were made before the failure may still wait in an outbox, so the abort comes later.
      if (this.#outbox) this.refuse(error);
      else this.fail(error);
      throw error;
    }
  }

  /** Passes on all of `bytes`. */
  *write(bytes: Uint8Array): Steps<void> {
    if (!this.#outbox) return yield* this.orFail(this.#write(bytes));
    const copy = new Uint8Array(bytes);
    this.#nowOrQueued(() => this.orFail(this.#write(copy)));
  }

  /** Flushes everything below. */
  *flush(): Steps<void> {
    if (!this.#outbox) return yield* this.orFail(this.#flush());
    this.#nowOrQueued(() => this.orFail(this.#flush()));
  }

  /** Flushes what the stream wraps. When closing, one that has closed whole already needs none. */
  *flushBelow(): Steps<void> {
    const { output } = this.below;
    if (!output || (!this.#stream.isOpen && output.hasClosed && (yield* output.hasClosed()))) {
      return;
    }
    yield* twin(() => output.flushSync(), () => output.flush());
    this.checkSink();
  }

  /** Throws the failure of the stream below, which a `PrintStream` keeps to itself. */
  checkSink(): void {
    this.#next?.check();
  }

  /** Calls a hook of the stream. */
  hook<T>(name: string, sync: () => T, async: () => Promise<T>): Steps<T> {
    const twins = twinsOf(this.#stream, name);
    return twins === "sync" && this.below.sink
      ? this.#serveBothTwins(sync)
      : callTwins(twins, sync, async);
  }

  /** Makes a Sync call. If there is an outbox, one that would wait or overtake goes there instead. */
  nowOrLater(now: () => void, later: () => Promise<unknown>): void {
    const outbox = this.#outbox;
    if (!outbox) return now();
    try {
      const isPrompt = this.below.isPrompt ?? twinsOf(this.#stream, "writeSome") === "sync";
      if (outbox.length === 0 && isPrompt) return now();
    } catch (error) {
      if (!mustWait(error)) throw error;
    }
    outbox.push(later);
  }

  get #next(): Drain | undefined {
    return this.below.sink?.[outputBuffer].drain;
  }

  #nowOrQueued(steps: () => Steps<void>): void {
    this.nowOrLater(() => runSync(steps()), () => runAsync(steps(), { queue: this.queue }));
  }

  *#write(bytes: Uint8Array): Steps<void> {
    this.check();
    yield* writeAll(bytes, (rest) => this.#writeSome(rest));
  }

  *#writeSome(bytes: Uint8Array): Steps<number> {
    const stream = this.#stream;
    const count = yield* this.hook(
      "writeSome",
      () => stream.writeSomeSync(bytes),
      () => stream.writeSome(bytes),
    );
    if (count === 0) this.checkSink();
    return count;
  }

  *#flush(): Steps<void> {
    const stream = this.#stream;
    this.check();
    yield* this.hook("onFlush", () => stream.onFlushSync(), () => stream.onFlush());
    yield* this.flushBelow();
  }

  /** Runs a filter's Sync hook that has no twin. */
  *#serveBothTwins<T>(hook: () => T): Steps<T> {
    const sink = this.below.sink!;
    const before = sink[written];
    try {
      return (yield* isSync()) ? hook() : yield* this.#awaitFor(hook);
    } catch (cause) {
      if (!mustWait(cause) || sink[written] === before) throw cause;
      // `WouldBlockError` would invite a retry, which would repeat what the sink has taken.
      throw new IOError("Cannot write: the sink blocked part way through a filter's output", {
        cause,
      });
    }
  }

  /**
   * The hook's calls go down the stack as in the Sync twin, so each takes effect in its order. The
   * layer that would have to wait puts them in its outbox, and they are awaited here afterwards.
   */
  *#awaitFor<T>(hook: () => T): Steps<T> {
    const layers: Drain[] = [];
    for (let next = this.#next; next && !next.#outbox; next = next.#next) layers.unshift(next);
    for (let busy: Drain | undefined; (busy = layers.find(({ queue }) => queue.isBusy));) {
      yield* wait(() => busy!.queue.settled());
    }
    for (const layer of layers) layer.#outbox = [];
    try {
      return hook();
    } finally {
      const left = layers.flatMap((layer) => layer.#outbox!);
      for (const layer of layers) layer.#outbox = undefined;
      const calls = left.map((start) => start());
      for (const call of calls) call.catch(ignore);
      for (const call of calls) yield* wait(() => call);
    }
  }
}
