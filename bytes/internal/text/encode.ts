import { checkType } from "../checks/values.ts";
import { encodingOf } from "./decode.ts";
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

function windows1252Table(): Map<number, number> {
  const bytes = new Uint8Array(256).map((_, byte) => byte);
  // Unless it is streaming, Node 20 decodes windows-1252 as Latin-1.
  const text = new TextDecoder("windows-1252").decode(bytes, { stream: true });
  return new Map(Array.from(text, (character, byte) => [character.charCodeAt(0), byte]));
}

/** Puts `text` at `at`, all but its first `from` characters, and gives the end. */
function putWindows1252(bytes: Uint8Array, at: number, text: string, from = 0): number {
  windows1252 ??= windows1252Table();
  for (let i = from; i < text.length; i++) {
    const code = text.charCodeAt(i);
    const byte = code < 0x80 ? code : windows1252.get(code);
    if (byte === undefined) throw unencodableError(text, i, "windows-1252");
    bytes[at + i] = byte;
  }
  return at + text.length;
}

function putEachUnit(view: DataView, at: number, text: string, littleEndian: boolean): number {
  const { length } = text;
  for (let i = 0; i < length; i++) view.setUint16(at + i * 2, text.charCodeAt(i), littleEndian);
  return at + length * 2;
}

/** Puts the UTF-16 units of `text` as they are, lone surrogates included. Gives the end. */
export function putUnits(memory: Memory, at: number, text: string, littleEndian: boolean): number {
  const { bytes } = memory;
  const { length } = text;
  const native = length > 64 && bytes.length < 2 ** 31 && nodeBuffer();
  if (!native || native.isDeno) return putEachUnit(memory.view, at, text, littleEndian);
  native.ucs2Write.call(bytes, text, at, length * 2);
  if (!littleEndian) native.swap16.call(bytes.subarray(at, at + length * 2));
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

/** As `putText` outside UTF-8, without the short cuts that a bundle would have to carry. */
function putPlainly({ bytes, view }: Memory, at: number, text: string, encoding: string): number {
  if (encoding === "windows-1252") return putWindows1252(bytes, at, text);
  return putEachUnit(view, at, checkWellFormed(text, encoding), encoding === "utf-16le");
}

/**
 * Encodes text, with no byte-order mark. A character that the encoding lacks throws. For text that
 * may be long, pass `putText` as `put`.
 */
export function encodeText(
  text: string,
  label = "utf-8",
  put: typeof putText = putPlainly,
): Uint8Array<ArrayBuffer> {
  checkType("string", "text", text);
  const encoding = writableEncoding(label);
  if (encoding === "utf-8") return encodeUtf8(text);
  const bytes = new Uint8Array(encoding === "windows-1252" ? text.length : text.length * 2);
  put({ bytes, view: new DataView(bytes.buffer) }, 0, text, encoding);
  return bytes;
}

/** As `encodeText`, into memory that has room at `at`. Gives the end. */
export function putText(memory: Memory, at: number, text: string, label: string): number {
  const encoding = writableEncoding(label);
  if (encoding === "windows-1252") {
    return putWindows1252(memory.bytes, at, text, putAscii(text, text.length, memory.view, at));
  }
  checkWellFormed(text, encoding);
  if (encoding === "utf-8") return putUtf8(text, memory, at);
  return putUnits(memory, at, text, encoding === "utf-16le");
}
