import type { Cursor } from "./_cursor.ts";
import { type HeapBudget, stringSize } from "../_heap.ts";

const WIDE_UNIT = /[\u0100-\uffff]/;

/** The longest string that is decoded before its size is known. */
const SHORT = 0xffff;

/** Reads a string of `size` bytes, which are all here, and spends what it takes. */
export function readText(cursor: Cursor, size: number, budget: HeapBudget): string {
  if (size > SHORT) return readLongText(cursor, size, budget);
  const text = cursor.text(size);
  budget.spend(stringSize(text.length, text.length < size && WIDE_UNIT.test(text)));
  return text;
}

/** One long string can fill the heap by itself, so it is measured first. */
function readLongText(cursor: Cursor, size: number, budget: HeapBudget): string {
  const bytes = cursor.bytes(size);
  let length = 0;
  let highest = 0;
  for (let i = 0; i < size; i++) {
    const byte = bytes[i]!;
    if (byte >> 6 !== 0b10) length++;
    if (byte > highest) highest = byte;
  }
  const heapSize = stringSize(length, highest >= 0xc4);
  if (highest < 0x80) {
    budget.spend(heapSize);
    try {
      return new TextDecoder().decode(bytes);
    } catch {
      throw cursor.overLimit("a string is too long for the runtime");
    }
  }
  // This one is decoded in pieces, which the engine copies into one when the text is first looked
  // at. Look now, while there is known to be room for both.
  budget.spend(heapSize, heapSize);
  cursor.at -= size;
  const text = cursor.text(size);
  /^$/.test(text);
  return text;
}
