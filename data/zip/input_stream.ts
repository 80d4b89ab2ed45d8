import { InvalidValueError, type SignalOptions, type Source } from "@millrace/bytes";
import {
  CHUNK_SIZE,
  closeSteps,
  runAsync,
  runSync,
  signalOf,
  type Steps,
} from "@millrace/bytes/internal";
import { InputStream } from "@millrace/streams";
import { inputBuffer } from "@millrace/streams/internal";
import { decodingOf, unsupportedError } from "./_decoders.ts";
import { EntryReader } from "./_entry_reader.ts";
import { type Settings, settingsOf, type ZipReadOptions } from "./_options.ts";
import { StreamData } from "./stream/_data.ts";
import { StreamRecords } from "./stream/_walk.ts";
import type { ZipStreamEntry } from "./entry.ts";

/** The entry that is being read. */
interface OpenEntry {
  header: ZipStreamEntry;
  /** The caller's copy of the header, which may be changed without harm. */
  given: ZipStreamEntry;
  data: StreamData;
  /** There is none if the entry cannot be decoded. */
  reader: EntryReader | undefined;
}

/**
 * Reads a zip archive from a source that cannot seek, in constant memory. `nextEntry` moves to an
 * entry, and the stream then gives that entry's content, up to a `null`. Every size and CRC-32 is
 * verified, but only when `nextEntry` gives `null` is the archive known to be whole.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { ZipInputStream, ZipOutputStream } from "@millrace/data/zip";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * const output = new ZipOutputStream(list);
 * await output.putNextEntry("a.bin");
 * await output.write(Uint8Array.of(1, 2, 3));
 * await output.close();
 *
 * await using zip = new ZipInputStream(new Response(list.toBytes()));
 * assert.equal((await zip.nextEntry())?.name, "a.bin");
 * assert.deepEqual(await zip.readAllBytes(), Uint8Array.of(1, 2, 3));
 * assert.equal(await zip.nextEntry(), null);
 * ```
 */
export class ZipInputStream extends InputStream {
  /** The archive's bytes. A record is consumed only once it is whole, so a failed read can be repeated. */
  #archive: InputStream;
  #records: StreamRecords;
  #methods: Settings["methods"];
  #entry: OpenEntry | undefined = undefined;
  /** What a read does: give the entry's content, give an end, or fail because `nextEntry` has. */
  #state: "reading" | "dropping" | "moving" = "reading";
  /** Why `nextEntry` last failed. */
  #cause: unknown = undefined;
  /** Where the content that the caller did not read is decoded, so that it is verified. */
  #scratch: Uint8Array | undefined = undefined;

  /** Wraps `source`. Nothing is read until you call `nextEntry`. */
  constructor(source: Source, options: ZipReadOptions = {}) {
    const settings = settingsOf(options);
    super(options);
    this.#archive = InputStream.from(source, { keepOpen: options.keepOpen });
    const input = this.#archive[inputBuffer];
    input.readAhead(input.size || CHUNK_SIZE);
    this.#records = new StreamRecords(input, settings, !options.keepOpen);
    this.#methods = settings.methods;
  }

  /**
   * Verifies the rest of the current entry, and moves to the next. After the last, it checks the
   * directory against the entries that it gave, and gives `null`. If the source fails or would
   * block, the current entry has been left, and another call goes on from there.
   */
  nextEntry(options?: SignalOptions): Promise<ZipStreamEntry | null> {
    return this[inputBuffer].start(this, this.#next(), signalOf(options));
  }

  /** Sync twin of {@linkcode nextEntry}. */
  nextEntrySync(): ZipStreamEntry | null {
    return runSync(this.#next(), "nextEntry");
  }

  /** Calls {@linkcode nextEntry} for each turn of a loop. Leaving early closes nothing. */
  async *entries(options?: SignalOptions): AsyncGenerator<ZipStreamEntry, void> {
    for (let entry; (entry = await this.nextEntry(options));) yield entry;
  }

  /** Sync twin of {@linkcode entries}. */
  *entriesSync(): Generator<ZipStreamEntry, void> {
    for (let entry; (entry = this.nextEntrySync());) yield entry;
  }

  /** Hook: decodes the current entry into `target`. */
  protected override readSome(target: Uint8Array): Promise<number | null> {
    return runAsync(this.#readSome(target));
  }

  /** Sync twin of {@linkcode readSome}. */
  protected override readSomeSync(target: Uint8Array): number | null {
    return runSync(this.#readSome(target));
  }

  /** Hook: frees the decoder, and closes the source. */
  protected override onClose(): Promise<void> {
    return runAsync(this.#release());
  }

  /** Sync twin of {@linkcode onClose}. */
  protected override onCloseSync(): void {
    runSync(this.#release());
  }

  *#readSome(target: Uint8Array): Steps<number | null> {
    if (this.#state === "moving") {
      const message = "Cannot read: nextEntry failed, so there is no current entry";
      throw new InvalidValueError(message, { cause: this.#cause });
    }
    const entry = this.#entry;
    if (!entry || this.#state === "dropping") return null;
    if (!entry.reader) throw unsupportedError(entry.header);
    try {
      const count = yield* entry.reader.read(target);
      if (count === null) Object.assign(entry.given, entry.data.totals);
      return count;
    } catch (error) {
      throw this.#records.explain(error);
    }
  }

  *#next(): Steps<ZipStreamEntry | null> {
    this[inputBuffer].check("nextEntry");
    try {
      this.#dropBuffered();
      return yield* this[inputBuffer].guard("nextEntry", this.#move());
    } catch (error) {
      throw this.#cause = this.#records.explain(error);
    }
  }

  *#move(): Steps<ZipStreamEntry | null> {
    if (this.#entry) yield* this.#leave(this.#entry);
    const header = yield* this.#records.next();
    this.#state = "reading";
    if (!header) return null;
    const decoding = decodingOf(header, this.#methods);
    const input = this.#archive[inputBuffer];
    const data = new StreamData(input, header, decoding, this.#records.inHeader);
    const reader = decoding && new EntryReader(header, data, decoding);
    this.#entry = { header, given: { ...header }, data, reader };
    return this.#entry.given;
  }

  /** Drops what a failed read left with the base class, so that it is not in the next entry. */
  #dropBuffered(): void {
    this.#state = "dropping";
    try {
      while (this.skipSync(Number.MAX_SAFE_INTEGER) > 0);
    } finally {
      this.#state = "moving";
    }
    this[inputBuffer].refuseReturns();
  }

  *#leave({ header, given, data, reader }: OpenEntry): Steps<void> {
    while (reader && (yield* reader.read(this.#scratch ??= new Uint8Array(CHUNK_SIZE))) !== null);
    const totals = yield* data.finish();
    this.#records.passed({ ...header, ...totals });
    this.#entry = undefined;
    Object.assign(given, totals);
  }

  *#release(): Steps<void> {
    this.#entry?.reader?.close();
    yield* closeSteps(this.#archive);
  }
}
