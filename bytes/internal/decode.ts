import { UTFDataFormatError } from "../errors.ts";

const decoders = new Map<string, InstanceType<typeof TextDecoder>>();

/**
 * Decodes a whole string, keeping any byte-order mark. Bad bytes throw, and `offset` is where the
 * error says the string starts.
 */
export function decodeText(bytes: Uint8Array, encoding = "utf-8", offset = 0): string {
  let decoder = decoders.get(encoding);
  if (!decoder) {
    decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    decoders.set(encoding, decoder);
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
