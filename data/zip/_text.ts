/** The text of names and comments. */
import { UTFDataFormatError } from "@millrace/bytes";
import { decodeText } from "@millrace/bytes/internal";

/** The upper half of code page 437, which no `TextDecoder` has. */
const CP437 = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

/** Turns stored bytes into text. */
export type Decode = (bytes: Uint8Array) => string;

function decodeCp437(bytes: Uint8Array): string {
  // Not built with `+=`, which would keep a node of 32 bytes for each character.
  const units = new Uint8Array(2 * bytes.length);
  for (let i = 0; i < bytes.length; i++) {
    const unit = bytes[i]! < 128 ? bytes[i]! : CP437.charCodeAt(bytes[i]! - 128);
    units[2 * i] = unit;
    units[2 * i + 1] = unit >> 8;
  }
  return decodeText(units, "utf-16le");
}

/**
 * Decodes with `encoding`, and bytes that are not valid in it as code page 437, which loses none:
 * one odd name must not shut a whole archive. Throws `RangeError` for an unknown encoding.
 */
export function decoderFor(encoding: string): Decode {
  if (/^(cp|ibm)-?437$/i.test(encoding)) return decodeCp437;
  // Refuses an unknown encoding now. The label is kept, as only `utf-16` obeys a byte-order mark.
  new TextDecoder(encoding);
  return (bytes) => decodeOrCp437(bytes, encoding);
}

/** Decodes text in the encoding `label`, or else as code page 437. */
export function decodeOrCp437(bytes: Uint8Array, label = "utf-8"): string {
  try {
    return decodeText(bytes, label);
  } catch (error) {
    if (error instanceof UTFDataFormatError) return decodeCp437(bytes);
    throw error;
  }
}
