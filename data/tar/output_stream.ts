import { FormatError, InvalidValueError, type Sink, type WrapOptions } from "@millrace/bytes";
import { runAsync, runSync, type Steps } from "@millrace/bytes/internal";
import { FilterOutputStream } from "@millrace/streams";
import { Compressor, compressorOwner, runWrite, runWriteSync } from "@millrace/streams/internal";
import type { FlushMode } from "@millrace/streams/internal";
import { type Plan, planOf } from "./_encode.ts";
import { BLOCK, paddingOf } from "./_format.ts";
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
  /** Collects the archive's bytes and sends them on. Its codec compresses nothing. */
  #sender: Compressor;
  #entry: Plan | undefined = undefined;
  /** How much content the entry has been given. */
  #size = 0;

  /** Wraps `sink`. */
  constructor(sink: Sink, options: WrapOptions = {}) {
    super(sink, options);
    const codec = { deflate: this.#add.bind(this) };
    this.#sender = new Compressor(codec, compressorOwner(this, this.sink, () => codec));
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

  /** Adds content to the open entry, or with `"finish"`, the end marker. */
  *#add(bytes: Uint8Array, flush: FlushMode): Steps<void> {
    if (flush === "finish") {
      yield* this.#replaceEntry(undefined);
      return void this.#sender.ready.append(new Uint8Array(2 * BLOCK));
    }
    if (!this.#entry) {
      throw new InvalidValueError("Cannot write: no entry is open; call putNextEntry first");
    }
    this.#size += bytes.length;
    if (this.#size > this.#entry.size) throw sizeError(this.#entry, "more");
    this.#sender.ready.append(bytes);
  }

  *#move(next?: Plan): Steps<void> {
    if (!next && !this.#entry) return;
    yield* this.#sender.makeRoom(next ? "add an entry" : "close the entry");
    yield* this.#sender.owner.guard(this.#replaceEntry(next));
  }

  /** Pads any entry that is open, and starts `next`, if there is one. */
  // deno-lint-ignore require-yield
  *#replaceEntry(next: Plan | undefined): Steps<void> {
    if (this.#entry && this.#size < this.#entry.size) throw sizeError(this.#entry, this.#size);
    this.#sender.ready.append(new Uint8Array(paddingOf(this.#size)));
    if (next) this.#sender.ready.append(next.headers);
    this.#entry = next;
    this.#size = 0;
  }
}

function sizeError({ name, size }: Plan, given: number | "more"): FormatError {
  const reason = `its \`size\` is ${size} bytes, but it was given ${given}`;
  return new FormatError(`Cannot write ${JSON.stringify(name)}: ${reason}`);
}
