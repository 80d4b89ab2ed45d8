import { CHUNK_SIZE, EMPTY, EMPTY_VIEW } from "@millrace/bytes/internal";
import type { Mark, Pin } from "./_pin.ts";
import { IDLE_SIZE, type Spare } from "../_spare.ts";

/** Bytes in memory can always be read again. */
const AT_START: Mark = { start: 0, limit: Infinity };

/** Nobody says when a view is no longer used. A count of viewers that reaches this never falls. */
export const FOR_GOOD = 0x2000_0000;

const storageOf = (size: number) => new DataView(new ArrayBuffer(size));

/** A `DataView` of just these bytes. */
export const viewAll = (bytes: Uint8Array) =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/**
 * The half of `InputBuffer` that never waits: the bytes, their indices, and which must be kept.
 *
 * @internal
 */
export abstract class InputStorage {
  /** The storage. It is replaced when it grows. */
  declare bytes: Uint8Array;
  /** A view of `bytes`. */
  declare view: DataView;
  /** The index of the next byte. */
  declare pos: number;
  /** The index after the last byte. */
  declare end: number;
  /** `end`, or -1 while busy or shut, so that one comparison guards a read against all three. */
  declare limit: number;
  /** The stream offset of `bytes[0]`. */
  declare base: number;
  /** How much to read ahead, and the least that a mark keeps. */
  declare size: number;
  /** Set while some Sync calls may have to be undone. */
  declare pin: Pin | undefined;
  /** The last mark, which may have lapsed. */
  declare protected lastMark: Mark | undefined;
  /** The index of the earliest byte that can be gone back to. */
  declare protected first: number;
  /** How many views and open sections can see the bytes up to `end`. While any can, none is overwritten. */
  declare protected viewers: number;

  /** Starts empty. Each section makes one, and field initializers would cost it another call. */
  constructor() {
    this.bytes = EMPTY;
    this.view = EMPTY_VIEW;
    this.pos = this.end = this.limit = 0;
    this.base = this.size = 0;
    this.first = this.viewers = 0;
    this.pin = this.lastMark = undefined;
  }

  /** Where large storage waits while the stream is idle. */
  protected abstract get spare(): Spare;

  /** The number of bytes here. */
  get held(): number {
    return this.end - this.pos;
  }

  /** The stream offset of the next byte. */
  get position(): number {
    return this.base + this.pos;
  }

  /** The stream offset after the last byte here. */
  get fetched(): number {
    return this.base + this.end;
  }

  /** Whether others can see the bytes up to `end`. */
  protected get isViewed(): boolean {
    return this.viewers > 0;
  }

  /** Whether `count` bytes are here, and a call may take them now. */
  has(count: number): boolean {
    return this.pos + count <= this.limit;
  }

  /** Sets how many bytes a fill asks for at least. */
  readAhead(size: number): void {
    this.size = size;
  }

  /** The bytes here, borrowed until the next fill. */
  heldBytes(): Uint8Array {
    return this.bytes.subarray(this.pos, this.end);
  }

  /** Says that the bytes here must never be overwritten, because a sink may still read them. */
  neverOverwrite(): void {
    this.viewers = FOR_GOOD;
  }

  /** Passes `count` of the bytes here. */
  consume(count: number): void {
    this.pos += count;
  }

  /** Consumes one of the bytes here, and gives it. */
  takeByte(): number {
    return this.bytes[this.pos++]!;
  }

  /** Consumes `count` of the bytes here, and gives a copy. */
  take(count: number): Uint8Array<ArrayBuffer> {
    return this.bytes.slice(this.pos, this.pos += count);
  }

  /** Consumes `count` of the bytes here, and gives a view of them that is never overwritten. */
  takeView(count: number): Uint8Array {
    this.viewers = FOR_GOOD;
    return this.bytes.subarray(this.pos, this.pos += count);
  }

  /** Consumes `count` of the bytes here, and copies them to the front of `target`. */
  takeInto(target: Uint8Array, count: number): void {
    const { bytes, pos } = this;
    // Making a view takes as long as copying this many bytes one by one.
    if (count <= 32) { for (let i = 0; i < count; i++) target[i] = bytes[pos + i]!; }
    else target.set(bytes.subarray(pos, pos + count));
    this.pos = pos + count;
  }

  /** Keeps bytes from `start` on, until more than `readLimit` and more than `size` have been read. */
  mark(readLimit: number, start: number = this.position): void {
    this.lastMark = { start, limit: Math.max(readLimit, this.size) };
  }

  /** Marks this place for a stream that goes back by moving what it wraps. It never lapses here. */
  markBelow(held: Uint8Array, start: number = this.position): void {
    this.lastMark = { start, limit: Infinity, held };
  }

  /** The mark, unless there is none or it has lapsed. */
  get marked(): Mark | undefined {
    const mark = this.lastMark;
    // Calls that may yet be undone do not count.
    if (mark && (this.pin?.start ?? this.position) - mark.start > mark.limit) {
      this.lastMark = undefined;
    }
    return this.lastMark;
  }

  /** Whether the bytes from a stream offset on are still here. */
  holds(position: number): boolean {
    return position >= this.base + this.first && position <= this.fetched;
  }

  /** Notes that the supply will go on from `position`. It is safe during a fill. */
  rebase(position: number): void {
    if (position !== this.fetched) this.first = this.pos;
    this.base = position - this.end;
  }

