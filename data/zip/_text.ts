/** The text of names and comments. */
import { UTFDataFormatError } from "@millrace/bytes";
import { decodeText } from "@millrace/bytes/internal";

/** The upper half of code page 437, which no `TextDecoder` has. */
const CP437 = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

/** Turns stored bytes into text. */
export type Decode = (bytes: Uint8Array) => string;

function decodeCp437(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += byte < 128 ? String.fromCharCode(byte) : CP437[byte - 128];
  return text;
}

/**
 * Decodes with `encoding`, and bytes that are not valid in it as code page 437, which loses none:
 * one odd name must not shut a whole archive. Throws `RangeError` for an unknown encoding.
 */
export function decoderFor(encoding: string): Decode {
  if (/^(cp|ibm)-?437$/i.test(encoding)) return decodeCp437;
  const label = new TextDecoder(encoding).encoding;
  return (bytes) => {
    try {
      return decodeText(bytes, label);
    } catch (error) {
      if (error instanceof UTFDataFormatError) return decodeCp437(bytes);
      throw error;
    }
  };
}
