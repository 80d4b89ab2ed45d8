/** Reads the records of an archive from first to last, and checks that they tell one story. */
import { FormatError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import { checkCount, type EndFields, parseEnd } from "./_end.ts";
import { Fingerprint } from "./_fingerprint.ts";
import {
  CENTRAL,
  DESCRIPTOR,
  END,
  END64,
  Fields,
  LOCAL,
  LOCATOR,
  MAX_32,
  MAX_OTHER_BYTES,
  SIGNED,
  WRAP,
} from "./_format.ts";
import { centralLength, localLength, parseCentral, parseLocal } from "./_headers.ts";
import type { Lookahead } from "./_lookahead.ts";
import { overLimit, type Settings } from "./_options.ts";
import type { ZipStreamEntry } from "./entry.ts";

/** The records that may follow an entry, or start an archive. */
const AFTER_ENTRY = [LOCAL, CENTRAL, END64, END].map(({ signature }): number => signature);

/** A call that fails has consumed only whole records, so the next one goes on, or fails alike. */
export class StreamRecords {
  #input: Lookahead;
  #settings: Settings;
  /** Whether the source is ours to read to its end. */
  #ownsSource: boolean;
  #part: "entries" | "directory" | "rest" | "done" = "entries";
  #fingerprint = new Fingerprint();
  #seen = 0;
  #listed = 0;
  /** Where the last entry, or the archive, ended. Bytes that are no part of it may come there. */
  #gapStart = 0;
  #directoryStart = 0;
  #directoryEnd = 0;
  #signedLength = 0;
  #end64: EndFields | undefined = undefined;

  constructor(input: Lookahead, settings: Settings, ownsSource: boolean) {
    this.#input = input;
    this.#settings = settings;
    this.#ownsSource = ownsSource;
  }

  /** Reads the next local header. After the last one, it checks the directory and gives `null`. */
  *next(): Steps<ZipStreamEntry | null> {
    if (this.#part === "entries") {
      if ((yield* this.#findRecord()) === LOCAL.signature) return yield* this.#readLocal();
      this.#part = "directory";
      this.#directoryStart = this.#directoryEnd = this.#input.position;
      this.#fingerprint.addSeen(this.#directoryStart);
    }
    while (this.#part === "directory") yield* this.#readDirectoryRecord();
    if (this.#part === "rest") yield* this.#readRest();
    return null;
  }

  /** Notes an entry, with its totals, whose data has just been passed. */
  passed(entry: ZipStreamEntry): void {
    this.#fingerprint.addSeen(entry.headerOffset, entry);
    this.#gapStart = this.#input.position;
    this.#seen++;
  }

  /** Passes over a program before the archive, or an APK's signing block before the directory. */
  *#findRecord(): Steps<number> {
    const signature = yield* this.#skipTo(AFTER_ENTRY);
    const hasGap = this.#input.position > this.#gapStart;
    if (this.#seen > 0 && hasGap && signature === LOCAL.signature) {
      throw this.#error("a header is damaged", this.#gapStart);
    }
    if (signature) return signature;
    if (this.#seen === 0 && hasGap) throw this.#error("it is not a zip, as no record starts", 0);
    return (yield* this.#input.need(4)).u32(0);
  }

  /** Stops before one of `signatures` and gives it, or gives `undefined` at the end of the source. */
  *#skipTo(signatures: number[]): Steps<number | undefined> {
    const input = this.#input;
    while (yield* input.request(4)) {
      const fields = new Fields(input.held());
      const stop = fields.bytes.length - 3;
      let at = 0;
      while (at < stop && !(fields.bytes[at] === 0x50 && signatures.includes(fields.u32(at)))) at++;
      if (input.position + at - this.#gapStart > MAX_OTHER_BYTES) {
        throw this.#error("over 4 MiB that are not a zip start", this.#gapStart);
      }
      const found = at < stop ? fields.u32(at) : undefined;
      input.consume(at);
      if (found) return found;
    }
    return undefined;
  }

  *#readLocal(): Steps<ZipStreamEntry> {
    const input = this.#input;
    const { plain, maxEntries } = this.#settings;
    if (this.#seen === maxEntries) {
      throw overLimit(`${maxEntries} entries`, "maxEntries", input.position);
    }
    const length = localLength(yield* input.need(LOCAL.length));
    const entry = parseLocal(yield* input.need(length), input.position, plain);
    input.consume(length);
    return entry;
  }

  /** Each kind of record has its place, so that none can come without end. */
  *#readDirectoryRecord(): Steps<void> {
    const input = this.#input;
    const signature = (yield* input.need(4)).u32(0);
    const isAfterHeaders = input.position === this.#directoryEnd;
    if (signature === CENTRAL.signature && isAfterHeaders) {
      if (this.#listed === this.#seen) throw this.#twoFaces();
      const length = centralLength(yield* input.need(CENTRAL.length));
      const entry = parseCentral(yield* input.need(length), 0, 0, this.#settings.plain);
      this.#fingerprint.addListed(entry);
      this.#listed++;
      this.#directoryEnd += length;
      input.consume(length);
    } else if (signature === SIGNED.signature && isAfterHeaders) {
      const length = SIGNED.length + (yield* input.need(SIGNED.length)).u16(4);
      yield* input.need(length);
      input.consume(this.#signedLength = length);
    } else if (signature === END64.signature && !this.#end64) {
      // The length that it states leaves out the signature and itself.
      const length = 12 + (yield* input.need(END64.length)).u64(4);
      const isSane = length >= END64.length && length <= MAX_OTHER_BYTES;
      const fields = isSane ? yield* input.need(length + LOCATOR.length) : undefined;
      if (fields?.u32(length) !== LOCATOR.signature) throw this.#error("its Zip64 end is damaged");
      const end = parseEnd(fields);
      // A reader that seeks goes where the locator points, so that must be here.
      const here = end.offset + input.position - this.#directoryStart;
      if (fields.u64(length + 8) !== here) throw this.#twoFaces();
      this.#end64 = end;
      input.consume(length + LOCATOR.length);
    } else if (signature === END.signature) {
      yield* this.#readEnd();
    } else throw this.#error("its directory is damaged");
  }

  *#readEnd(): Steps<void> {
    const input = this.#input;
    const length = END.length + (yield* input.need(END.length)).u16(20);
    const record = yield* input.need(length);
    const end = this.#end64 ?? parseEnd(record);
    // A reader that knows no Zip64 follows the plain record, unless that is marked as too small.
    const isContradicted = [end.size, end.offset].some((value, i) =>
      ![value % WRAP, MAX_32].includes(record.u32(12 + 4 * i))
    );
    if (isContradicted || this.#listed !== this.#seen) throw this.#twoFaces();
    checkCount(this.#listed, end, input.position);
    // A reader that seeks finds the directory by this size, so a wrong one could show it another.
    const size = this.#directoryEnd - this.#directoryStart;
    if (![size, size + this.#signedLength].includes(end.size)) throw this.#twoFaces();
    // Many such readers take the last end record that they see, even in a comment.
    for (let at = END.length; at + END.length <= length; at++) {
      if (record.u32(at) === END.signature) throw this.#secondArchive();
    }
    if (!this.#fingerprint.matches(end.offset)) throw this.#twoFaces();
    input.consume(length);
    this.#gapStart = input.position;
    this.#part = this.#ownsSource ? "rest" : "done";
  }

  *#readRest(): Steps<void> {
    if (yield* this.#skipTo([...AFTER_ENTRY, DESCRIPTOR.signature])) throw this.#secondArchive();
    this.#part = "done";
  }

  #twoFaces(): FormatError {
    const reason = `its directory does not match the ${this.#seen} entries that came before it`;
    return this.#error(reason, this.#directoryStart);
  }

  #secondArchive(): FormatError {
    return this.#error("it has a record of a second archive, which other readers may follow,");
  }

  #error(reason: string, offset = this.#input.position): FormatError {
    return new FormatError(`Cannot read the zip archive: ${reason} at offset ${offset}`, {
      offset,
    });
  }
}
