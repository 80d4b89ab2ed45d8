import type { LimitOptions } from "@millrace/streams";
import type { TypedArray } from "./_arrays.ts";

/** Java's `DataInput`, with unsigned numbers, varints, strings and arrays too. */
export interface DataInput {
  /** The byte order. */
  littleEndian: boolean;
  /** Reads a byte, and gives whether it is not 0. */
  readBoolean(): Promise<boolean>;
  /** Sync twin of {@linkcode readBoolean}. */
  readBooleanSync(): boolean;
  /** Reads a signed byte. */
  readByte(): Promise<number>;
  /** Sync twin of {@linkcode readByte}. */
  readByteSync(): number;
  /** Reads an unsigned byte. */
  readUnsignedByte(): Promise<number>;
  /** Sync twin of {@linkcode readUnsignedByte}. */
  readUnsignedByteSync(): number;
  /** Reads a signed 16-bit integer. */
  readShort(): Promise<number>;
  /** Sync twin of {@linkcode readShort}. */
  readShortSync(): number;
  /** Reads an unsigned 16-bit integer. */
  readUnsignedShort(): Promise<number>;
  /** Sync twin of {@linkcode readUnsignedShort}. */
  readUnsignedShortSync(): number;
  /** Reads one UTF-16 unit, as a string. */
  readChar(): Promise<string>;
  /** Sync twin of {@linkcode readChar}. */
  readCharSync(): string;
  /** Reads a signed 32-bit integer. */
  readInt(): Promise<number>;
  /** Sync twin of {@linkcode readInt}. */
  readIntSync(): number;
  /** Reads an unsigned 32-bit integer. */
  readUnsignedInt(): Promise<number>;
  /** Sync twin of {@linkcode readUnsignedInt}. */
  readUnsignedIntSync(): number;
  /** Reads a signed 64-bit integer. */
  readLong(): Promise<bigint>;
  /** Sync twin of {@linkcode readLong}. */
  readLongSync(): bigint;
  /** Reads an unsigned 64-bit integer. */
  readUnsignedLong(): Promise<bigint>;
  /** Sync twin of {@linkcode readUnsignedLong}. */
  readUnsignedLongSync(): bigint;
  /** Reads a 32-bit float. */
  readFloat(): Promise<number>;
  /** Sync twin of {@linkcode readFloat}. */
  readFloatSync(): number;
  /** Reads a 64-bit float. */
  readDouble(): Promise<number>;
  /** Sync twin of {@linkcode readDouble}. */
  readDoubleSync(): number;
  /** Reads a 16-bit byte count, then that much modified UTF-8. */
  readUTF(): Promise<string>;
  /** Sync twin of {@linkcode readUTF}. */
  readUTFSync(): string;
  /**
   * Reads a LEB128 varint, as in Protocol Buffers. Ten bytes may spell a negative number. One that a
   * number cannot hold exactly throws `FormatError`.
   */
  readVarint(): Promise<number>;
  /** Sync twin of {@linkcode readVarint}. */
  readVarintSync(): number;
  /** Reads a LEB128 varint as 64 unsigned bits. `BigInt.asIntN(64, value)` gives the signed value. */
  readVarlong(): Promise<bigint>;
  /** Sync twin of {@linkcode readVarlong}. */
  readVarlongSync(): bigint;
  /** Reads exactly `count` bytes. */
  readFully(count: number): Promise<Uint8Array<ArrayBuffer>>;
  /** Fills `target`, or a part of it, and gives it back. */
  readFully<T extends Uint8Array>(target: T, offset?: number, length?: number): Promise<T>;
  /** Sync twin of {@linkcode readFully}. */
  readFullySync(count: number): Uint8Array<ArrayBuffer>;
  /** Sync twin of {@linkcode readFully}. */
  readFullySync<T extends Uint8Array>(target: T, offset?: number, length?: number): T;
  /** Fills a typed array with elements in this stream's byte order, and gives it back. */
  readArray<T extends TypedArray>(array: T): Promise<T>;
  /** Sync twin of {@linkcode readArray}. */
  readArraySync<T extends TypedArray>(array: T): T;
  /** Reads `byteCount` bytes as text, UTF-8 by default. Invalid bytes throw `UTFDataFormatError`. */
  readString(byteCount: number, encoding?: string): Promise<string>;
  /** Sync twin of {@linkcode readString}. */
  readStringSync(byteCount: number, encoding?: string): string;
  /**
   * Reads a line as Java does, each byte a character, up to LF, CR or CRLF. Gives `null` at the end.
   * The limit is 64 MiB by default. `TextReader` is the way to read encoded text.
   */
  readLine(options?: LimitOptions): Promise<string | null>;
  /** Sync twin of {@linkcode readLine}. */
  readLineSync(options?: LimitOptions): string | null;
  /** Passes over up to `count` bytes, and gives how many. */
  skipBytes(count: number): Promise<number>;
  /** Sync twin of {@linkcode skipBytes}. */
  skipBytesSync(count: number): number;
}
