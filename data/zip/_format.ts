/** The numbers of the zip format, from PKWARE's APPNOTE, that reading and writing share. */
import { FormatError, IOError } from "@millrace/bytes";
import { EMPTY } from "@millrace/bytes/internal";

/** The signature and the fixed length of each kind of record. */
export const LOCAL = { signature: 0x04034b50, length: 30 } as const;
export const DESCRIPTOR = { signature: 0x08074b50 } as const;
export const CENTRAL = { signature: 0x02014b50, length: 46 } as const;
/** The digital signature that may end a directory. */
export const SIGNED = { signature: 0x05054b50, length: 6 } as const;
export const END64 = { signature: 0x06064b50, length: 56 } as const;
export const LOCATOR = { signature: 0x07064b50, length: 20 } as const;
export const END = { signature: 0x06054b50, length: 22 } as const;

export const METHOD = { stored: 0, deflated: 8, deflate64: 9 } as const;
export const FLAG = { encrypted: 1, descriptor: 8, utf8: 0x800, masked: 0x2000 } as const;
export const EXTRA = {
  zip64: 0x0001,
  ntfs: 0x000a,
  timestamp: 0x5455,
  oldUnix: 0x5855,
  unicodeComment: 0x6375,
  unicodePath: 0x7075,
} as const;

/** The "made by" system whose attributes hold a file mode. */
export const UNIX = 3;

/** The MS-DOS attribute of a directory. */
export const DOS_DIRECTORY = 0x10;

/** A field that holds its largest value may have its real one in a Zip64 record. */
export const MAX_16 = 0xffff;
export const MAX_32 = 0xffff_ffff;

/** Where an offset starts again from 0, if its writer knew nothing of Zip64. */
export const WRAP = 2 ** 32;

/** How many bytes that are no part of an archive are searched for its next record. */
export const MAX_OTHER_BYTES = 0x40_0000;

/** How much of an entry is read at once, and how far ahead when entries are read in order. */
export const READ_SIZE = 0x4_0000;

/** What the content of an entry is verified by. */
export interface Content {
  size: number;
  crc32: number;
}

/** What is known of an entry after its content. */
export interface Totals extends Content {
  compressedSize: number;
}

/** Reads the little-endian fields of records. A byte that is out of range counts as 0. */
export class Fields {
  readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  part(start: number, end: number): Uint8Array {
    return end > start ? this.bytes.subarray(start, end) : EMPTY;
  }

  u16(at: number): number {
    return this.bytes[at]! | this.bytes[at + 1]! << 8;
  }

  u32(at: number): number {
    return this.u16(at) + this.u16(at + 2) * 0x1_0000;
  }

  /** Rounded past 2^53, which no size or offset that is real can reach. */
  u64(at: number): number {
    return this.u32(at) + this.u32(at + 4) * 2 ** 32;
  }
}

/** The error for an archive whose directory cannot be found or read. */
export function archiveError(reason: string, offset?: number): FormatError {
  return new FormatError(`Cannot open the zip archive: ${reason}`, { offset });
}

/** The advice for a split archive. */
export const JOIN_PARTS = "beside the parts, run `zip -s 0 in.zip --out whole.zip`";

/** The error for an archive that is sound, but of a kind that cannot be read. */
export function unsupportedArchive(kind: "split" | "encrypted"): IOError {
  const reason = kind === "encrypted"
    ? "its directory is encrypted, and encryption is not supported"
    : `it was split into parts, which concatenating does not join; ${JOIN_PARTS}`;
  return new IOError(`Cannot open the zip archive: ${reason}`, { code: "ENOTSUP" });
}

/** The start of an error message about `entry`. */
export function cannotRead(entry: { name: string }): string {
  return `Cannot read ${JSON.stringify(entry.name)}`;
}

/** The error for an entry that is damaged. */
export function entryError(
  entry: { name: string; headerOffset: number },
  reason: string,
  cause?: unknown,
): FormatError {
  const options = { offset: entry.headerOffset, ...cause ? { cause } : {} };
  return new FormatError(`${cannotRead(entry)}: ${reason}`, options);
}

/** Says how a value differs from the one that was stated for it, or gives `undefined`. */
export function mismatch(
  actual: Content,
  { size = actual.size, crc32 = actual.crc32 }: Partial<Content>,
): string | undefined {
  if (actual.size !== size) return `it has ${actual.size} bytes, not ${size}`;
  if (actual.crc32 === crc32) return undefined;
  return `its CRC-32 is 0x${actual.crc32.toString(16)}, not 0x${crc32.toString(16)}`;
}
