import type { Sink, WrapOptions } from "@millrace/bytes";
import { runAsync, runSync, type Steps } from "@millrace/bytes/internal";
import { FilterOutputStream } from "@millrace/streams";
import { Compressor, compressorOwner, runWrite, runWriteSync } from "@millrace/streams/internal";
import { type Plan, planOf } from "./_encode.ts";
import { Writer } from "./_writer.ts";
import type { TarEntryInit } from "./entry.ts";

/**
 * Writes a tar archive to a sink, in the ustar format, with pax records where a value needs them.
 * Start an entry, and write exactly `size` bytes: more or fewer fail the stream. Closing writes the
 * end marker, unless the stream has failed.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { TarInputStream, TarOutputStream } from "@millrace/data/tar";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * new TarOutputStream(list).useSync((output) => {
 *   output.putNextEntrySync({ name: "bin/run", size: 10, mode: 0o755 });
 *   output.writeSync(new TextEncoder().encode("#!/bin/sh\n"));
 * });
 * assert.equal(new TarInputStream(list).nextEntrySync()?.mode, 0o755);
 * ```
 */
export class TarOutputStream extends FilterOutputStream {
  #writer = new Writer();
  #sender: Compressor;

  /** Wraps `sink`. */
  constructor(sink: Sink, options: WrapOptions = {}) {
    super(sink, options);
    const writer = this.#writer;
    this.#sender = new Compressor(writer, compressorOwner(this, this.sink, () => writer));
  }

  /** Closes any entry that is open, and starts another. A bare name is an entry with no content. */
  putNextEntry(entry: TarEntryInit | string): Promise<void> {
    return runWrite(this, "putNextEntry", (buffer) => buffer.afterHeld(this.#move(planOf(entry))));
  }

  /** Sync twin of {@linkcode putNextEntry}. */
  putNextEntrySync(entry: TarEntryInit | string): void {
    runWriteSync(this, "putNextEntry", (buffer) => buffer.afterHeld(this.#move(planOf(entry))));
  }

  /** Closes any entry that is open. If it is shorter than its `size`, the stream fails. */
  closeEntry(): Promise<void> {
    return runWrite(this, "closeEntry", (buffer) => buffer.afterHeld(this.#move()));
  }

  /** Sync twin of {@linkcode closeEntry}. */
  closeEntrySync(): void {
    runWriteSync(this, "closeEntry", (buffer) => buffer.afterHeld(this.#move()));
  }

  /** Writes the end marker, and leaves the sink open for whatever follows it. */
  finish(): Promise<void> {
    return runWrite(this, "finish", (buffer) => buffer.afterHeld(this.#sender.finish()));
  }

  /** Sync twin of {@linkcode finish}. If it throws `WouldBlockError`, await `finish` to finish. */
  finishSync(): void {
    runWriteSync(this, "finish", (buffer) => buffer.afterHeld(this.#sender.finish()));
  }

  /** Hook: adds `bytes` to the open entry. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    return runAsync(this.#sender.write(bytes));
  }

  /** Sync twin of {@linkcode writeSome}. */
  protected override writeSomeSync(bytes: Uint8Array): number {
    return runSync(this.#sender.write(bytes));
  }

  /** Hook: passes on the headers and content so far. */
  protected override onFlush(): Promise<void> {
    return runAsync(this.#sender.flush(false));
  }

  /** Sync twin of {@linkcode onFlush}. */
  protected override onFlushSync(): void {
    runSync(this.#sender.flush(false));
  }

  /** Hook: writes the end marker. */
  protected override onClose(hasFailed: boolean): Promise<void> {
    return hasFailed ? Promise.resolve() : runAsync(this.#sender.finish());
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(hasFailed: boolean): void {
    if (!hasFailed) runSync(this.#sender.finish());
  }

  *#move(next?: Plan): Steps<void> {
    if (!next && !this.#writer.hasOpenEntry) return;
    yield* this.#sender.makeRoom(next ? "add an entry" : "close the entry");
    yield* this.#sender.owner.guard(this.#writer.moveTo(next, this.#sender.ready));
  }
}
