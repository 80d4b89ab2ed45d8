import type { Source, WrapOptions } from "@millrace/bytes";
import {
  Cleanup,
  closeSteps,
  extraCalls,
  inherits,
  isA,
  kindOf,
  readSteps,
  runAsync,
  runSync,
  type Steps,
  translate,
  twin,
  wait,
} from "@millrace/bytes/internal";
import { inputBuffer } from "./core/_keys.ts";
import type { InputBelow } from "./core/reading/_supply.ts";
import { InputStream } from "./core/input.ts";

/**
 * An input stream of several sources, one after another. It takes each when its turn comes, so a
 * generator can open files one at a time, and closes each as it ends. Closing it closes the rest of
 * an array or other collection, and ends a generator.
 *
 * @example
 * ```ts
 * import { SequenceInputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * await using input = new SequenceInputStream([new Blob(["mill"]), new Response("race")]);
 * assert.equal(new TextDecoder().decode(await input.readAllBytes()), "millrace");
 * ```
 */
export class SequenceInputStream extends InputStream {
  #parts: Iterator<Source> | AsyncIterator<Source>;
  #isAsync: boolean;
  #options: WrapOptions | undefined;
  #part: InputStream | undefined = undefined;
  /** The current part as it was given, which outlasts `#part` if it is kept open. */
  #given: Source | undefined;
  /** The wait for the next part, which outlives a read that is interrupted. */
  #coming: Promise<void> | undefined = undefined;
  #isLast = false;
  /** Kept, because going on would leave a part out unheard. */
  #failure: { error: unknown } | undefined = undefined;
  #cleanup = new Cleanup();

  /** Reads `sources` in order. With `keepOpen`, it closes none of them. */
  constructor(sources: Iterable<Source> | AsyncIterable<Source>, options: WrapOptions = {}) {
    const isSync = Symbol.iterator in Object(sources);
    // A stream is iterable too, so Java's two-stream form would lose the second without a word.
    const isOne = sources instanceof InputStream || isA(sources, ReadableStream) ||
      ArrayBuffer.isView(sources) || typeof sources === "string" || isNodeStream(sources);
    if (isOne || !(isSync || Symbol.asyncIterator in Object(sources))) {
      throw new TypeError(`Cannot use ${kindOf(sources)} as the sources: expected a list of them`);
    }
    super(options);
    // With no listener, an error before its turn would end the process. Its first read reports it.
    if (Array.isArray(sources) || isA(sources, Set)) {
      for (const part of sources) if (isNodeStream(part)) part.on("error", () => {});
    }
    this.#isAsync = !isSync;
    this.#parts = isSync
      ? (sources as Iterable<Source>)[Symbol.iterator]()
      : (sources as AsyncIterable<Source>)[Symbol.asyncIterator]();
    this.#options = options.keepOpen ? { keepOpen: true } : undefined;
  }

  /** Hook: reads from the first part that has not ended. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#readSome(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#readSome(target));
  }

  /** Hook: what the current part has, as in Java. */
  protected override onAvailable(): number {
    if (!this.#isAsync) runSync(this.#takePart());
    return this.#part?.available() ?? 0;
  }

  /** Hook: seeks in the current part. */
  protected override onSkip(count: number): number {
    return this.#part?.[extraCalls]().skip?.(count) ?? 0;
  }

  /** Hook: closes the parts that are left. */
  protected override onClose(): Promise<void> {
    return runAsync(this.#closeParts());
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(): void {
    runSync(this.#closeParts());
  }

  /** @internal */
  override "~below"(): InputBelow {
    const isPlain = inherits(this, SequenceInputStream.prototype, "readSome");
    const sourceBuffer = () =>
      this.#given instanceof InputStream ? this.#given[inputBuffer] : undefined;
    return isPlain ? { sourceBuffer } : {};
  }

  *#readSome(target: Uint8Array): Steps<number | null> {
    for (;;) {
      yield* this.#cleanup.run();
      yield* this.#takePart();
      if (this.#failure) throw this.#failure.error;
      if (!this.#part) return null;
      const count = yield* readSteps(this.#part, target);
      if (count !== null) return count;
      this.#retirePart();
    }
  }

  /** Makes the next part the current one, if there is no current one. */
  *#takePart(): Steps<void> {
    if (this.#part || this.#isLast || this.#failure) return;
    if (this.#isAsync) return yield* wait(() => this.#coming ??= this.#awaitPart());
    try {
      this.#accept(this.#parts.next() as IteratorResult<Source>);
    } catch (error) {
      this.#fail(error);
    }
  }

  #awaitPart(): Promise<void> {
    return Promise.resolve(this.#parts.next())
      .finally(() => this.#coming = undefined)
      .then((next) => {
        this.#accept(next);
        if (!this.isOpen) return this.#part?.close();
      })
      .catch((error) => this.#fail(error));
  }

  #accept(next: IteratorResult<Source>): void {
    if (next.done) this.#isLast = true;
    else this.#part = InputStream.from(this.#given = next.value, this.#options);
  }

  #fail(error: unknown): void {
    this.#failure = { error: isA(error, TypeError) ? error : translate(error, "read") };
  }

  #retirePart(): void {
    const part = this.#part;
    this.#part = undefined;
    this.#cleanup.add(() => closeSteps(part));
  }

  #closeParts(): Steps<void> {
    const parts = this.#parts;
    this.#retirePart();
    if (parts.return && !this.#isLast) {
      const end = () => void parts.return!();
      const endAsync = () => {
        const ended = Promise.resolve(parts.return!());
        // A generator ends only after the part that it is working on, which may never come.
        return this.#coming ? void ended.catch(() => {}) : ended;
      };
      this.#cleanup.add(() => this.#isAsync ? wait(async () => await endAsync()) : twin(end, end));
    } else if (!this.#isAsync) {
      while (!this.#isLast) {
        const next = parts.next() as IteratorResult<Source>;
        try {
          this.#accept(next);
        } catch {
          // What cannot be read from has nothing to close.
        }
        this.#retirePart();
      }
    }
    this.#isLast = true;
    return this.#cleanup.run();
  }
}

/** Whether it is a Node stream of bytes. One of objects may be a list of sources. */
function isNodeStream(value: unknown): value is { on(event: "error", listener: () => void): void } {
  const stream = Object(value);
  return "pipe" in stream && "on" in stream && !stream.readableObjectMode;
}
