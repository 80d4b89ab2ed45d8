import { EMPTY } from "@millrace/bytes/internal";

/** Reads the little-endian fields of records. A byte that is out of range counts as 0. */
export class Fields {
  readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  part(start: number, end: number): Uint8Array {
    return end > start ? this.bytes.subarray(start, end) : EMPTY;
  }

  u16(at: number): number {
    return this.bytes[at]! | this.bytes[at + 1]! << 8;
  }

  u32(at: number): number {
    return this.u16(at) + this.u16(at + 2) * 0x1_0000;
  }

  /** Rounded past 2^53, which no size or offset that is real can reach. */
  u64(at: number): number {
    return this.u32(at) + this.u32(at + 4) * 2 ** 32;
  }
}
