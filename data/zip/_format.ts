/** The numbers of the zip format, from PKWARE's APPNOTE, that reading and writing share. */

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
