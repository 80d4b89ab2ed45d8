import { checkType } from "./checks.ts";
import { decodeText } from "./decode.ts";
import { checkWellFormed, encodeUtf8, unencodableError } from "./utf8.ts";

let windows1252: Map<number, number> | undefined;

function encodeWindows1252(text: string): Uint8Array<ArrayBuffer> {
  windows1252 ??= new Map(
    Array.from(
      decodeText(Uint8Array.from({ length: 256 }, (_, byte) => byte), "windows-1252"),
      (character, byte) => [character.charCodeAt(0), byte],
    ),
  );
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    const byte = code < 0x80 ? code : windows1252.get(code);
    if (byte === undefined) throw unencodableError(text, i, "windows-1252");
    bytes[i] = byte;
  }
  return bytes;
}

/** Gives the UTF-16 units of `text` as they are, lone surrogates included. */
export function encodeUnits(text: string, littleEndian: boolean): Uint8Array<ArrayBuffer> {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let i = 0; i < text.length; i++) view.setUint16(i * 2, text.charCodeAt(i), littleEndian);
  return new Uint8Array(view.buffer);
}

/** Gives the standard name of an encoding that can be written, or throws `RangeError`. */
export function writableEncoding(label: string): string {
  if (/^(utf-8|utf-16[lb]e|windows-1252)$/.test(label)) return label;
  const { encoding } = new TextDecoder(label);
  if (encoding !== label) return writableEncoding(encoding);
  throw new RangeError(
    `Cannot encode as ${label}: only UTF-8, UTF-16 and windows-1252 are written`,
  );
}

/** Encodes text, with no byte-order mark. A character that the encoding lacks throws. */
export function encodeText(text: string, label = "utf-8"): Uint8Array<ArrayBuffer> {
  checkType("string", "text", text);
  const encoding = writableEncoding(label);
  if (encoding === "utf-8") return encodeUtf8(text);
  if (encoding === "windows-1252") return encodeWindows1252(text);
  return encodeUnits(checkWellFormed(text, encoding), encoding === "utf-16le");
}
