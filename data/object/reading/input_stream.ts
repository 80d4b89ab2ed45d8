import { EOFError, FormatError, IOError, type SignalOptions, type Source } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import type { BufferOptions } from "@millrace/streams";
import {
  below,
  bufferSizeOf,
  type InputBelow,
  type InputBuffer,
  inputBuffer,
  runRead,
  runReadSync,
} from "@millrace/streams/internal";
import { BLOCK_SIZE, type ObjectLimits } from "../_protocol.ts";
import { ObjectReader } from "./_reader.ts";
import { DataInputStream } from "../../input_stream.ts";
import type { JavaValue } from "../java_values.ts";

/** Options of an {@linkcode ObjectInputStream}. */
export interface ObjectInputOptions extends BufferOptions, ObjectLimits {
  /**
   * The names of classes whose `writeObject` never writes their fields. All that it does write goes
   * into `extra`. Most such classes are found without this, but some bytes can be read both ways.
   */
  withoutFields?: readonly string[];
}

/**
 * Reads what Java's `ObjectOutputStream` wrote, as inert data: it needs no class, and runs nothing.
 * The inherited methods read the primitive data between objects, and take an object for the end of
 * input. The header is read by the first call.
 *
 * @example
 * ```ts
 * import { ObjectInputStream } from "@millrace/data/object";
 * import assert from "node:assert/strict";
 *
 * const bytes = Uint8Array.of(0xac, 0xed, 0, 5, 0x74, 0, 2, 0x68, 0x69, 0x77, 2, 0, 7);
 * await using input = new ObjectInputStream(new Blob([bytes]));
 * assert.equal(await input.readObject(), "hi");
 * assert.equal(await input.readShort(), 7);
 * ```
 */
export class ObjectInputStream extends DataInputStream {
  #reader: ObjectReader;

  /** Wraps `source`. */
  constructor(source: Source, options: ObjectInputOptions = {}) {
    const reader = new ObjectReader(options, options.withoutFields);
    const { keepOpen, signal } = options;
    const bufferSize = bufferSizeOf(options);
    // The stream below holds the protocol's bytes, and this one only the data out of its blocks.
    super(new DataInputStream(source, { keepOpen, bufferSize }), {
      signal,
      bufferSize: Math.min(bufferSize, BLOCK_SIZE),
    });
    this.#reader = reader;
  }

  /** Whether {@linkcode reset} can work. A mark holds within primitive data, until the next object. */
  override get markSupported(): boolean {
    return this[inputBuffer].size > 0;
  }

  /**
   * Reads one value, and all that it refers to. Java's `null` is a value, so the end of input throws
   * `EOFError`. If primitive data is next, it throws `FormatError`.
   */
  readObject(options?: SignalOptions): Promise<JavaValue> {
    return runRead(this, "readObject", this.#onRaw("readObject", this.#readObject), options);
  }

  /** Sync twin of {@linkcode readObject}. */
  readObjectSync(): JavaValue {
    return runReadSync(this, "readObject", this.#onRaw("readObject", this.#readObject));
  }

  /** Says whether an object or primitive data is next, or gives `null` at the end of input. */
  peekKind(options?: SignalOptions): Promise<"object" | "data" | null> {
    return runRead(this, "peekKind", this.#onRaw("peekKind", this.#peekKind), options);
  }

  /** Sync twin of {@linkcode peekKind}. */
  peekKindSync(): "object" | "data" | null {
    return runReadSync(this, "peekKind", this.#onRaw("peekKind", this.#peekKind));
  }

  /** Hook: reads primitive data out of its blocks. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runRead(this.source, "read", this.#reader.readData(this.source[inputBuffer], target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    const { source } = this;
    return runReadSync(source, "read", this.#reader.readData(source[inputBuffer], target));
  }

  /** Hook: how much of the current block is known to be left. */
  protected override onAvailable(): number {
    return Math.min(this.#reader.blockLeft, this.source.available());
  }

  /** @internal */
  override "~below"(): InputBelow {
    return super[below](ObjectInputStream.prototype);
  }

  #onRaw<T>(name: string, steps: (raw: InputBuffer) => Steps<T>): Steps<T> {
    const raw = this.source[inputBuffer];
    return raw.guard(name, steps.call(this, raw));
  }

  *#peekKind(raw: InputBuffer): Steps<"object" | "data" | null> {
    return this.buffered > 0 ? "data" : yield* this.#reader.advance(raw);
  }

  *#readObject(raw: InputBuffer): Steps<JavaValue> {
    if (this[inputBuffer].pin?.record) {
      const reason = "that could not be undone; await readObject, which reads all of one or none";
      throw new IOError(`Cannot read an object within a record: ${reason}`, { code: "ENOTSUP" });
    }
    const kind = yield* this.#peekKind(raw);
    const offset = raw.position - this.buffered;
    if (kind !== "object") {
      const action = `Cannot read object at offset ${offset}`;
      throw kind === null
        ? new EOFError(`${action}: the input has ended`, { offset, wanted: 1, left: 0 })
        : new FormatError(`${action}: primitive data is next; read or skip it`, { offset });
    }
    const value = yield* this.#reader.readObject(raw);
    this[inputBuffer].restart(this.position + raw.position - offset);
    return value;
  }
}
