import type { Steps } from "@millrace/bytes/internal";
import type { Cursor } from "./_cursor.ts";
import { HeapBudget, type HeapUse, SIZE, stringSize } from "../_heap.ts";
import * as wire from "../_protocol.ts";
import type { JavaValue } from "../java_values.ts";

const WIDE_UNIT = /[\u0100-\uffff]/;

/** The longest string that is decoded before its size is known. */
const SHORT = 0xffff;

/** What is remembered of the objects since the last reset. */
export interface History {
  /** The values that a reference can name. A class or enum constant is `undefined` while it is read. */
  readonly handles: (JavaValue | undefined)[];
  /** The counts that `maxReferences`, `maxBytes` and `maxMemory` limit. */
  references: number;
  bytesRead: number;
  readonly heap: HeapUse;
}

/** Reads the values that hold no other: nulls, references and strings. It keeps the counts. */
export class LeafParser {
  readonly cursor: Cursor;
  readonly limits: wire.Limits;
  readonly earlier: History;
  readonly handles: History["handles"];
  /** These two count on from `earlier`, which takes them over only if the attempt succeeds. */
  references: number;
  readonly budget: HeapBudget;

  constructor(cursor: Cursor, limits: wire.Limits, earlier: History) {
    this.cursor = cursor;
    this.limits = limits;
    this.earlier = earlier;
    this.handles = earlier.handles;
    this.references = earlier.references;
    this.budget = new HeapBudget(earlier.heap, (why) => cursor.overLimit(why));
  }

  /**
   * The fast path: reads a null, a reference or a short string, if one is next and all its bytes are
   * buffered. Otherwise reads nothing, and gives `undefined`.
   */
  quickLeaf(): JavaValue | undefined {
    const { cursor } = this;
    const { left, view, at } = cursor;
    const tag = left > 0 ? cursor.peek() : 0;
    const isText = tag === wire.STRING && left >= 3 && left >= 3 + view.getUint16(at + 1);
    if (!isText && tag !== wire.NULL && !(tag === wire.REFERENCE && left >= 5)) return undefined;
    this.count(1);
    if (isText) return this.keep(this.#text(view.getUint16(cursor.pass(3) + 1)));
    cursor.pass(tag === wire.NULL ? 1 : 5);
    if (tag === wire.NULL) return null;
    const handle = view.getUint32(at + 1);
    const value = this.handles[handle - wire.FIRST_HANDLE];
    if (value !== undefined) return value;
    throw cursor.corrupt(`no object has handle 0x${handle.toString(16)}`, 5);
  }

  /** Reads the null, reference or string whose tag is next. */
  *leaf(): Steps<JavaValue> {
    const { cursor } = this;
    const tag = cursor.peek();
    if (!isString(tag)) {
      if (tag === wire.REFERENCE) yield* cursor.need(5, "a reference");
      return this.quickLeaf()!;
    }
    this.count(1);
    cursor.at++;
    if (tag === wire.STRING) return this.keep(yield* this.utf("a string"));
    const size = yield* cursor.count(8, "the size of a string");
    yield* cursor.need(size, "a string");
    return this.keep(this.#text(size));
  }

  /** Reads a 16-bit byte count, then that much modified UTF-8. */
  *utf(what: string): Steps<string> {
    const { cursor } = this;
    yield* cursor.need(2, what);
    const size = cursor.view.getUint16(cursor.pass(2));
    yield* cursor.need(size, what);
    return this.#text(size);
  }

  /** Reads a string, or a reference to one. */
  *string(what: string): Steps<string> {
    const { cursor } = this;
    yield* cursor.need(1, what);
    if (cursor.peek() !== wire.REFERENCE && !isString(cursor.peek())) throw cursor.unexpected(what);
    const text = yield* this.leaf();
    if (typeof text !== "string") throw cursor.corrupt(`${what} is not a string`, 5);
    return text;
  }

  /** Reads a string of `size` bytes, which are all here, and spends what it takes. */
  #text(size: number): string {
    if (size > SHORT) return readLongText(this.cursor, size, this.budget);
    const text = this.cursor.text(size);
    this.budget.spend(stringSize(text.length, text.length < size && WIDE_UNIT.test(text)));
    return text;
  }

  /** Gives `value` the next handle. */
  keep<T extends JavaValue>(value: T): T {
    this.budget.spend(SIZE.item);
    this.handles.push(value);
    return value;
  }

  /** Counts against `maxReferences`. */
  count(references: number): void {
    const { maxReferences } = this.limits;
    if ((this.references += references) <= maxReferences) return;
    throw this.cursor.overLimit(`over ${maxReferences} references; raise \`maxReferences\``);
  }
}

export function isString(tag: number): boolean {
  return tag === wire.STRING || tag === wire.LONG_STRING;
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
