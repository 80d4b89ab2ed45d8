/** The three clocks of the zip format. */

const DOS_EPOCH = 1980;
const DOS_FIRST = 0x0021_0000;
const DOS_LAST = 0xff9f_bf7d;

/** Milliseconds from 1601, when NTFS times start, to 1970. */
const NTFS_TO_UNIX = 11_644_473_600_000;

/** Reads an MS-DOS date and time, which is local. Fields that are out of range carry, as in Java. */
export function fromDosTime(dos: number): Date {
  const [month, day] = [(dos >>> 21 & 15) - 1, dos >>> 16 & 31];
  const year = DOS_EPOCH + (dos >>> 25);
  return new Date(year, month, day, dos >>> 11 & 31, dos >>> 5 & 63, (dos & 31) * 2);
}

/** Gives the nearest MS-DOS date and time that is not later, within 1980 to 2107. */
export function toDosTime(date: Date): number {
  const year = date.getFullYear() - DOS_EPOCH;
  if (year < 0 || year > 127) return year < 0 ? DOS_FIRST : DOS_LAST;
  return (year << 25 | date.getMonth() + 1 << 21 | date.getDate() << 16 |
    date.getHours() << 11 | date.getMinutes() << 5 | date.getSeconds() >> 1) >>> 0;
}

/** Reads 32 bits of Unix seconds. They are signed, unless the MS-DOS time is in 2038 or later. */
export function fromUnixTime(seconds: number, dos: number): Date {
  return new Date((DOS_EPOCH + (dos >>> 25) >= 2038 ? seconds : seconds | 0) * 1000);
}

/** Reads an NTFS time, which counts tenths of a microsecond, from its two halves. */
export function fromNtfsTime(low: number, high: number): Date {
  return new Date(Number((BigInt(high) << 32n | BigInt(low)) / 10_000n) - NTFS_TO_UNIX);
}

/** Gives the two halves of the NTFS time for Unix `seconds`, or the nearest that there is. */
export function toNtfsTime(seconds: number): [low: number, high: number] {
  const ticks = BigInt(Math.min(Math.max(seconds + NTFS_TO_UNIX / 1000, 1), 9e11)) * 10_000_000n;
  return [Number(ticks & 0xffff_ffffn), Number(ticks >> 32n)];
}
