import { EOFError, FormatError, LimitError } from "@millrace/bytes";
import { eofError, type Steps } from "@millrace/bytes/internal";
import { type InputBuffer, request } from "@millrace/streams/internal";
import { flatten } from "../_nested.ts";
import { Cursor } from "./_cursor.ts";
import { classNamesOf, FieldOrder } from "./_field_order.ts";
import type { History } from "./_leaf_parser.ts";
import { ObjectParser, WriteAborted } from "./_parser.ts";
import * as wire from "../_protocol.ts";
import { getOwn } from "../_own_properties.ts";
import { JavaObject, type JavaValue } from "../java_values.ts";

/**
 * The top level of an object stream: its header, then objects, blocks of primitive data and resets.
 * Callers must run each generator through `guard` of the buffer, which stops two reads overlapping.
 */
export class ObjectReader {
  /** The bytes of the current block that have yet to be read. */
  blockLeft = 0;
  #hasHeader = false;
  #history: History;
  #limits: wire.Limits;
  #withoutFields: ReadonlySet<string>;

  constructor(limits: wire.ObjectLimits, withoutFields?: Iterable<string>) {
    this.#withoutFields = classNamesOf(withoutFields);
    this.#limits = wire.limitsOf(limits);
    this.#history = this.#newHistory();
  }

  /** Passes the header, resets and block headers, and says what is next. */
  *advance(buffer: InputBuffer): Steps<"object" | "data" | null> {
    if (!this.#hasHeader) yield* this.#header(new Cursor(buffer));
    // Resets and empty blocks take no memory, but an endless run of them must still end the call.
    const maxPassed = Math.max(this.#limits.maxReferences, wire.DEFAULT_LIMITS.maxReferences);
    for (let passed = 0; this.blockLeft === 0; passed++) {
      if (buffer.held === 0 && !(yield* request(buffer, 1))) return null;
      const cursor = new Cursor(buffer);
      const tag = cursor.peek();
      if (passed > maxPassed) {
        throw cursor.overLimit(`over ${maxPassed} resets or empty blocks; raise \`maxReferences\``);
      }
      if (tag === wire.RESET) {
        this.#history = this.#newHistory();
        cursor.at++;
      } else if (wire.isBlock(tag)) {
        this.blockLeft = yield* cursor.blockSize();
      } else if (!wire.isTag(tag) || tag === wire.END_OF_EXTRA) {
        throw cursor.unexpected("an object or block data");
      } else {
        return "object";
      }
      cursor.commit();
    }
    return "data";
  }

  /** Reads primitive data. As in Java, an object ends it. */
  *readData(buffer: InputBuffer, target: Uint8Array): Steps<number | null> {
    if ((yield* this.advance(buffer)) !== "data") return null;
    const count = yield* buffer.read(target.subarray(0, this.blockLeft));
    if (count === null) throw eofError("read block data", buffer.position, this.blockLeft, 0);
    this.blockLeft -= count;
    return count;
  }

  /** Reads the object that `advance` has found to be next. */
  *readObject(buffer: InputBuffer): Steps<JavaValue> {
    const history = this.#history;
    const known = history.handles.length;
    const order = new FieldOrder(this.#withoutFields);
    let work = 0;
    let heapLost = 0;
    for (let fault: { error: unknown; offset: number } | undefined;;) {
      const cursor = new Cursor(buffer, this.#limits.maxBytes, history.bytesRead);
      const parser = new ObjectParser(cursor, this.#limits, history, order);
      let error: unknown;
      try {
        // What failed attempts parsed may not be freed yet: an error's stack can keep it alive.
        parser.budget.spend(heapLost);
        const value = yield* flatten(parser.value(0));
        history.references = parser.references;
        history.heap.spent = parser.budget.spent - heapLost;
        history.bytesRead += cursor.length;
        cursor.commit();
        return value;
      } catch (thrown) {
        history.handles.length = known;
        error = thrown;
      }
      // A wrong guess at the order of fields can end in any fault, even in what looks like an abort.
      if (error instanceof WriteAborted) {
        let abort: FormatError | undefined;
        try {
          abort = yield* this.#aborted(cursor, parser.budget.spent);
        } catch (thrown) {
          error = thrown;
        }
        if (abort) throw abort;
      }
      if (![FormatError, EOFError, LimitError].some((Fault) => error instanceof Fault)) throw error;
      // Report the first fault, unless memory ran out, or a guess got past it and met a limit.
      const isFull = parser.budget.spent > parser.budget.limit;
      if (!fault || isFull || (error instanceof LimitError && cursor.offset > fault.offset)) {
        fault = { error, offset: cursor.offset };
      }
      // All attempts count against one `maxReferences`, so that retries cannot multiply the time.
      work += parser.references - history.references;
      heapLost = parser.budget.spent - history.heap.spent;
      const isSpent = isFull || history.references + work > this.#limits.maxReferences;
      if (isSpent || !order.next()) throw fault.error;
    }
  }

  *#header(cursor: Cursor): Steps<void> {
    yield* cursor.need(4, "the stream header");
    const header = cursor.view.getUint32(cursor.pass(4));
    if (header !== wire.HEADER) {
      const found = header.toString(16).padStart(8, "0");
      const hint = found === "724f3041" ? ", which is that in Base64: decode it first" : "";
      throw cursor.corrupt(`expected the header 0xaced0005, found 0x${found}${hint}`, 4);
    }
    cursor.commit();
    this.#hasHeader = true;
  }

  #newHistory(heapSpent = 0): History {
    const heap = { limit: this.#limits.maxMemory, spent: heapSpent };
    return { handles: [], references: 0, bytesRead: 0, heap };
  }

  /**
   * Consumes an abandoned object and the exception after it, so that reading can go on. Until then
   * the earlier values stay in memory, where they take `heapSpent` bytes.
   */
  *#aborted(cursor: Cursor, heapSpent: number): Steps<FormatError> {
    const start = cursor.offset;
    cursor.at++;
    let thrown: JavaValue;
    try {
      const order = new FieldOrder(this.#withoutFields);
      const parser = new ObjectParser(cursor, this.#limits, this.#newHistory(heapSpent), order);
      thrown = yield* flatten(parser.value(0));
    } catch (error) {
      throw error instanceof WriteAborted ? cursor.unexpected("an exception") : error;
    }
    const back = cursor.offset - start;
    if (!(thrown instanceof JavaObject)) throw cursor.corrupt("expected an exception", back - 1);
    const detail = getOwn(thrown.fields, "detailMessage");
    const why = typeof detail === "string" ? ` (${detail.slice(0, 200)})` : "";
    cursor.commit();
    this.#history = this.#newHistory();
    return cursor.corrupt(`the writer gave up with ${thrown.className}${why}`, back, thrown);
  }
}
