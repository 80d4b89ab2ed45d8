import {
  FileNotFoundError,
  InvalidValueError,
  LimitError,
  type SignalOptions,
  WouldBlockError,
  type WrapOptions,
} from "@millrace/bytes";
import {
  checkCallbackOptions,
  checkLimit,
  checkOptions,
  checkType,
  isSync,
  kindOf,
  runAsync,
  runSync,
  scaledToHeap,
  type Steps,
  twin,
} from "@millrace/bytes/internal";
import type { SeekableChannel } from "@millrace/channel";
import type { InputStream, LimitOptions } from "@millrace/streams";
import { BYTES_ONLY, READ_ALL_LIMIT } from "@millrace/streams/internal";
import { Archive, type ZipSource } from "./directory/_archive.ts";
import { ArchiveData, EntryInputStream } from "./directory/_archive_entry.ts";
import { decodingOf } from "./_decoders.ts";
import { type Directory, readDirectory } from "./directory/_central.ts";
import { openEntryChannel } from "./directory/_entry_channel.ts";
import { EntryReader } from "./_entry_reader.ts";
import { cannotRead } from "./_errors.ts";
import { MAX_ENTRIES, type Settings, settingsOf, type ZipReadOptions } from "./_options.ts";
import type { ZipEntry } from "./entry.ts";

/** With the default `maxEntries`, this keeps the entries of any archive within a 512 MiB heap. */
const MAX_DIRECTORY_SIZE = 64 * 2 ** 20;

/** Options of opening a {@linkcode ZipFile}. */
export interface ZipFileOptions extends ZipReadOptions {
  /** The most bytes of directory to accept: by default, 64 MiB for each 512 MiB of the heap. */
  maxDirectorySize?: number;
}

/** What is known of an archive whatever it is read from, and so is shared by `reopen`. */
interface Catalog extends Directory {
  methods: Settings["methods"];
  indexes: Map<ZipEntry, number>;
  byName?: Map<string, ZipEntry>;
}

/**
 * A zip or JAR archive, open for reading. Opening reads only the directory. Any number of entries
 * may be read at once, and the size and the CRC-32 of each are verified.
 *
 * @example
 * ```ts
 * import { ByteList } from "@millrace/bytes";
 * import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
 * import assert from "node:assert/strict";
 *
 * const list = new ByteList();
 * const output = new ZipOutputStream(list);
 * await output.putNextEntry({ name: "a.bin" });
 * await output.write(Uint8Array.of(1, 2, 3));
 * await output.close();
 *
 * await using zip = await ZipFile.open(list.view());
 * assert.deepEqual(zip.entries.map(({ name, size }) => [name, size]), [["a.bin", 3]]);
 * assert.deepEqual(await zip.readEntry("a.bin"), Uint8Array.of(1, 2, 3));
 * ```
 */
export class ZipFile {
  /** The entries, in the order of the directory. */
  readonly entries: readonly ZipEntry[];
  /** The comment of the archive, or an empty string. */
  readonly comment: string;
  #archive: Archive;
  #catalog: Catalog;

  private constructor(archive: Archive, catalog: Catalog) {
    this.entries = catalog.entries;
    this.comment = catalog.comment;
    this.#archive = archive;
    this.#catalog = catalog;
  }

