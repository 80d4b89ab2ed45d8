/** Compares the entries of a stream with its directory, in constant memory and in any order. */
import { decodeText } from "@millrace/bytes/internal";
import { WRAP } from "../_format.ts";
import type { ZipStreamEntry } from "../entry.ts";

const PRIME = 2n ** 127n - 1n;

function secret(): bigint {
  const [high, low] = crypto.getRandomValues(new BigUint64Array(2));
  return high! << 64n | low!;
}

/** Whether an entry has no name and no content. Android's tools fill a gap with such a header. */
export function isBlank({ name, size, crc32 }: ZipStreamEntry): boolean {
  return name === "" && size === 0 && crc32 === 0;
}

/**
 * Describes an entry by all that its two headers must agree on, in two ways, of which one must hold
 * for the whole archive. The first has the name as text. The second has its bytes, for a writer
 * that marks the encoding, or turns backslashes, in one header only. It also has the ASCII of the
 * text, so that a Unicode field cannot put another name in its place. A blank entry has none.
 */
export function describe(entry: ZipStreamEntry, rawName: Uint8Array): string[] {
  if (isBlank(entry)) return [];
  const { name, method, isEncrypted, size, compressedSize, crc32 } = entry;
  // With no content, it does not matter how that is stored.
  const content = [isEncrypted, size, crc32, size ? [method, compressedSize] : []];
  const stored = decodeText(rawName, "latin1");
  const loose = [stored, name.replace(/[^ -~]+/g, "?")].map((text) => text.replaceAll("\\", "/"));
  return [name, loose].map((key) => JSON.stringify([key, content]));
}

/**
 * Each entry becomes a number: its fields are the coefficients of a polynomial, which is evaluated
 * at a secret point. Each side multiplies its numbers, plus a second secret, modulo a prime. Lists
 * that differ have the same product only by a chance of less than 1 in 2^80, and since the secrets
 * are random, nobody can prepare an archive that does better, as they could against a checksum.
 */
export class Fingerprint {
  #point = secret();
  #addend = secret();
  #first: number | undefined = undefined;
  /** One product for each way in which a directory may state offsets: see `addSeen`. */
  #seen = [1n, 1n, 1n];
  #listed = 1n;

  /** Adds an entry that the source had at `offset`. With no `text`, the directory was there. */
  addSeen(offset: number, text = ""): void {
    const hash = this.#hash(text);
    // From the start of the source, from the first record, or wrapped around at 4 GiB.
    const offsets = [offset, offset - (this.#first ??= offset), offset % WRAP];
    this.#seen = this.#seen.map((product, i) => product * (hash + BigInt(offsets[i]!)) % PRIME);
  }

  /** Adds an entry of the directory. */
  addListed(offset: number, text: string): void {
    this.#listed = this.#listed * (this.#hash(text) + BigInt(offset)) % PRIME;
  }

  /** Whether the directory, which is said to be at `offset`, lists just what was seen. */
  matches(offset: number): boolean {
    return this.#seen.includes(this.#listed * (this.#hash("") + BigInt(offset)) % PRIME);
  }

  /** The number for `text`. Its constant term is 0, so that the caller can add an offset as that. */
  #hash(text: string): bigint {
    const unit = (at: number) => text.charCodeAt(at) || 0;
    let hash = 0n;
    for (let at = 0; at < text.length; at += 3) {
      const three = unit(at) * 2 ** 32 + unit(at + 1) * 2 ** 16 + unit(at + 2);
      hash = (hash + BigInt(three)) * this.#point % PRIME;
    }
    return hash + this.#addend;
  }
}