  /** Makes the bytes from index `start` to `end` of some storage, which it never changes, the input. */
  protected frame(bytes: Uint8Array, view: DataView, start: number, end: number): void {
    this.bytes = bytes;
    this.view = view;
    this.first = this.pos = start;
    this.limit = this.limit < 0 ? -1 : end;
    this.end = end;
    this.base = 0 - start;
    this.size = Infinity;
    // Their owner can see them.
    this.viewers = 1;
    this.lastMark = AT_START;
  }

  /** Moves `end`, and `limit` with it. */
  protected setEnd(end: number): void {
    this.end = end;
    if (this.limit >= 0) this.limit = end;
  }

  /** The earliest stream offset that must stay here after it is read, if any must. */
  protected keptFrom(): number | undefined {
    const { marked, pin } = this;
    let from = marked?.held ? undefined : marked?.start;
    if (!pin) return from;
    if (pin.mark && !pin.mark.held && !(from! < pin.mark.start)) from = pin.mark.start;
    // A stream that has jumped ahead can jump back too.
    const start = pin.jumped === 0 && this.holds(pin.start) ? pin.start : this.position;
    return from !== undefined && from < start ? from : start;
  }

  /** Puts `bytes` before the next byte. `mayKeep` says that nobody else will write to their array. */
  protected insert(bytes: Uint8Array, mayKeep: boolean): void {
    const { length } = bytes;
    if (mayKeep && this.held === 0) {
      this.base = this.position - length;
      this.store(viewAll(bytes));
      this.viewers = FOR_GOOD;
      this.first = this.pos = 0;
      return this.setEnd(length);
    }
    // As much spare room as there are bytes to move, so that a run of these takes linear time.
    const room = Math.max(length, this.held);
    if (length > this.pos || this.isViewed) {
      this.move(storageOf(room + this.held), this.pos, room);
    }
    this.bytes.set(bytes, this.pos -= length);
    this.first = Math.min(this.first, this.pos);
  }

  /**
   * Gives the place for a read of `wanted` bytes, or of more if reading ahead. The storage grows with
   * the bytes that are here, never with `wanted`, which input may declare. `known` is how many bytes
   * the read will bring, where that is known.
   */
  protected roomFor(wanted: number, known = 0): Uint8Array {
    const from = this.keptIndex();
    const kept = this.end - from;
    const capacity = this.bytes.length;
    const usual = this.size || Math.min(wanted, CHUNK_SIZE);
    const least = Math.min(known, usual) || 1;
    const ideal = Math.max(known ? Math.min(usual, IDLE_SIZE) : usual, kept + least, kept * 2);
    const isFull = capacity - this.end < least;
    const parked = isFull || capacity <= IDLE_SIZE ? this.spare.take() : undefined;
    if (parked && parked.byteLength - this.spare.used >= (this.spare.used ? kept + least : ideal)) {
      this.move(parked, from, this.spare.used);
      if (this.first > 0) this.viewers = FOR_GOOD;
    } else if (parked || capacity > 4 * Math.max(ideal, CHUNK_SIZE)) {
      // A stream that fills its storage between two collections earns a larger one.
      this.move(
        storageOf(Math.max(ideal, Math.min(2 * (parked?.byteLength ?? 0), usual))),
        from,
        0,
      );
    } else if (isFull || (!this.isViewed && from >= kept)) {
      // Sliding down pays only if it frees as many bytes as it moves.
      const canSlide = ideal <= capacity && !this.isViewed;
      const size = Math.max(ideal, this.isViewed ? Math.min(2 * capacity, usual) : 0);
      this.move(canSlide ? this.view : storageOf(size), from, 0);
    }
    return this.bytes.subarray(this.end, this.end + Math.max(wanted, this.size));
  }

  /** Moves to smaller storage, if this is over `most` bytes and mostly unused. */
  protected shrink(most: number): void {
    if (this.bytes.length <= most) return;
    const from = this.keptIndex();
    const kept = this.end - from;
    if (this.bytes.length <= 4 * kept) return;
    this.spare.put(this.view, this.isViewed ? this.end : 0);
    this.move(kept === 0 ? EMPTY_VIEW : this.spare.small(kept), from, 0);
  }

  /** Moves to new storage, because others can see the old, or may yet write to it. */
  protected renew(): void {
    this.spare.forget(this.view);
    this.move(storageOf(this.end - this.first), this.first, 0);
  }

  /** Moves the bytes from index `from` on to index `to` of `storage`, and goes on in that. */
  protected move(storage: DataView, from: number, to: number): void {
    const { bytes, end } = this;
    if (storage === this.view) {
      if (from < end) bytes.copyWithin(to, from, end);
    } else {
      this.store(storage);
      if (from < end) this.bytes.set(bytes.subarray(from, end), to);
    }
    this.first = to;
    this.base += from - to;
    this.pos += to - from;
    this.setEnd(end + to - from);
  }

  /** Goes on in other storage. */
  protected store(storage: DataView): void {
    if (this.isViewed) this.spare.forget(this.view);
    this.view = storage;
    this.bytes = storage === EMPTY_VIEW
      ? EMPTY
      : new Uint8Array(storage.buffer, storage.byteOffset, storage.byteLength);
    this.viewers = 0;
  }

  private keptIndex(): number {
    // An index that has passed through `Math.min` with Infinity is a double on Bun, and slows each read.
    const keptFrom = this.keptFrom();
    if (keptFrom === undefined || keptFrom >= this.position) return this.pos;
    return Math.max(keptFrom - this.base, this.first);
  }
}
