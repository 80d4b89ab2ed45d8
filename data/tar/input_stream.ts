import type { SignalOptions, Source, WrapOptions } from "@millrace/bytes";
import {
  checkOptions,
  checkType,
  encodingOf,
  inherits,
  isBytes,
  resolved,
  runAsync,
  runSync,
  signalOf,
  type Steps,
} from "@millrace/bytes/internal";
import { InputStream } from "@millrace/streams";
import { type InputBelow, inputBuffer, runRead, runReadSync } from "@millrace/streams/internal";
import { Reader } from "./_reader.ts";
import type { TarEntry } from "./entry.ts";

/** Options of a {@linkcode TarInputStream}. */
export interface TarReadOptions extends WrapOptions {
  /**
   * The encoding of names outside pax headers, as `TextDecoder` labels it: UTF-8 by default. A name
   * that is not valid in it is read as Windows-1252.
   */
  encoding?: string;
}

/**
 * Reads a tar archive in the v7, ustar, pax or GNU format, in constant memory. `nextEntry` moves to
 * an entry, and the stream then gives that entry's content, up to a `null`.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { TarInputStream, TarOutputStream } from "@millrace/data/tar";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * await new TarOutputStream(list).use((output) => output.putNextEntry("docs/"));
 *
 * await using tar = new TarInputStream(new Response(list.toBytes()));
 * assert.equal((await tar.nextEntry())?.type, "directory");
 * assert.equal(await tar.nextEntry(), null);
 * ```
 */
export class TarInputStream extends InputStream {
  #archive: InputStream;
  #reader: Reader;
  /**
   * This stream's position less the archive's, at the start of the entry. While they still differ by
   * that, nothing is buffered here, and `read` may skip the hook. NaN if it may not: the hook is a
   * subclass's, or would throw.
   */
  #shift = NaN;

  /** Wraps `source`. Nothing is read until you call `nextEntry`. */
  constructor(source: Source, options: TarReadOptions = {}) {
    const { encoding = "utf-8", keepOpen } = checkOptions(options, '{ encoding: "utf-8" }', {
      charset: "call it `encoding`",
    });
    // Refuses an unknown encoding now.
    const name = encodingOf(checkType("string", "the encoding", encoding));
    super(options);
    this.#archive = InputStream.from(source, { keepOpen });
    this.#reader = new Reader(this.#archive[inputBuffer], name, !keepOpen);
  }

  /**
   * Passes over the rest of the current entry, seeking where the source can, and moves to the next.
   * After the last it gives `null`, and unless `keepOpen` is set, it first reads the source to its
   * end, so that a checksum there is verified. If the source fails or would block, the current entry
   * has been left, and another call goes on from there.
   */
  nextEntry(options?: SignalOptions): Promise<TarEntry | null> {
    try {
      signalOf(options)?.throwIfAborted();
      this[inputBuffer].check("nextEntry");
      const entry = this.#nextHeld();
      if (typeof entry !== "number") return Promise.resolve(entry);
    } catch (error) {
      return Promise.reject(error);
    }
    return runRead(this, "nextEntry", this.#next(), options);
  }

  /** Sync twin of {@linkcode nextEntry}. */
  nextEntrySync(): TarEntry | null {
    return runReadSync(this, "nextEntry", this.#next());
  }

  /** Gives each entry in turn, as {@linkcode nextEntry} does. Leaving early closes nothing. */
  async *entries(options?: SignalOptions): AsyncGenerator<TarEntry, void> {
    for (let entry; (entry = await this.nextEntry(options));) yield entry;
  }

  /** Sync twin of {@linkcode entries}. */
  *entriesSync(): Generator<TarEntry, void> {
    for (let entry; (entry = this.nextEntrySync());) yield entry;
  }

  /** Reads at least one byte of the current entry. Gives the count, or `null` at the entry's end. */
  override read(...args: Parameters<InputStream["read"]>): Promise<number | null> {
    // A short cut for content that is at hand, since a read through the hook costs more than a header.
    const [buffer, target] = [this[inputBuffer], args[0]];
    const isInStep = buffer.position === this.#archive[inputBuffer].position + this.#shift;
    if (isInStep && buffer.isIdle && args.length === 1 && isBytes(target) && target.length > 0) {
      const count = this.#reader.readHeld(target);
      if (count) buffer.restart(buffer.position + count);
      if (count !== 0) return resolved(count);
    }
    return super.read(...args);
  }

  /** Hook: reads the content of the current entry. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    const count = this.#reader.readHeld(target);
    return count === 0 ? runAsync(this.#reader.fetch(target)) : resolved(count);
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    const count = this.#reader.readHeld(target);
    return count === 0 ? runSync(this.#reader.fetch(target)) : count;
  }

  /** Hook: how much of the current entry the source is known to have. */
  protected override onAvailable(): number {
    const { left } = this.#reader;
    return left && Math.min(left, this.#archive.available());
  }

  /** Hook: seeks within the current entry, if the source can. */
  protected override onSkip(count: number): number {
    return this.#reader.skip(count);
  }

  /** @internal */
  override "~below"(): InputBelow {
    return { owned: this.#archive };
  }

  #nextHeld(): TarEntry | null | number {
    // What a failed read left here, or a stream above has read ahead, must not start the next entry.
    const buffer = this[inputBuffer];
    buffer.restart(buffer.position + buffer.held);
    buffer.refuseReturns();
    this.#shift = NaN;
    const entry = this.#reader.nextHeld();
    const isPlain = !this.#reader.isSparse && inherits(this, TarInputStream.prototype, "readSome");
    if (isPlain && entry && typeof entry !== "number") this.#shift = buffer.position - entry.offset;
    return entry;
  }

  *#next(): Steps<TarEntry | null> {
    let entry;
    while (typeof (entry = this.#nextHeld()) === "number") yield* this.#reader.fetchNext(entry);
    return entry;
  }
}
