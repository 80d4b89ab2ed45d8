import { ByteList, type Sink } from "@millrace/bytes";
import { EMPTY, runAsync, runSync, type Steps, writeSteps } from "@millrace/bytes/internal";
import type { BufferOptions } from "@millrace/streams";
import {
  bufferSizeOf,
  type OutputBuffer,
  runWrite,
  runWriteSync,
  written,
} from "@millrace/streams/internal";
import { ObjectEncoder, writeBlocks } from "./_encoder.ts";
import { BLOCK_SIZE, HEADER, limitsOf, type ObjectDepthOptions, RESET } from "../_protocol.ts";
import { DataOutputStream } from "../../output_stream.ts";

/** Options of an {@linkcode ObjectOutputStream}. */
export interface ObjectOutputOptions extends BufferOptions, ObjectDepthOptions {}

/**
 * Writes what Java's `ObjectInputStream` reads: values that were read, instances of described
 * classes, and plain JavaScript values. The inherited methods write primitive data between objects.
 * The header goes out with the first object, block or flush.
 *
 * @example
 * ```ts
 * import { ObjectInputStream, ObjectOutputStream, toJS } from "@millrace/data/object";
 * import { ByteArrayOutputStream } from "@millrace/streams";
 * import assert from "node:assert/strict";
 *
 * const bytes = new ByteArrayOutputStream();
 * const scores = new Map([["ada", [1, 2.5]]]);
 * new ObjectOutputStream(bytes).writeObjectSync(scores);
 * assert.deepEqual(toJS(new ObjectInputStream(bytes.toByteArray()).readObjectSync()), scores);
 * ```
 */
export class ObjectOutputStream extends DataOutputStream {
  #encoder: ObjectEncoder;
  #hasHeader = false;
  /** Primitive data that does not yet fill a block. */
  #partial = new ByteList();

  /** Wraps `sink`. */
  constructor(sink: Sink, options: ObjectOutputOptions = {}) {
    const { maxDepth } = limitsOf(options);
    const { keepOpen, signal } = options;
    const bufferSize = bufferSizeOf(options);
    // The stream below holds the protocol's bytes, and this one only the data for its blocks.
    super(new DataOutputStream(sink, { keepOpen, bufferSize }), {
      signal,
      bufferSize: Math.min(bufferSize, BLOCK_SIZE),
    });
    this.#encoder = new ObjectEncoder(maxDepth);
  }

  /**
   * Writes a value as it is now, with all that it refers to, and gives the byte count. As in Java, an
   * object that has been written since the last reset is only referred to, even if it has changed.
   */
  writeObject(value: unknown): Promise<number> {
    const encoder = this.#encoder;
    return runWrite(this, "writeObject", (buffer) => this.#put(buffer, encoder.encode(value)));
  }

  /** Sync twin of {@linkcode writeObject}. */
  writeObjectSync(value: unknown): number {
    return runWriteSync(this, "writeObject", (buffer) => this.#putOrUndo(buffer, value));
  }

  /** Forgets the objects that have been written, and tells the reader to, which frees their memory. */
  reset(): Promise<void> {
    return runWrite(this, "reset", (buffer) => {
      this.#encoder.reset();
      return this.#reset(buffer);
    });
  }

  /** Sync twin of {@linkcode reset}. */
  resetSync(): void {
    runWriteSync(this, "reset", (buffer) => this.#reset(buffer));
    this.#encoder.reset();
  }

  /** Hook: puts primitive data into blocks. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return runAsync(this.#frame(bytes));
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return runSync(this.#frame(bytes));
  }

  /** Hook: ends the current block. */
  protected override onFlush(): Promise<void> {
    return runAsync(this.#send(EMPTY, EMPTY));
  }

  /** Sync twin of {@linkcode onFlush}. */
  protected override onFlushSync(): void {
    runSync(this.#send(EMPTY, EMPTY));
  }

  *#reset(buffer: OutputBuffer): Steps<void> {
    yield* this.#put(buffer, Uint8Array.of(RESET));
  }

  *#putOrUndo(buffer: OutputBuffer, value: unknown): Steps<number> {
    const bytes = this.#encoder.encode(value);
    try {
      return yield* this.#put(buffer, bytes);
    } catch (error) {
      this.#encoder.undo();
      throw error;
    }
  }

  /** Writes bytes of the protocol, after the primitive data so far. */
  *#put(buffer: OutputBuffer, bytes: Uint8Array): Steps<number> {
    yield* buffer.empty();
    yield* this.#send(EMPTY, bytes);
    this[written] += bytes.length;
    return bytes.length;
  }

  *#frame(bytes: Uint8Array): Steps<number> {
    const fitting = bytes.length - (this.#partial.length + bytes.length) % BLOCK_SIZE;
    if (fitting > 0) yield* this.#send(bytes.subarray(0, fitting), EMPTY);
    this.#partial.append(bytes.subarray(Math.max(fitting, 0)));
    return bytes.length;
  }

  /**
   * Sends the header and any partial block that are still unsent, then `data` in blocks, then `tail`.
   * They go in one write, so that a write which would block sends none of them.
   */
  *#send(data: Uint8Array, tail: Uint8Array): Steps<void> {
    const partial = this.#partial;
    const isOwing = !this.#hasHeader || partial.length + data.length > 0;
    const bytes = !isOwing ? tail : this.#encoder.collect((output) => {
      if (!this.#hasHeader) output.writeIntSync(HEADER);
      const room = BLOCK_SIZE - partial.length;
      writeBlocks(output, ByteList.from(partial.view()).append(data.subarray(0, room)).view());
      writeBlocks(output, data.subarray(room));
      output.writeSync(tail);
    });
    yield* writeSteps(this.sink, bytes);
    this.#hasHeader = true;
    partial.clear();
  }
}
