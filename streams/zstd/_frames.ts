import { FormatError, IOError, LimitError } from "@millrace/bytes";

const MAGIC = 0xfd2f_b528;
/** A skippable frame's magic number, whose last four bits may be anything. */
const SKIPPABLE = 0x184d_2a50;
const BLOCK_HEADER = 3;
/** The type of a block that holds one byte, and whose size says how often to repeat it. */
const REPEATED = 1;

function littleEndian(bytes: Uint8Array, at: number, size: number): number {
  let value = 0;
  for (let i = size - 1; i >= 0; i--) value = value * 256 + bytes[at + i]!;
  return value;
}

/** Whether `bytes` start with the bits of `magic` that `mask` has, as far as they go. */
function startWith(bytes: Uint8Array, magic: number, mask = ~0): boolean {
  return bytes.subarray(0, 4).every((byte, i) =>
    ((byte << 8 * i ^ magic) & mask & 0xff << 8 * i) === 0
  );
}

/**
 * Finds where a frame ends, from its header and those of its blocks, as RFC 8878 lays them out. The
 * runtimes' codecs do not say, and some take a frame that is cut short for a whole one.
 */
export class Frame {
  /** Whether it holds no content, and is not for the codec. */
  readonly isSkippable: boolean;
  /** How many of the next bytes are known to belong to it. */
  #known: number;
  #isLastBlockKnown: boolean;
  #checksumSize: number;

  private constructor(known: number, isSkippable: boolean, checksumSize = 0) {
    this.#known = known;
    this.#isLastBlockKnown = this.isSkippable = isSkippable;
    this.#checksumSize = checksumSize;
  }

  /** Reads the header that `bytes` start with, or gives `undefined` if they hold only a part. */
  static start(bytes: Uint8Array, offset: number, maxWindowSize: number): Frame | undefined {
    const action = `Cannot decompress the frame at offset ${offset}`;
    const isSkippable = startWith(bytes, SKIPPABLE, ~0xf);
    if (!isSkippable && !startWith(bytes, MAGIC)) {
      throw new FormatError(`${action}: it is not zstd data`, { offset });
    }
    // No frame is shorter.
    if (bytes.length < 8) return undefined;
    if (isSkippable) return new Frame(8 + littleEndian(bytes, 4, 4), true);
    const flags = bytes[4]!;
    // A frame of a single segment states no window, since its content's size serves as one.
    const isSingle = (flags & 0x20) !== 0;
    const dictionaryAt = isSingle ? 5 : 6;
    const sizeAt = dictionaryAt + (1 << (flags & 3) >> 1);
    const sizeWidth = flags < 0x40 ? +isSingle : 1 << (flags >> 6);
    if (bytes.length < sizeAt + sizeWidth) return undefined;
    if (littleEndian(bytes, dictionaryAt, sizeAt - dictionaryAt) !== 0) {
      const message = `${action}: it needs a dictionary, which is not supported`;
      throw new IOError(message, { code: "ENOTSUP", offset });
    }
    const window = isSingle
      ? littleEndian(bytes, sizeAt, sizeWidth) + (sizeWidth === 2 ? 256 : 0)
      : 2 ** (7 + (bytes[5]! >> 3)) * (8 + (bytes[5]! & 7));
    if (window > maxWindowSize) {
      const reason = `its window of ${window} bytes is over ${maxWindowSize}`;
      throw new LimitError(`${action}: ${reason}; raise \`maxWindowSize\``, { offset });
    }
    return new Frame(sizeAt + sizeWidth, false, flags & 0x04 ? 4 : 0);
  }

  /** Whether all its bytes have been consumed. */
  get isOver(): boolean {
    return this.#isLastBlockKnown && this.#known === 0;
  }

  /** Gives the part of `bytes`, which are the next of the input, that is known to belong to it. */
  partOf(bytes: Uint8Array): Uint8Array {
    while (!this.#isLastBlockKnown && this.#known + BLOCK_HEADER <= bytes.length) {
      const header = littleEndian(bytes, this.#known, BLOCK_HEADER);
      this.#known += BLOCK_HEADER + ((header >> 1 & 3) === REPEATED ? 1 : header >> 3);
      this.#isLastBlockKnown = (header & 1) === 1;
      if (this.#isLastBlockKnown) this.#known += this.#checksumSize;
    }
    return bytes.subarray(0, this.#known);
  }

  consume(count: number): void {
    this.#known -= count;
  }
}
