/** Finds the end of an entry's data, in a source that cannot seek. */
import { EOFError } from "@millrace/bytes";
import type { Steps } from "@millrace/bytes/internal";
import { type InputBuffer, request } from "@millrace/streams/internal";
import { Crc32 } from "@millrace/streams/gzip";
import type { Decoding, EntryData } from "../_decoders.ts";
import { cannotRead, entryError, mismatch } from "../_errors.ts";
import { Fields } from "../_fields.ts";
import {
  CENTRAL,
  type Content,
  DESCRIPTOR,
  LOCAL,
  MAX_OTHER_BYTES,
  type Totals,
} from "../_format.ts";
import type { ZipStreamEntry } from "../entry.ts";

/**
 * A data descriptor holds the CRC, the compressed size and the size. It may start with a signature,
 * and its sizes take 4 bytes or 8, so it has four forms. Its length tells which.
 */
const DESCRIPTOR_LENGTHS = [16, 12, 24, 20];

/** The 8-byte sizes of an empty entry pass for 4-byte ones too, so they have to be tried first. */
const LENGTHS_IF_EMPTY = [24, 20, 16, 12];

/** The longest descriptor, and the signature of the record after it. */
const LOOKAHEAD = 28;

interface Descriptor extends Totals {
  length: number;
}

function parseDescriptor(fields: Fields, at: number, length: number): Descriptor | undefined {
  if (length % 8 === 0 && fields.u32(at) !== DESCRIPTOR.signature) return undefined;
  const width = length > 16 ? 8 : 4;
  const sizes = at + length - 2 * width;
  const [compressedSize, size] = width === 8
    ? [fields.u64(sizes), fields.u64(sizes + 8)]
    : [fields.u32(sizes), fields.u32(sizes + 4)];
  return { length, crc32: fields.u32(sizes - 4), compressedSize, size };
}

function startsRecord(fields: Fields, at: number): boolean {
  return fields.u32(at) === LOCAL.signature || fields.u32(at) === CENTRAL.signature;
}

/**
 * Gives the descriptors at `at` that state `compressedSize`. Zeros pass for a bare descriptor of an
 * empty entry, and half of an 8-byte size for a size of 0, so those count only if a record follows.
 */
function descriptorsAt(fields: Fields, at: number, compressedSize: number): Descriptor[] {
  return DESCRIPTOR_LENGTHS.flatMap((length) => {
    const descriptor = parseDescriptor(fields, at, length);
    if (descriptor?.compressedSize !== compressedSize) return [];
    const isUnmistakable = length % 8 === 0
      ? descriptor.size > 0 || compressedSize === 0
      : descriptor.size > 0 && descriptor.size === compressedSize;
    return isUnmistakable || startsRecord(fields, at + length) ? [descriptor] : [];
  });
}

/** Whether `descriptorsAt` gives any. It is asked of every byte, so it looks at two bytes first. */
function hasDescriptorAt(fields: Fields, at: number, compressedSize: number): boolean {
  const lowByte = compressedSize & 0xff;
  return (fields.bytes[at + 4] === lowByte || fields.bytes[at + 8] === lowByte) &&
    descriptorsAt(fields, at, compressedSize).length > 0;
}

/**
 * The data of the entry whose header has just been read. It ends at its stated size; or else where
 * its deflate data does; or else at the first descriptor that describes the bytes before it.
 */
export class StreamData implements EntryData {
  /** What the archive states of the entry, once `finish` has passed the end of it. */
  totals: Totals | undefined = undefined;
  #input: InputBuffer;
  #entry: ZipStreamEntry;
  #consumed = 0;
  /** How many of the next bytes are known to be data. `Infinity` while an inflater decides. */
  #known: number;
  /** What ends the data once the known bytes are consumed, if that has been found. */
  #ending: Descriptor | undefined = undefined;
  /** For stored content, whose descriptor must agree with its CRC as well. */
  #crc: Crc32 | undefined = undefined;
  /** Why the last descriptor that had the right compressed size was passed over. */
  #nearMiss: string | undefined = undefined;
  /** How stored content ends by its header, in case the descriptor that it declares is missing. */
  #fallback: Descriptor | undefined = undefined;

  /** `inHeader` is what the header holds, even where it leaves the last word to a descriptor. */
  constructor(input: InputBuffer, entry: ZipStreamEntry, decoding: Decoding, inHeader: Totals) {
    const { size, compressedSize, crc32 } = entry;
    this.#input = input;
    this.#entry = entry;
    this.#known = compressedSize ??
      (decoding === "deflated" || decoding === "deflate64" ? Infinity : 0);
    if (compressedSize !== undefined) {
      this.#ending = { length: 0, size: size!, compressedSize, crc32: crc32 ?? 0 };
    } else if (decoding === "stored") {
      this.#crc = new Crc32();
      // A size of 0 is only a placeholder, except for a directory.
      if (inHeader.size > 0 || entry.isDirectory) this.#fallback = { ...inHeader, length: 0 };
    }
  }

