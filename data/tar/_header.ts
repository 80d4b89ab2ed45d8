import { FormatError, type IOError, UTFDataFormatError } from "@millrace/bytes";
import { decodeText } from "@millrace/bytes/internal";
import { BLOCK, checksumOf, FIELD, type Field } from "./_format.ts";

const SPACE = 0x20;

/**
 * Decodes the bytes before the first NUL with `encoding`, or else with `fallback`. The last resort
 * is Windows-1252, which loses no byte: one odd name must not shut a whole archive.
 */
export function textOf(bytes: Uint8Array, encoding: string, fallback = "windows-1252"): string {
  const end = bytes.indexOf(0);
  try {
    return decodeText(end < 0 ? bytes : bytes.subarray(0, end), encoding);
  } catch (error) {
    if (!(error instanceof UTFDataFormatError) || encoding === "windows-1252") throw error;
    return textOf(bytes, fallback);
  }
}

/** The error for a header that is not what the format allows, or with `LimitError`, is too large. */
export function headerError(offset: number, reason: string, Kind = FormatError): IOError {
  return new Kind(`Cannot read the tar header at offset ${offset}: ${reason}`, { offset });
}

/** The fields of one header block. It borrows its bytes. */
export class Header {
  /** Where it starts in the archive. */
  readonly offset: number;
  #block: Uint8Array;

  constructor(block: Uint8Array, offset: number) {
    this.#block = block;
    this.offset = offset;
  }

  get hasValidChecksum(): boolean {
    const block = this.#block;
    const stated = this.#octal(FIELD.checksum);
    // Old Sun and NeXT tars added the bytes up as signed.
    return stated === checksumOf(block) ||
      stated === checksumOf(new Int8Array(block.buffer, block.byteOffset, BLOCK));
  }

  get typeFlag(): string {
    return String.fromCharCode(this.#block[FIELD.typeFlag[0]]!);
  }

  /** Whether it has the fields that ustar and GNU add to those of Unix v7. */
  get hasOwnerNames(): boolean {
    return this.#has(FIELD.magic[0], "ustar");
  }

  path(encoding: string): string {
    const name = this.text(FIELD.path, encoding);
    // GNU, whose magic ends in spaces, keeps other fields where ustar has the prefix.
    if (!this.#has(FIELD.magic[0], "ustar\0")) return name;
    // Star, which signs the end of the block, keeps two times in the prefix's last 24 bytes.
    const isStar = this.#has(BLOCK - 4, "tar\0");
    const prefix = this.text(isStar ? [FIELD.prefix[0], 130] : FIELD.prefix, encoding);
    return prefix ? `${prefix}/${name}` : name;
  }

  text(field: Field, encoding: string): string {
    const at = field[0];
    const codes = [];
    // Short ASCII is the usual case, and `TextDecoder` takes several times as long over it.
    for (let i = at; i < at + field[1] && this.#block[i] !== 0; i++) {
      if (this.#block[i]! >= 0x80 || encoding !== "utf-8") {
        return textOf(this.#block.subarray(at, at + field[1]), encoding);
      }
      codes.push(this.#block[i]!);
    }
    return String.fromCharCode(...codes);
  }

  /** Reads a number, or throws a `FormatError` that calls it `name`. */
  number(name: string, field: Field): number {
    const value = this.#block[field[0]]! < 0x80 ? this.#octal(field) : this.#base256(field);
    if (Number.isNaN(value)) throw headerError(this.offset, `its ${name} is not a number`);
    return value;
  }

  /** Writers pad with spaces on either side, and a blank field is 0. */
  #octal(field: Field): number {
    const block = this.#block;
    const end = field[0] + field[1];
    // AIX ends the size with a NUL that takes the first byte of the next field.
    let at = block[field[0]] === 0 ? field[0] + 1 : field[0];
    let value = 0;
    while (at < end && block[at] === SPACE) at++;
    while (at < end && (block[at]! & 0xf8) === 0x30) value = value * 8 + (block[at++]! & 7);
    while (at < end && block[at] === SPACE) at++;
    return at === end || block[at] === 0 ? value : NaN;
  }

  /** GNU sets the first bit to say that the others are a signed binary number. */
  #base256([at, size]: Field): number {
    let value = this.#block[at]! << 25 >> 25;
    for (let i = 1; i < size; i++) value = value * 256 + this.#block[at + i]!;
    return value;
  }

  #has(at: number, ascii: string): boolean {
    for (let i = 0; i < ascii.length; i++) {
      if (this.#block[at + i] !== ascii.charCodeAt(i)) return false;
    }
    return true;
  }
}
