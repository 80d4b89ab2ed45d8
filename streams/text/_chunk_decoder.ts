import { decoderLabel, encodingOf, followsMark } from "@millrace/bytes/internal";

type Decoder = InstanceType<typeof TextDecoder>;

/** What came of one chunk. */
export interface Decoded {
  /** The text, up to the first bad byte if there is one. */
  text: string;
  /** How many bytes were used. The rest start a character, and must be offered again. */
  used: number;
  /** Where the first bad sequence starts, from the start of the chunk: it may be before it. */
  badAt?: number;
}

const STREAM = { stream: true };

/** More bytes than any character takes, with its escape sequence. */
const LONGEST = 8;

/** The length of `bytes` without a last UTF-8 character that is not whole. */
function wholeUtf8(bytes: Uint8Array): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back]!;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return bytes.length - (Math.clz32(~byte << 24) > back ? back : 0);
  }
  return bytes.length;
}

/** The length of `bytes` without a last UTF-16 character that is not whole. */
function wholeUtf16(bytes: Uint8Array, littleEndian: boolean): number {
  const even = bytes.length & ~1;
  return (bytes[even - (littleEndian ? 1 : 2)] ?? 0) >> 2 === 0x36 ? even - 2 : even;
}

/**
 * Decodes a text chunk by chunk, keeping any byte-order mark. `TextDecoder` says only that a chunk
 * is bad; this also gives the text before the fault, and its place.
 */
export class ChunkDecoder {
  /** The standard name of the encoding. */
  readonly encoding: string;
  /** Whether the label is `utf-16`, which leaves the byte order to a mark, if there is one. */
  readonly followsMark: boolean;
  #decoder: Decoder;
  #lenient: Decoder;
  /** Stays in the state that `#decoder` had before the chunk, to go through a bad one bytewise. */
  #follower: Decoder;
  /** Where the follower's last character ended, from the start of the next chunk. */
  #boundary = 0;

  /** Throws `RangeError` for an encoding that the runtime lacks. */
  constructor(label: string, fatal: boolean) {
    try {
      this.encoding = encodingOf(label);
    } catch (cause) {
      throw new RangeError(`Cannot decode ${label}: TextDecoder has no such encoding`, { cause });
    }
    const table = decoderLabel(label);
    this.#decoder = new TextDecoder(table, { fatal, ignoreBOM: true });
    this.#lenient = new TextDecoder(table, { ignoreBOM: true });
    this.#follower = new TextDecoder(table, { fatal, ignoreBOM: true });
    this.followsMark = followsMark(label, this.encoding);
  }

  /** Decodes the next chunk. After a bad one, the decoder is of no more use. */
  decode(chunk: Uint8Array, isLast: boolean): Decoded {
    const { encoding } = this;
    const isUnicode = encoding.startsWith("utf-");
    let used = chunk.length;
    if (isUnicode && !isLast) {
      used = encoding === "utf-8" ? wholeUtf8(chunk) : wholeUtf16(chunk, encoding === "utf-16le");
    }
    const bytes = chunk.subarray(0, used);
    if (isUnicode) {
      // Whole characters need no `stream`. Without that and `fatal`, Deno decodes over twice as fast.
      const text = this.#lenient.decode(bytes);
      if (!this.#decoder.fatal || !text.includes("\ufffd")) return { text, used };
    }
    try {
      return { text: isUnicode ? this.#decoder.decode(bytes) : this.#legacy(bytes, isLast), used };
    } catch {
      // Node 20 throws even without `fatal` at some sequences that are split between chunks.
      if (!this.#decoder.fatal) return { text: "", used, badAt: 0 };
      return { text: this.#follow(bytes, 0), used, badAt: this.#boundary };
    }
  }

  #legacy(bytes: Uint8Array, isLast: boolean): string {
    const text = this.#decoder.decode(bytes, STREAM) + (isLast ? this.#decoder.decode() : "");
    if (this.#decoder.fatal) {
      this.#follow(bytes, Math.max(bytes.length - LONGEST, 0));
      if (isLast) this.#follower.decode();
      this.#boundary -= bytes.length;
    }
    return text;
  }

  /** Gives the follower `bulk` bytes at once and the rest singly, as far as they are valid. */
  #follow(bytes: Uint8Array, bulk: number): string {
    let text = "";
    try {
      for (let from = 0, to = bulk || 1; to <= bytes.length; from = to++) {
        const more = this.#follower.decode(bytes.subarray(from, to), STREAM);
        if (more) this.#boundary = to;
        text += more;
      }
    } catch {
      // The boundary is where the bad sequence starts.
    }
    return text;
  }
}
