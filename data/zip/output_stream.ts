import {
  ByteList,
  FileExistsError,
  FormatError,
  InvalidValueError,
  LimitError,
  type Sink,
} from "@millrace/bytes";
import { checkOptions, EMPTY, type Steps } from "@millrace/bytes/internal";
import {
  Crc32,
  type DeflateOptions,
  DeflaterOutputStream,
  type FlushMode,
} from "@millrace/streams/gzip";
import {
  compressor,
  outputBuffer,
  READ_ALL_LIMIT,
  runWrite,
  runWriteSync,
} from "@millrace/streams/internal";
import { mismatch } from "./_errors.ts";
import {
  encodeField,
  type Plan,
  planOf,
  writeCentralHeader,
  writeDescriptor,
  writeEnd,
  writeLocalHeader,
} from "./_write_headers.ts";
import type { ZipEntryInit } from "./entry.ts";

/** Options of a {@linkcode ZipOutputStream}. */
export interface ZipOutputOptions extends DeflateOptions {
  /** The comment of the archive. */
  comment?: string;
}

/** The entry that is being written. */
interface OpenEntry {
  plan: Plan;
  offset: number;
  /** Where the content starts, once the header is written. */
  start: number;
  accepted: number;
  crc: Crc32;
  /** Stored content whose header must wait for its size and CRC. */
  held: ByteList | undefined;
}

/**
 * Writes a zip archive to a sink, which need not seek. Start an entry, write its content, and close
 * the stream at the end to write the directory. Zip64 is used where it is needed.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * new ZipOutputStream(list, { native: true }).useSync((output) => {
 *   output.putNextEntrySync("bin/");
 *   output.putNextEntrySync({ name: "bin/run", mode: 0o755 });
 *   output.writeSync(new TextEncoder().encode("#!/bin/sh\n"));
 * });
 * assert.equal(ZipFile.openSync(list.view()).getEntry("bin/run")?.mode, 0o100755);
 * ```
 */
export class ZipOutputStream extends DeflaterOutputStream {
  #comment: Uint8Array;
  #defaultLevel: number | undefined;
  #level: number | undefined;
  #entry: OpenEntry | undefined = undefined;
  #names = new Set<string>();
  #directory = new ByteList();

  /** Wraps `sink`. */
  constructor(sink: Sink, options: ZipOutputOptions = {}) {
    checkOptions(options, '{ level: 9, comment: "text" }');
    const comment = encodeField("the comment", options.comment ?? "");
    super(sink, { ...options, format: "raw" });
    this[compressor].container = {
      add: (bytes, flush) => this.#add(bytes, flush),
      end: () => this.#end(),
    };
    this.#comment = comment;
    this.#level = this.#defaultLevel = options.level;
  }

  /** Closes any entry that is open, and starts another. A name used before gets `FileExistsError`. */
  putNextEntry(entry: ZipEntryInit | string): Promise<void> {
    return runWrite(this, "putNextEntry", () => this.#put(entry));
  }

  /** Sync twin of {@linkcode putNextEntry}. */
  putNextEntrySync(entry: ZipEntryInit | string): void {
    runWriteSync(this, "putNextEntry", () => this.#put(entry));
  }

  /** Closes any entry that is open. If its stated size or CRC-32 is wrong, the stream fails. */
  closeEntry(): Promise<void> {
    return runWrite(this, "closeEntry", () => this[outputBuffer].afterHeld(this.#close()));
  }

  /** Sync twin of {@linkcode closeEntry}. */
  closeEntrySync(): void {
    runWriteSync(this, "closeEntry", () => this[outputBuffer].afterHeld(this.#close()));
  }

  *#add(bytes: Uint8Array, flush: FlushMode): Steps<void> {
    const entry = this.#entry;
    if (!entry) {
      if (bytes.length === 0) return;
      throw new InvalidValueError("Cannot write: no entry is open; call putNextEntry first");
    }
    const { plan, held } = entry;
    entry.accepted += bytes.length;
    entry.crc.update(bytes);
    if (entry.accepted > (plan.size ?? Infinity)) {
      this.#fail(plan, `it has over ${plan.size} bytes`);
    }
    if (held && entry.accepted > READ_ALL_LIMIT) {
      const reason = "a stored entry of over 1 GiB needs its `size` and `crc32` in advance";
      throw new LimitError(`Cannot write ${JSON.stringify(plan.name)}: ${reason}`);
    }
    if (plan.isDeflated) yield* this[compressor].deflate(bytes, flush);
    else (held ?? this[compressor].ready).append(bytes);
  }

  *#end(): Steps<void> {
    yield* this.#closeEntry();
    const { ready, offset } = this[compressor];
    const extent = { count: this.#names.size, size: this.#directory.length, offset };
    writeEnd(ready.append(this.#directory), extent, this.#comment);
    this.#directory = new ByteList();
  }

  /** Not a generator: the caller may change its object while the call waits for its turn. */
  #put(entry: ZipEntryInit | string): Steps<void> {
    const init = typeof entry === "string" ? { name: entry } : entry;
    const steps = this.#start(planOf(init), init.level ?? this.#defaultLevel);
    return this[outputBuffer].afterHeld(steps);
  }

  *#start(plan: Plan, level: number | undefined): Steps<void> {
    const { name, isDeflated, size, crc32 } = plan;
    if (this.#names.has(name)) {
      const message = `Cannot add ${JSON.stringify(name)}: the archive has an entry of that name`;
      throw new FileExistsError(message, { path: name });
    }
    const codec = level === this.#level
      ? this[compressor].codec
      : this[compressor].owner.makeCodec(level);
    yield* this[compressor].makeRoom("add an entry");
    yield* this.#closeEntry();
    this[compressor].codec = codec;
    this.#level = level;
    this.#names.add(name);
    const offset = this[compressor].offset;
    // Java's ZipInputStream, which `jar x` uses, refuses a stored entry with a descriptor.
    const mustHold = !isDeflated && (size === undefined || crc32 === undefined);
    if (isDeflated) writeLocalHeader(this[compressor].ready, plan);
    else if (!mustHold) writeLocalHeader(this[compressor].ready, plan, size, crc32);
    const held = mustHold ? new ByteList() : undefined;
    const start = this[compressor].offset;
    this.#entry = { plan, offset, start, accepted: 0, crc: new Crc32(), held };
  }

  *#close(): Steps<void> {
    if (this.#entry) yield* this[compressor].makeRoom("close the entry");
    yield* this.#closeEntry();
  }

  *#closeEntry(): Steps<void> {
    if (!this.#entry) return;
    const { plan, offset, start, accepted: size, crc, held } = this.#entry;
    const totals = { size, compressedSize: size, crc32: crc.value };
    const reason = mismatch(totals, plan);
    if (reason) this.#fail(plan, reason);
    if (held) {
      writeLocalHeader(this[compressor].ready, plan, size, crc.value);
      this[compressor].ready.append(held);
    } else if (plan.isDeflated) {
      yield* this[compressor].deflate(EMPTY, "finish");
      totals.compressedSize = this[compressor].offset - start;
      writeDescriptor(this[compressor].ready, totals);
    }
    writeCentralHeader(this.#directory, plan, totals, offset);
    this.#entry = undefined;
  }

  #fail(plan: Plan, reason: string): never {
    const error = new FormatError(`Cannot write ${JSON.stringify(plan.name)}: ${reason}`);
    this[outputBuffer].drain.fail(error);
    throw error;
  }
}
