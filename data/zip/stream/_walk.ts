/** Reads the records of an archive from first to last, and checks that they agree. */
import { EOFError, FormatError } from "@millrace/bytes";
import { EMPTY, type Steps } from "@millrace/bytes/internal";
import { type InputBuffer, request } from "@millrace/streams/internal";
import { checkCount, type EndFields, parseEnd } from "../directory/_end.ts";
import { describe, Fingerprint, isBlank } from "./_fingerprint.ts";
import { JOIN_PARTS, overLimit, unsupportedArchive } from "../_errors.ts";
import { Fields } from "../_fields.ts";
import {
  CENTRAL,
  DESCRIPTOR,
  END,
  END64,
  FLAG,
  LOCAL,
  LOCATOR,
  MAX_16,
  MAX_32,
  MAX_OTHER_BYTES,
  METHOD,
  SIGNED,
  type Totals,
  WRAP,
} from "../_format.ts";
import { centralLength, isMasked, localLength, parseCentral, parseLocal } from "../_headers.ts";
import type { Settings } from "../_options.ts";
import type { ZipStreamEntry } from "../entry.ts";
import { needFields } from "./_data.ts";

/** The records that may follow an entry, or start an archive. */
const AFTER_ENTRY = [LOCAL, CENTRAL, END64, END];

/**
 * The records around the entries' data. Only whole records are consumed, so after a failure the
 * next call either goes on from there, or fails in the same way.
 */
export class StreamRecords {
  /** The fields of the last local header as they stand, though a descriptor may overrule them. */
  inHeader: Totals = { crc32: 0, compressedSize: 0, size: 0 };
  #input: InputBuffer;
  #settings: Settings;
  /** Whether the source is ours to read to its end. */
  #ownsSource: boolean;
  #part: "entries" | "directory" | "rest" | "done" = "entries";
  /** One for each way to `describe` the entries. Blank ones are only counted. */
  #fingerprints = [new Fingerprint(), new Fingerprint()];
  #rawName: Uint8Array = EMPTY;
  #seen = 0;
  #listed = 0;
  /** The blank headers that were passed over as filler, which the directory may list or not. */
  #fillers = 0;
  #isFirstPart = false;
  /** Where other bytes first came after an entry. */
  #firstGap: number | undefined = undefined;
  /** Where the last entry, or the archive, ended. Bytes that are no part of it may come there. */
  #gapStart = 0;
  #directoryStart = 0;
  #directoryEnd = 0;
  #signedLength = 0;
  #end64: EndFields | undefined = undefined;

  constructor(input: InputBuffer, settings: Settings, ownsSource: boolean) {
    this.#input = input;
    this.#settings = settings;
    this.#ownsSource = ownsSource;
  }

