import type { ByteList } from "@millrace/bytes";
import type { TypedArray } from "./_arrays.ts";

/** Java's `DataOutput`, with unsigned numbers, varints, strings and arrays too. */
export interface DataOutput {
  /** The byte order. */
  littleEndian: boolean;
  /** Writes some bytes, a part of them, or the low 8 bits of a number. */
  write(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): Promise<number>;
  /** Sync twin of {@linkcode write}. */
  writeSync(bytes: Uint8Array | ByteList | number, offset?: number, length?: number): number;
  /** Writes 1 for true and 0 for false. */
  writeBoolean(value: boolean): Promise<number>;
  /** Sync twin of {@linkcode writeBoolean}. */
  writeBooleanSync(value: boolean): number;
  /** Writes the low 8 bits of an integer. */
  writeByte(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeByte}. */
  writeByteSync(value: number): number;
  /** Writes an integer from 0 to 255. */
  writeUnsignedByte(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeUnsignedByte}. */
  writeUnsignedByteSync(value: number): number;
  /** Writes the low 16 bits of an integer. */
  writeShort(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeShort}. */
  writeShortSync(value: number): number;
  /** Writes an integer from 0 to 65,535. */
  writeUnsignedShort(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeUnsignedShort}. */
  writeUnsignedShortSync(value: number): number;
  /** Writes one UTF-16 unit, given as a string or a code. */
  writeChar(value: string | number): Promise<number>;
  /** Sync twin of {@linkcode writeChar}. */
  writeCharSync(value: string | number): number;
  /** Writes a 32-bit integer, signed or unsigned. */
  writeInt(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeInt}. */
  writeIntSync(value: number): number;
  /** Writes an integer from 0 to 2^32 - 1. */
  writeUnsignedInt(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeUnsignedInt}. */
  writeUnsignedIntSync(value: number): number;
  /** Writes a 64-bit integer, signed or unsigned. */
  writeLong(value: bigint | number): Promise<number>;
  /** Sync twin of {@linkcode writeLong}. */
  writeLongSync(value: bigint | number): number;
  /** Writes an integer from 0 to 2^64 - 1. */
  writeUnsignedLong(value: bigint | number): Promise<number>;
  /** Sync twin of {@linkcode writeUnsignedLong}. */
  writeUnsignedLongSync(value: bigint | number): number;
  /** Writes a 32-bit float. Any NaN becomes Java's canonical one. */
  writeFloat(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeFloat}. */
  writeFloatSync(value: number): number;
  /** Writes a 64-bit float. Any NaN becomes Java's canonical one. */
  writeDouble(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeDouble}. */
  writeDoubleSync(value: number): number;
  /** Writes a 16-bit byte count, then modified UTF-8. Past 65,535 bytes, `UTFDataFormatError`. */
  writeUTF(text: string): Promise<number>;
  /** Sync twin of {@linkcode writeUTF}. */
  writeUTFSync(text: string): number;
  /** Writes a safe integer as a LEB128 varint. As in Protocol Buffers, a negative one takes 10 bytes. */
  writeVarint(value: number): Promise<number>;
  /** Sync twin of {@linkcode writeVarint}. */
  writeVarintSync(value: number): number;
  /** Writes a 64-bit integer, signed or unsigned, as a LEB128 varint. */
  writeVarlong(value: bigint | number): Promise<number>;
  /** Sync twin of {@linkcode writeVarlong}. */
  writeVarlongSync(value: bigint | number): number;
  /** Writes the low 8 bits of each UTF-16 unit, with no length. */
  writeBytes(text: string): Promise<number>;
  /** Sync twin of {@linkcode writeBytes}. */
  writeBytesSync(text: string): number;
  /** Writes each UTF-16 unit, with no length. */
  writeChars(text: string): Promise<number>;
  /** Sync twin of {@linkcode writeChars}. */
  writeCharsSync(text: string): number;
  /** Writes text with no length: in UTF-8 by default, or in UTF-16 or windows-1252. */
  writeString(text: string, encoding?: string): Promise<number>;
  /** Sync twin of {@linkcode writeString}. */
  writeStringSync(text: string, encoding?: string): number;
  /** Writes the elements of a typed array in this stream's byte order. */
  writeArray(array: TypedArray): Promise<number>;
  /** Sync twin of {@linkcode writeArray}. */
  writeArraySync(array: TypedArray): number;
}
