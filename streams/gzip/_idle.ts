/** Stops input that is read for ever and gives nothing, which no limit on the output would catch. */
import { LimitError } from "@millrace/bytes";

/** The most input to pass over in a row with no output, such as headers and empty blocks: 16 MiB. */
export const MAX_IDLE = 0x100_0000;

/**
 * The most filler in a row: 1 GiB. A tape or a disk image may have many zeros after a gzip member,
 * and skippable zstd frames may hold the index of a large file.
 */
export const MAX_FILLER = 0x4000_0000;

/** The error for input that has passed `limit`, which is one of those. */
export function idleError(action: string, limit: number, offset: number): LimitError {
  const reason = `over ${limit} bytes before offset ${offset} gave no output`;
  return new LimitError(`Cannot ${action}: ${reason}`, { offset });
}