  /** Reads the next local header. After the last one, it checks the directory and gives `null`. */
  *next(): Steps<ZipStreamEntry | null> {
    while (this.#part === "entries") {
      if ((yield* this.#findRecord()) === LOCAL.signature) {
        const entry = yield* this.#readLocal();
        if (entry) return entry;
      } else {
        this.#part = "directory";
        const start = this.#directoryStart = this.#directoryEnd = this.#input.position;
        for (const each of this.#fingerprints) each.addSeen(start);
      }
    }
    while (this.#part === "directory") yield* this.#readDirectoryRecord();
    if (this.#part === "rest") yield* this.#readRest();
    return null;
  }

  /** Notes an entry, with its totals, whose data has just been passed. */
  passed(entry: ZipStreamEntry): void {
    for (const [i, text] of describe(entry, this.#rawName).entries()) {
      this.#fingerprints[i]!.addSeen(entry.headerOffset, text);
    }
    this.#gapStart = this.#input.position;
    this.#seen++;
  }

  /** Gives the true cause of `error`: the first part of a split archive is bound to be cut short. */
  explain(error: unknown): unknown {
    return this.#isFirstPart && error instanceof EOFError ? unsupportedArchive("split") : error;
  }

  /**
   * Passes over a program before the archive, padding or a stray descriptor after an entry, or an
   * APK's signing block. If those bytes were an entry with a damaged header, the directory shows it.
   */
  *#findRecord(): Steps<number> {
    const input = this.#input;
    if (input.position === 0) {
      this.#isFirstPart = (yield* needFields(input, 4)).u32(0) === DESCRIPTOR.signature;
    }
    const signature = yield* this.#skipTo(AFTER_ENTRY);
    const hasGap = input.position > this.#gapStart;
    if (hasGap && this.#seen > 0) this.#firstGap ??= this.#gapStart;
    if (!signature && hasGap && this.#seen + this.#fillers === 0) {
      throw this.#notZip("it is not a zip, as no record starts");
    }
    return signature ?? (yield* needFields(input, 4)).u32(0);
  }

  /** Stops before a record of one of `kinds`, and gives its signature, or `undefined` if none comes. */
  *#skipTo(kinds: { signature: number }[]): Steps<number | undefined> {
    const input = this.#input;
    const signatures = kinds.map((kind) => kind.signature);
    while (yield* request(input, 4)) {
      const fields = new Fields(input.heldBytes());
      const stop = fields.bytes.length - 3;
      let at = 0;
      while (at < stop && !(fields.bytes[at] === 0x50 && signatures.includes(fields.u32(at)))) at++;
      if (input.position + at - this.#gapStart > MAX_OTHER_BYTES) {
        throw this.#notZip("over 4 MiB that are not a zip start");
      }
      const found = at < stop ? fields.u32(at) : undefined;
      input.consume(at);
      if (found) return found;
    }
    return undefined;
  }

  /** Reads a local header. It gives nothing for a blank one that only fills a gap. */
  *#readLocal(): Steps<ZipStreamEntry | undefined> {
    const input = this.#input;
    const { plain, maxEntries } = this.#settings;
    const length = localLength(yield* needFields(input, LOCAL.length));
    const isStated = yield* this.#statesSizes(length);
    const fields = yield* needFields(input, length);
    if (isMasked(fields)) throw unsupportedArchive("encrypted");
    const entry = parseLocal(fields, input.position, plain, isStated);
    // A real entry with no name has no padding, and names the version that it needs.
    const isFiller = isBlank(entry) && entry.compressedSize === 0 &&
      (length > LOCAL.length || fields.u16(4) === 0);
    if (isFiller ? this.#fillers === maxEntries + MAX_16 : this.#seen === maxEntries) {
      throw overLimit(`${maxEntries} entries`, "maxEntries", input.position);
    }
    this.#rawName = fields.bytes.slice(LOCAL.length, LOCAL.length + fields.u16(26));
    this.inHeader = { crc32: fields.u32(14), compressedSize: fields.u32(18), size: fields.u32(22) };
    input.consume(length);
    if (!isFiller) return entry;
    this.#fillers++;
    this.#gapStart = input.position;
  }

  /** Whether the sizes in the next header, of `length` bytes, were filled in. The flag may not say. */
  *#statesSizes(length: number): Steps<boolean> {
    const header = yield* needFields(this.#input, length);
    if (header.u16(6) & FLAG.descriptor) return false;
    if (header.u16(8) !== METHOD.deflated) return true;
    // A writer that could not seek back leaves 0, perhaps in a Zip64 field, or the largest value.
    const stated = header.u32(18) === MAX_32
      ? parseLocal(header, 0, this.#settings.plain, true).compressedSize
      : header.u32(18);
    if (stated !== 0 && stated !== MAX_32) return true;
    // But 0 is true if the next bytes are zeros up to any "PK" (80, 75), which is not deflate data.
    const next = (yield* needFields(this.#input, length + 4)).part(length, length + 4);
    return /^(0,)*(0$|80$|80,75)/.test(next.join());
  }

  /** Reads one record after the entries. Their order is checked, so endless input is refused. */
  *#readDirectoryRecord(): Steps<void> {
    const input = this.#input;
    const signature = (yield* needFields(input, 4)).u32(0);
    const isAfterHeaders = input.position === this.#directoryEnd;
    if (signature === CENTRAL.signature && isAfterHeaders) {
      // Only the limit is checked here. A smaller surplus waits for the end record, which may show
      // that the archive was split.
      if (this.#listed === this.#settings.maxEntries + this.#fillers) {
        throw this.#directoryMismatch();
      }
      const length = centralLength(yield* needFields(input, CENTRAL.length));
      const fields = yield* needFields(input, length);
      const entry = parseCentral(fields, 0, 0, this.#settings.plain);
      const rawName = fields.part(CENTRAL.length, CENTRAL.length + fields.u16(28));
      for (const [i, text] of describe(entry, rawName).entries()) {
        this.#fingerprints[i]!.addListed(entry.headerOffset, text);
      }
      this.#listed++;
      this.#directoryEnd += length;
      input.consume(length);
    } else if (signature === SIGNED.signature && isAfterHeaders) {
      const length = SIGNED.length + (yield* needFields(input, SIGNED.length)).u16(4);
      yield* needFields(input, length);
      input.consume(this.#signedLength = length);
    } else if (signature === END64.signature && !this.#end64) {
      // The length that it states leaves out the signature and itself.
      const length = 12 + (yield* needFields(input, END64.length)).u64(4);
      const isSane = length >= END64.length && length <= MAX_OTHER_BYTES;
      const fields = isSane ? yield* needFields(input, length + LOCATOR.length) : undefined;
      if (fields?.u32(length) !== LOCATOR.signature) throw this.#error("its Zip64 end is damaged");
      const end = parseEnd(fields);
      if (end.mayBeEncrypted && this.#listed < this.#seen) throw unsupportedArchive("encrypted");
      // A reader that seeks goes where the locator points, so that must be here.
      const here = end.offset + input.position - this.#directoryStart;
      if (fields.u64(length + 8) !== here) throw this.#directoryMismatch();
      this.#end64 = end;
      input.consume(length + LOCATOR.length);
    } else if (signature === END.signature) {
      yield* this.#readEnd();
    } else throw this.#error("its directory is damaged");
  }

  *#readEnd(): Steps<void> {
    const input = this.#input;
    const length = END.length + (yield* needFields(input, END.length)).u16(20);
    const record = yield* needFields(input, length);
    const end = this.#end64 ?? parseEnd(record);
    // A reader that knows no Zip64 follows the plain record, unless that is marked as too small.
    const isContradicted = [end.size, end.offset].some((value, i) =>
      ![value % WRAP, MAX_32].includes(record.u32(12 + 4 * i))
    );
    const surplus = this.#listed - this.#seen;
    if (surplus > this.#fillers && this.#firstGap !== undefined) {
      throw this.#error("a header is damaged, or its directory does not match,", this.#firstGap);
    }
    if (isContradicted || surplus < 0 || surplus > this.#fillers) throw this.#directoryMismatch();
    // As in `ZipFile`, a wrong count matters only if it may stand for entries that were lost.
    if (this.#listed === 0) checkCount(0, end, input.position);
    // A reader that seeks finds the directory by this size, so a wrong one could show it another.
    const size = this.#directoryEnd - this.#directoryStart;
    if (![size, size + this.#signedLength].includes(end.size)) throw this.#directoryMismatch();
    // Many such readers take the last end record that they see, even in a comment.
    for (let at = END.length; at + END.length <= length; at++) {
      if (record.u32(at) === END.signature) throw this.#secondArchive();
    }
    if (!this.#fingerprints.some((each) => each.matches(end.offset))) {
      throw this.#directoryMismatch();
    }
    input.consume(length);
    this.#gapStart = input.position;
    this.#part = this.#ownsSource ? "rest" : "done";
  }

  *#readRest(): Steps<void> {
    if (yield* this.#skipTo([...AFTER_ENTRY, DESCRIPTOR])) throw this.#secondArchive();
    this.#part = "done";
  }

  /** A later part of a split archive starts within an entry, and nothing there marks it as one. */
  #notZip(reason: string): FormatError {
    const hint = this.#gapStart > 0 ? "" : `; if it is a part of a split archive, ${JOIN_PARTS}`;
    return this.#error(reason, this.#gapStart, hint);
  }

  #directoryMismatch(): FormatError {
    const reason = `its directory does not match the ${this.#seen} entries that came before it`;
    return this.#error(reason, this.#directoryStart);
  }

  #secondArchive(): FormatError {
    return this.#error("it has a record of a second archive, which other readers may follow,");
  }

  #error(reason: string, offset = this.#input.position, hint = ""): FormatError {
    const message = `Cannot read the zip archive: ${reason} at offset ${offset}${hint}`;
    return new FormatError(message, { offset });
  }
}
