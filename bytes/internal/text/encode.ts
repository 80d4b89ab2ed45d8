import { checkType } from "../checks/values.ts";
import { decodeText, encodingOf } from "./decode.ts";
import { nodeBuffer } from "../node_buffer.ts";
import {
  checkWellFormed,
  encodeUtf8,
  type Memory,
  putAscii,
  putUtf8,
  unencodableError,
} from "./utf8.ts";

let windows1252: Map<number, number> | undefined;

function putWindows1252({ bytes, view }: Memory, at: number, text: string): number {
  windows1252 ??= new Map(
    Array.from(
      decodeText(Uint8Array.from({ length: 256 }, (_, byte) => byte), "windows-1252"),
      (character, byte) => [character.charCodeAt(0), byte],
    ),
  );
  for (let i = putAscii(text, text.length, view, at); i < text.length; i++) {
    const code = text.charCodeAt(i);
    const byte = code < 0x80 ? code : windows1252.get(code);
    if (byte === undefined) throw unencodableError(text, i, "windows-1252");
    bytes[at + i] = byte;
  }
  return at + text.length;
}

/** Puts the UTF-16 units of `text` as they are, lone surrogates included. Gives the end. */
export function putUnits(
  { bytes, view }: Memory,
  at: number,
  text: string,
  littleEndian: boolean,
): number {
  const { length } = text;
  const native = length > 64 && bytes.length < 2 ** 31 && nodeBuffer();
  if (native) {
    native.ucs2Write.call(bytes, text, at, length * 2);
    if (!littleEndian) native.swap16.call(bytes.subarray(at, at + length * 2));
  } else {
    for (let i = 0; i < length; i++) view.setUint16(at + i * 2, text.charCodeAt(i), littleEndian);
  }
  return at + length * 2;
}

/** Gives the standard name of an encoding that can be written, or throws `RangeError`. */
export function writableEncoding(label: string): string {
  const encoding = encodingOf(label);
  if (encoding.startsWith("utf-") || encoding === "windows-1252") return encoding;
  throw new RangeError(
    `Cannot encode as ${encoding}: only UTF-8, UTF-16 and windows-1252 are written`,
  );
}

/** Encodes text, with no byte-order mark. A character that the encoding lacks throws. */
export function encodeText(text: string, label = "utf-8"): Uint8Array<ArrayBuffer> {
  checkType("string", "text", text);
  const encoding = writableEncoding(label);
  if (encoding === "utf-8") return encodeUtf8(text);
  const bytes = new Uint8Array(encoding === "windows-1252" ? text.length : text.length * 2);
  putOther({ bytes, view: new DataView(bytes.buffer) }, 0, text, encoding);
  return bytes;
}

/** As `encodeText`, into memory that has room at `at`. Gives the end. */
export function putText(memory: Memory, at: number, text: string, label: string): number {
  const encoding = writableEncoding(label);
  if (encoding !== "utf-8") return putOther(memory, at, text, encoding);
  return putUtf8(checkWellFormed(text, encoding), memory, at);
}

/** Apart from `putText`, so that a bundle which only reads has no UTF-8 encoder. */
function putOther(memory: Memory, at: number, text: string, encoding: string): number {
  if (encoding === "windows-1252") return putWindows1252(memory, at, text);
  return putUnits(memory, at, checkWellFormed(text, encoding), encoding === "utf-16le");
}
