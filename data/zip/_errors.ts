import { FormatError, IOError, LimitError } from "@millrace/bytes";
import type { Content } from "./_format.ts";

/** The error for an archive whose directory cannot be found or read. */
export function archiveError(reason: string, offset?: number): FormatError {
  return new FormatError(`Cannot open the zip archive: ${reason}`, { offset });
}

/** The advice for a split archive. */
export const JOIN_PARTS = "beside the parts, run `zip -s 0 in.zip --out whole.zip`";

/** The error for an archive that is sound, but of a kind that cannot be read. */
export function unsupportedArchive(kind: "split" | "encrypted"): IOError {
  const reason = kind === "encrypted"
    ? "its directory is encrypted, and encryption is not supported"
    : `it was split into parts, which concatenating does not join; ${JOIN_PARTS}`;
  return new IOError(`Cannot open the zip archive: ${reason}`, { code: "ENOTSUP" });
}

/** The start of an error message about `entry`. */
export function cannotRead(entry: { name: string }): string {
  return `Cannot read ${JSON.stringify(entry.name)}`;
}

/** The error for an entry that is damaged. */
export function entryError(
  entry: { name: string; headerOffset: number },
  reason: string,
  cause?: unknown,
): FormatError {
  const options = { offset: entry.headerOffset, ...cause ? { cause } : {} };
  return new FormatError(`${cannotRead(entry)}: ${reason}`, options);
}

/** Says how a value differs from the one that was stated for it, or gives `undefined`. */
export function mismatch(
  actual: Content,
  { size = actual.size, crc32 = actual.crc32 }: Partial<Content>,
): string | undefined {
  if (actual.size !== size) return `it has ${actual.size} bytes, not ${size}`;
  if (actual.crc32 === crc32) return undefined;
  return `its CRC-32 is 0x${actual.crc32.toString(16)}, not 0x${crc32.toString(16)}`;
}

/** The error for an archive that passes the limit `option`. `what` is the limit, with its unit. */
export function overLimit(what: string, option: string, offset: number): LimitError {
  const message = `Cannot read the zip archive: it has over ${what}; raise \`${option}\``;
  return new LimitError(message, { offset });
}