  /**
   * Reads the directory of an archive. Bytes are borrowed until it is closed. A channel is closed with
   * it, or when it turns out not to hold one, unless `keepOpen` is set.
   */
  static open(source: ZipSource, options?: ZipFileOptions): Promise<ZipFile> {
    return runAsync(ZipFile.#open(source, options));
  }

  /** Sync twin of {@linkcode open}. After a `WouldBlockError`, the channel is still open. */
  static openSync(source: ZipSource, options?: ZipFileOptions): ZipFile {
    return runSync(ZipFile.#open(source, options), "open");
  }

  /**
   * Gives a `ZipFile` with the same directory over a new source, and reads nothing. It works after
   * `close`. A source of another size or ETag gets `SourceChangedError`, and is left open.
   */
  reopen(source: ZipSource, options: WrapOptions = {}): ZipFile {
    const archive = new Archive(source, checkOptions(options, "{ keepOpen: true } or so"));
    archive.standInFor(this.#archive);
    return new ZipFile(archive, this.#catalog);
  }

  /** Whether `close` has yet to be called. */
  get isOpen(): boolean {
    return this.#archive.isOpen;
  }

  /** Gives the last entry of that name, or else the directory of that name, or else `null`. */
  getEntry(name: string): ZipEntry | null {
    checkType("string", "the name", name);
    const byName = this.#catalog.byName ??= new Map<string, ZipEntry>();
    if (byName.size === 0) this.entries.forEach((entry) => byName.set(entry.name, entry));
    const entry = byName.get(name);
    if (entry) return entry;
    const directory = byName.get(`${name}/`) ?? byName.get(`${name}\\`);
    return directory?.isDirectory ? directory : null;
  }

  /**
   * Gives the content of an entry as a stream, which reads nothing until you do. Closing it
   * leaves the archive open. An encrypted entry, or a method with no decoder, gets `ENOTSUP`.
   * To check the CRC, even `skip` reads every byte: for a part, see {@linkcode getChannel}.
   */
  getInputStream(entry: ZipEntry | string, options?: SignalOptions): InputStream {
    this.#archive.check("getInputStream");
    return new EntryInputStream(this.#archive, this.#readerOf(this.#resolve(entry)), options);
  }

  /**
   * Gives the bytes of a stored entry as a read-only channel, which works while the archive is open.
   * **No CRC is checked.** A compressed or encrypted entry gets `NotSeekableError`.
   */
  getChannel(entry: ZipEntry | string): Promise<SeekableChannel> {
    return this.#archive.run("getChannel", this.#getChannel(entry));
  }

  /** Sync twin of {@linkcode getChannel}. */
  getChannelSync(entry: ZipEntry | string): SeekableChannel {
    return this.#archive.runSync("getChannel", this.#getChannel(entry));
  }

  /** Reads the whole content of an entry. The limit is 1 GiB by default. */
  readEntry(entry: ZipEntry | string, options?: LimitOptions): Promise<Uint8Array<ArrayBuffer>> {
    return this.#archive.run("readEntry", this.#readEntry(entry, options));
  }

  /** Sync twin of {@linkcode readEntry}. */
  readEntrySync(entry: ZipEntry | string, options?: LimitOptions): Uint8Array<ArrayBuffer> {
    return this.#archive.runSync("readEntry", this.#readEntry(entry, options));
  }

  /** Closes the archive and its channel. Pending reads fail with `InterruptedIOError`. */
  close(): Promise<void> {
    return runAsync(this.#archive.close());
  }

  /** Sync twin of {@linkcode close}. */
  closeSync(): void {
    runSync(this.#archive.close(), "close");
  }

  /** Closes the archive, for `await using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Closes the archive, for `using`. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  [Symbol.dispose](): void {
    this.closeSync();
  }

  static *#open(source: ZipSource, options: ZipFileOptions = {}): Steps<ZipFile> {
    const archive = new Archive(source, options);
    try {
      const settings = settingsOf(options, scaledToHeap(MAX_ENTRIES));
      const { maxDirectorySize = scaledToHeap(MAX_DIRECTORY_SIZE) } = options;
      checkLimit("maxDirectorySize", maxDirectorySize);
      const steps = readDirectory(archive, { ...settings, maxDirectorySize });
      const directory = yield* twin(
        () => archive.runSync("open", steps),
        () => archive.run("open", steps),
      );
      const indexes = new Map<ZipEntry, number>();
      Object.freeze(directory.entries).forEach((entry, index) => indexes.set(entry, index));
      return new ZipFile(archive, { ...directory, indexes, methods: settings.methods });
    } catch (error) {
      try {
        if (!(error instanceof WouldBlockError && (yield* isSync()))) yield* archive.close();
      } catch {
        // The first error is the one to throw.
      }
      throw error;
    }
  }

  #resolve(wanted: ZipEntry | string): ZipEntry {
    const entry = typeof wanted === "string" ? this.getEntry(wanted) : wanted;
    if (entry && this.#catalog.indexes.has(entry)) return entry;
    if (typeof wanted === "string") {
      const message = `Cannot read ${JSON.stringify(wanted)}: the archive has no such entry`;
      throw new FileNotFoundError(message, { path: wanted });
    }
    throw typeof wanted?.name === "string"
      ? new InvalidValueError(`${cannotRead(wanted)}: it is not one of this archive's entries`)
      : new TypeError(`Cannot use ${kindOf(wanted)} as an entry: expected an entry or its name`);
  }

  #readerOf(entry: ZipEntry): EntryReader {
    const { indexes, methods } = this.#catalog;
    const data = new ArchiveData(this.#archive, this.#catalog, indexes.get(entry)!);
    return new EntryReader(entry, data, decodingOf(entry, methods));
  }

  *#getChannel(wanted: ZipEntry | string): Steps<SeekableChannel> {
    return yield* openEntryChannel(this.#archive, this.#catalog, this.#resolve(wanted));
  }

  *#readEntry(
    wanted: ZipEntry | string,
    options: LimitOptions = {},
  ): Steps<Uint8Array<ArrayBuffer>> {
    const { limit = READ_ALL_LIMIT } = checkCallbackOptions(options, "{ limit }", BYTES_ONLY);
    const entry = this.#resolve(wanted);
    if (entry.size > checkLimit("the limit", limit)) {
      const reason = `its ${entry.size} bytes are over ${limit}; raise \`limit\`, or stream it`;
      throw new LimitError(`${cannotRead(entry)}: ${reason}`);
    }
    return yield* this.#readerOf(entry).readAll();
  }
}
