import type { Buffer } from "node:buffer";

/** What the code that is written by hand works on. `bit` counts within the byte at `pos`. */
export interface Cursor {
  buffer: Buffer;
  pos: number;
  bit: number;
}

/** One call with one value, and the same written by hand on Node's `Buffer`. */
export interface Case {
  /** The name of the async twin. */
  method: string;
  /** What sets this case apart from the method's others. */
  label?: string;
  args?: unknown[];
  /** For a read: the bytes of one value. The input is many of them. */
  item?: Uint8Array;
  /** Makes what a read gives comparable, and does what a user must, such as close it. */
  finish?(result: never): unknown;
  byHand(cursor: Cursor): unknown;
}

/** Gives the cursor's position, and moves it on. */
export const step = (cursor: Cursor, count: number): number => (cursor.pos += count) - count;

export const TEXTS: Record<string, string> = {
  "8 B": "millrace",
  "40 B": "the race brings water to the mill wheel.",
  "not ASCII": "Mühle am Bach",
  "4 KiB": "the race brings water to a wheel".repeat(128),
};

export const SIZES: Record<string, number> = { "12 B": 12, "4 KiB": 4096 };

/** One case for each entry of `table`. */
export const each = <T>(table: Record<string, T>, make: (value: T) => Case[]): Case[] =>
  Object.entries(table).flatMap(([label, value]) =>
    make(value).map((made) => ({ ...made, label: [made.label, label].filter(Boolean).join(", ") }))
  );
