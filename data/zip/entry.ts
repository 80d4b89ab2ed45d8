/** What the header before an entry's data says of it. Reading the entry verifies it. */
export interface ZipStreamEntry {
  /** The name as it is stored. It may hold `..` or start with `/`: check it before use as a path. */
  readonly name: string;
  /** The size of the content, in bytes. If it follows the data, it is set once that is read. */
  readonly size: number | undefined;
  /** The size of the content as it is stored, in bytes. It is known when `size` is. */
  readonly compressedSize: number | undefined;
  /** The CRC-32 of the content, as an unsigned number. It is known when `size` is. */
  readonly crc32: number | undefined;
  /** How the content is stored. Any other method is given by its number, such as 9 for Deflate64. */
  readonly method: "stored" | "deflated" | number;
  /** When it was last changed: a UTC timestamp if it has one, or else its local MS-DOS time. */
  readonly lastModified: Date;
  /** Whether the name ends with a slash, or is a Windows directory's and ends with a backslash. */
  readonly isDirectory: boolean;
  /** Whether the content is encrypted, and so cannot be read. */
  readonly isEncrypted: boolean;
  /** Where its local header starts in the source. */
  readonly headerOffset: number;
}

/** What the directory of an archive says of one entry. Reading the entry verifies it. */
export interface ZipEntry extends ZipStreamEntry {
  /** The size of the content, in bytes. */
  readonly size: number;
  /** The size of the content as it is stored, in bytes. */
  readonly compressedSize: number;
  /** The CRC-32 of the content, as an unsigned number. */
  readonly crc32: number;
  /** Its comment, or an empty string. */
  readonly comment: string;
  /** The Unix file type and permissions, such as `0o100644`, if the archive has them. */
  readonly mode: number | undefined;
}

/** What to say of an entry that is about to be written. A {@linkcode ZipEntry} will do. */
export interface ZipEntryInit {
  /** The name, with `/` between its parts, and at the end for a directory. */
  name: string;
  /**
   * `"deflated"` by default, and `"stored"` for a directory. A stored entry is held in memory until
   * it is closed, unless both `size` and `crc32` are given.
   */
  method?: ZipEntry["method"];
  /** The level of compression, if it differs from the stream's. */
  level?: number;
  /** When it was last changed, kept to the second. Now, by default. */
  lastModified?: Date;
  /** A comment. */
  comment?: string;
  /** The Unix permissions, with or without a file type. `0o644`, or `0o755` for a directory. */
  mode?: number;
  /** The size that the content will have. It is verified. */
  size?: number;
  /** The CRC-32 that the content will have. It is verified. */
  crc32?: number;
  /**
   * `false` writes no extra field, as the `mimetype` entry of an EPUB requires. The time is then
   * only the local MS-DOS one. The directory still gets a Zip64 field for a value past 4 GiB.
   */
  extraFields?: boolean;
}