  held(): Uint8Array {
    return this.#input.heldBytes().subarray(0, this.#known);
  }

  consume(count: number): void {
    this.#crc?.update(this.#input.heldBytes(), 0, count);
    this.#input.consume(count);
    this.#consumed += count;
    this.#known -= count;
  }

  *fill(): Steps<boolean> {
    if (this.#known > 0) yield* needFields(this.#input, 1, cannotRead(this.#entry));
    else if (!this.#ending) yield* this.#search();
    return this.#known > 0;
  }

  /** Moves past the rest of the entry. `found` is left out if the content cannot be decoded. */
  *finish(found?: Content): Steps<Totals> {
    if (this.totals) return this.totals;
    if (this.#known === Infinity) {
      // If this fails, there are spare bytes or the content is wrong, and the search shows which.
      this.#ending = yield* this.#descriptorOf(found!);
      this.#known = 0;
    }
    while (yield* this.fill()) this.consume(this.held().length);
    const { length, ...totals } = this.#ending!;
    this.#input.consume(length);
    // A CRC-32 that the header left out is verified when the directory comes.
    if (found && length === 0) totals.crc32 = this.#entry.crc32 ?? found.crc32;
    return this.totals = totals;
  }

  /** Gives the descriptor that comes next, if it has the right sizes. It waits for no later record. */
  *#descriptorOf(found: Content): Steps<Descriptor | undefined> {
    for (const length of found.size === 0 ? LENGTHS_IF_EMPTY : DESCRIPTOR_LENGTHS) {
      const fields = yield* needFields(this.#input, length, cannotRead(this.#entry));
      const descriptor = parseDescriptor(fields, 0, length);
      if (descriptor?.compressedSize !== this.#consumed) continue;
      if (descriptor.size === found.size) return descriptor;
    }
    // Some writers leave it out, and then only the directory can verify the content.
    const isMissing = yield* this.#isFillerFrom(0);
    return isMissing ? { ...found, compressedSize: this.#consumed, length: 0 } : undefined;
  }

  /**
   * Whether the bytes from `start` on lie between entries: a record comes before any descriptor of
   * this entry does. It looks ahead, and consumes nothing.
   */
  *#isFillerFrom(start: number): Steps<boolean> {
    for (let at = start; at <= MAX_OTHER_BYTES && (yield* request(this.#input, at + LOOKAHEAD));) {
      const fields = new Fields(this.#input.heldBytes());
      for (; at + LOOKAHEAD <= fields.bytes.length && at <= MAX_OTHER_BYTES; at++) {
        if (startsRecord(fields, at)) return true;
        if (hasDescriptorAt(fields, at, this.#consumed + at)) return false;
      }
    }
    return false;
  }

  /** Finds that a descriptor comes next, or else how many bytes cannot be the start of one. */
  *#search(): Steps<void> {
    const size = this.#consumed;
    let fields;
    try {
      const action = `${cannotRead(this.#entry)} up to a descriptor`;
      fields = yield* needFields(this.#input, LOOKAHEAD, action);
    } catch (error) {
      if (error instanceof EOFError && this.#nearMiss) {
        throw entryError(this.#entry, this.#nearMiss);
      }
      throw error;
    }
    const endings = descriptorsAt(fields, 0, size);
    if (this.#fallback?.compressedSize === size) endings.push(this.#fallback);
    for (const ending of endings) {
      this.#nearMiss = this.#crc && mismatch({ size, crc32: this.#crc.value }, ending);
      if (this.#nearMiss) continue;
      // Looking ahead may have moved the bytes.
      fields = new Fields(this.#input.heldBytes());
      const isPadded = ending.length > 0 && fields.bytes[ending.length] === 0;
      const isCertain = isPadded || startsRecord(fields, ending.length);
      if (!isCertain && !(yield* this.#isFillerFrom(ending.length))) continue;
      this.#ending = ending;
      return;
    }
    // Stop at the next one that looks right. Its CRC is judged when the bytes before it are summed.
    fields = new Fields(this.#input.heldBytes());
    const fallbackAt = (this.#fallback?.compressedSize ?? size) - size;
    let at = 1;
    for (; at + LOOKAHEAD <= fields.bytes.length; at++) {
      if (at === fallbackAt || hasDescriptorAt(fields, at, size + at)) break;
    }
    this.#known = at;
  }
}

/** Waits for `count` bytes, and gives all that are here. `action` starts the error's message. */
export function* needFields(
  input: InputBuffer,
  count: number,
  action = "Cannot read the zip archive",
): Steps<Fields> {
  if (input.held >= count || (yield* request(input, count))) return new Fields(input.heldBytes());
  const offset = input.fetched;
  throw new EOFError(`${action}: it is cut short at offset ${offset}`, { offset });
}
