import { UTFDataFormatError } from "../../errors.ts";

const strictDecoders = new Map<string, InstanceType<typeof TextDecoder>>();
const lenientDecoders: typeof strictDecoders = new Map();

/**
 * Whether `label`, which `TextDecoder` resolves to `encoding`, means UTF-16 in either byte order.
 * A byte-order mark then decides. `TextDecoder` itself takes all such labels for little-endian.
 */
export function followsMark(label: string, encoding: string): boolean {
  return encoding === "utf-16le" && !/16le/i.test(label);
}

const names = new Map<string, string>();

/** The standard name of the encoding that `label` means. An unknown label throws `RangeError`. */
export function encodingOf(label: string): string {
  let name = names.get(label);
  // Bun 1.2 has an empty name for this one encoding.
  if (!name) names.set(label, name = new TextDecoder(label).encoding || "utf-16be");
  return name;
}

/** The label to decode with. The web reads GBK as GB18030, but Node 20 has an older table for it. */
export function decoderLabel(label: string): string {
  return isLabelOf("gbk", label) ? "gb18030" : label;
}

/**
 * Decodes a whole string. With the label `utf-16`, a byte-order mark sets the order and is dropped.
 * Any other encoding keeps its mark. Bad bytes become U+FFFD, or if `fatal` they throw, and
 * `offset` is where the error says the string starts.
 */
export function decodeText(
  bytes: Uint8Array,
  encoding = "utf-8",
  offset = 0,
  fatal = true,
): string {
  const decoders = fatal ? strictDecoders : lenientDecoders;
  let decoder = decoders.get(encoding);
  if (!decoder) {
    decoder = new TextDecoder(decoderLabel(encoding), { fatal, ignoreBOM: true });
    decoders.set(encoding, decoder);
  }
  if (bytes[0]! >= 0xfe && followsMark(encoding, decoder.encoding)) {
    const mark = bytes[0]! << 8 | bytes[1]!;
    if (mark === 0xfeff) return decodeText(bytes.subarray(2), "utf-16be", offset, fatal);
    if (mark === 0xfffe) return decodeText(bytes.subarray(2), "utf-16le", offset, fatal);
  }
  try {
    // Unless it is streaming, Node 20 decodes windows-1252 as Latin-1.
    if (decoder.encoding !== "windows-1252") return decoder.decode(bytes);
    return decoder.decode(bytes, { stream: true });
  } catch (cause) {
    // A decoder that has failed may hold part of a character.
    decoders.delete(encoding);
    throw new UTFDataFormatError(
      `Cannot decode the text at offset ${offset}: it is not valid ${decoder.encoding}; ` +
        "pass the `encoding` that it has",
      { cause, offset },
    );
  }
}

/** Whether `label` is a name of `encoding`, which is a standard name. */
export function isLabelOf(encoding: string, label: unknown): boolean {
  try {
    return encodingOf(String(label)) === encoding;
  } catch {
    return false;
  }
}
