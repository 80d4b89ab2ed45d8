import { EOFError, WouldBlockError } from "@millrace/bytes";
import {
  busyError,
  CHUNK_SIZE,
  closedError,
  EMPTY_VIEW,
  eofError,
  ignore,
  mustWait,
  runAsync,
  type Steps,
  wait,
} from "@millrace/bytes/internal";
import { FOR_GOOD, InputStorage, viewAll } from "./_input_storage.ts";
import type { Pin } from "./_pin.ts";
import type { ReadOf } from "./_read.ts";
import { IDLE_SIZE, type Spare } from "../_spare.ts";
import { type InputHooks, NO_SOURCE, type SharedPosition, Supply } from "./_supply.ts";

/** One kind of read from an input buffer. */
export type Read<T, A = undefined, B = undefined> = ReadOf<InputBuffer, T, A, B>;

/**
 * The bytes that an input stream has taken from below and not yet given out. Every stream has one,
 * even if it never reads ahead, because a read that fails must leave its bytes somewhere. A data
 * stream works in that of the stream that it wraps.
 *
 * Only the fixed-size reads of the data streams may set a field, and only `pos`. Do not subclass it:
 * they rely on its having one shape.
 *
 * @internal
 */
export class InputBuffer extends InputStorage {
  /** In a section: where it starts in the outermost stream. */
  declare private origin: number | undefined;
  /** In a section that shares storage: the buffer that it is a part of. */
  declare private whole: InputBuffer | undefined;
  declare private refusal: ((call: string) => unknown) | undefined;
  declare private stream: InputHooks;
  declare private ownSupply: Supply | undefined;

  /** Makes an empty buffer, which fills through the hooks of `stream`. */
  constructor(stream: InputHooks = NO_SOURCE) {
    super();
    this.origin = this.whole = undefined;
    this.refusal = this.ownSupply = undefined;
    this.stream = stream;
  }

  /** Where the bytes come from. */
  get supply(): Supply {
    return this.ownSupply ??= new Supply(this.stream);
  }

  /** Whether it has ever needed its supply. */
  get hasSupply(): boolean {
    return this.ownSupply !== undefined;
  }

  /** Whether it is open, and no call is under way. */
  get isIdle(): boolean {
    return this.limit >= 0;
  }

  /** Whether it is open, and a call is under way. */
  get isBusy(): boolean {
    return this.limit < 0 && !this.refusal;
  }

  /** Whether its stream has been closed. */
  get isClosed(): boolean {
    return this.refusal === closedError;
  }

  /** Whether the whole input is here. */
  get isInMemory(): boolean {
    return this.stream === NO_SOURCE;
  }

  /** Whether no more bytes can come. */
  get hasEnded(): boolean {
    return this.isInMemory || this.fetched >= (this.pin?.inputEnd ?? Infinity);
  }

  /** Where large storage waits while the stream is idle. */
  protected get spare(): Spare {
    return this.supply.spare;
  }

  /** Makes `bytes`, which it never changes, the whole input. */
  load(bytes: Uint8Array): void {
    this.stream = NO_SOURCE;
    this.frame(bytes, viewAll(bytes), 0, bytes.length);
  }

  /** Consumes `count` of the bytes here, and makes them the whole input of `section`, with no copy. */
  takeSection(count: number, section: InputBuffer): void {
    if (this.viewers < FOR_GOOD) this.viewers++;
    section.whole = this;
    section.frame(this.bytes, this.view, this.pos, this.pos + count);
    section.startSection(this);
    this.pos += count;
  }

  /** Closes at once, if it has only bytes in memory to release. False for any other buffer. */
  closeInMemory(): boolean {
    if (!this.isInMemory || this.hasSupply) return false;
    const { whole } = this;
    this.shut(closedError);
    this.whole = undefined;
    const isSeen = this.viewers > 1;
    if (whole?.bytes === this.bytes && !isSeen && whole.viewers < FOR_GOOD) whole.viewers--;
    return true;
  }

  /** Notes that this is a section that starts at the position of `whole`. */
  startSection(whole: InputBuffer): void {
    this.origin = (whole.origin ?? 0) + whole.position;
  }

  /** The error for a value that the input ends within. `action` follows "Cannot". */
  eofError(action: string, offset: number, wanted: number, left: number): EOFError {
    const error = eofError(action, offset, wanted, left);
    if (this.origin === undefined) return error;
    const where = `the section of ${offset + left} bytes at offset ${this.origin} has ended`;
    return new EOFError(`${error.message}; ${where}`, { offset, wanted, left });
  }

  /** Throws if the buffer is shut, or another call is under way. */
  check(call: string): void {
    if (this.limit < 0) throw this.refusal ? this.refusal(call) : busyError(call);
  }

  /**
   * Runs `steps` as the one call under way. Any use of the generators below goes through here.
   * `finish` may make Sync calls on the bytes that the steps have buffered, and gives the result.
   */
  *guard<T>(call: string, steps: Steps<T>, finish?: () => T): Steps<T> {
    this.check(call);
    this.limit = -1;
    try {
      const result = yield* steps;
      if (!this.refusal) this.limit = this.end;
      return finish ? finish() : result;
    } finally {
      if (!this.refusal) this.limit = this.end;
      this.settle();
    }
  }

  /** Starts an async call of `caller`, which `interrupt` can reach. */
  start<T>(caller: object, steps: Steps<T>, signal?: AbortSignal): Promise<T> {
    // A call that is about to be refused must not take the place of the one under way.
    return runAsync(steps, { queue: this.isBusy ? undefined : this.supply, caller, signal });
  }

  /** Throws what `reason` gives into the async call under way: any, or only one of `caller`. */
  interrupt(reason: () => unknown, caller?: object): void {
    const task = this.ownSupply?.task;
    if (!caller || task?.options.caller === caller) task?.interrupt(reason());
  }

  /** Makes every later call throw what `refusal` gives. */
  shut(refusal: (call: string) => unknown): void {
    this.refusal = refusal;
    this.limit = -1;
  }

  /** The bytes here, and those known to be left below. */
  available(): number {
    if (this.refusal) throw this.refusal("count the available bytes");
    return this.held + this.stream.onAvailable();
  }

  /** If a read would have to wait and this can be told, gives the promise of a call that waits. */
  arrival(isPrivate = false): Promise<void> | undefined {
    const coming = this.held === 0 && this.isIdle && this.supply.arrival();
    // Nobody else can call or close a stream that a filter has made for itself.
    if (isPrivate) return coming || undefined;
    return coming ? this.start(this.stream, this.guard("read", wait(() => coming))) : undefined;
  }

  /** As `Supply.readNow`, for the stream above. */
  readNow(target: Uint8Array): number {
    if (this.held > 0 || !this.isIdle || this.size > 0 || this.pin) return 0;
    const count = this.supply.readNow(target);
    this.bypass(count);
    return count;
  }

  /** Reads once from below, up to `wanted` bytes unless reading ahead. False at the end of input. */
  *fill(wanted: number): Steps<boolean> {
    if (this.hasEnded) return false;
    const { pin, supply } = this;
    let room: Uint8Array | undefined;
    try {
      pin?.checkFill(this);
      // Waiting comes before making room, so that an idle stream holds little.
      let coming: Promise<void> | undefined;
      yield { sync: ignore, async: () => coming = this.idle() };
      room = this.roomFor(wanted, coming ? this.stream.onAvailable() : 0);
      const count = (coming && supply.readNow(room)) || (yield* supply.read(room));
      this.setEnd(this.end + (count ?? 0));
      if (pin && count === null) pin.inputEnd = this.fetched;
      return count !== null;
    } catch (error) {
      if (mustWait(error)) pin?.noteBlockedFill(this);
      // An interrupted read may yet write to the storage.
      else if (room && !this.refusal) this.renew();
      throw error;
    }
  }

  /** Fills once from a file, with no generator, if it can. */
  fillNow(count: number): boolean {
    if (this.pin || !this.ownSupply?.below.shared || !this.supply.below.readNow) return false;
    // Apart from the sum, because making room moves `end`.
    const added = this.supply.readNow(this.roomFor(count - this.held));
    this.setEnd(this.end + added);
    return added > 0;
  }

  /** Gives some bytes into a target that is not empty, or `null` at the end of input. */
  *read(target: Uint8Array): Steps<number | null> {
    if (this.held === 0) {
      if (target.length >= this.size && this.keptFrom() === undefined) {
        const count = yield* this.supply.read(target);
        this.bypass(count ?? 0);
        return count;
      }
      if (!(yield* this.fill(target.length))) return null;
    }
    const count = Math.min(target.length, this.held);
    this.takeInto(target, count);
    return count;
  }

  /**
   * Keeps an error that cut a call short for the next read from below, so that the call can give
   * what it has. False if the call was interrupted, so that nobody is left to give that to.
   */
  defer(error: unknown): boolean {
    if (this.refusal || this.supply.task?.wasInterrupted) return false;
    if (!(error instanceof WouldBlockError)) this.supply.reader.failNext(error);
    return true;
  }

  /** Moves past up to `count` bytes without reading or waiting, and says how many. */
  skipUnread(count: number): number {
    const near = Math.min(count, this.held);
    const mayPass = near < count && (this.canJump || this.keptFrom() === undefined);
    const far = mayPass ? this.supply.skip(count - near) : 0;
    this.pos += near;
    if (far > 0) {
      this.bypass(far);
      this.pin?.jump(far);
    }
    return near + far;
  }

  /** Whether it can go to any offset, so that it need not keep what it passes. */
  get canJump(): boolean {
    // Asking would give a section a supply, and it could then no longer close in memory.
    return !this.isInMemory && this.supply.below.shared?.isRandomAccess === true;
  }

  /**
   * The one way back. It goes to a stream offset whose bytes are still here, as a mark or a pin makes
   * sure of. For any other offset it seeks, if the stream can.
   */
  moveTo(position: number): void {
    if (this.holds(position)) this.pos = position - this.base;
    else this.supply.below.shared?.seek(position);
  }

  /** As `moveTo`, for a seek by the stream's user. */
  seek(position: number): void {
    this.pin?.jump(Math.max(position - this.position, 0));
    this.moveTo(position);
  }

  /**
   * Goes back over `bytes`, which were the last to be read and may no longer be here. `mayKeep` says
   * that nobody else will write to their array.
   */
  putBack(bytes: Uint8Array, mayKeep = false): void {
    const start = this.position - bytes.length;
    if (this.holds(start)) this.moveTo(start);
    else this.insert(bytes, mayKeep);
    this.settle();
  }

  /** Makes any `bytes` the next to be read. */
  unread(bytes: Uint8Array): void {
    this.insert(bytes, false);
  }

  /** Drops the bytes here, because the supply will go on from `position`. A pin keeps earlier ones. */
  restart(position: number): void {
    if (!this.pin || !this.holds(position)) {
      if (this.isViewed) this.store(EMPTY_VIEW);
      if (!this.lastMark?.held) this.lastMark = undefined;
      this.base = position;
      this.first = this.pos = 0;
      this.setEnd(0);
    } else {
      this.setEnd(this.pos = position - this.base);
      if (this.isViewed) this.renew();
    }
    this.ownSupply?.forget();
  }

  /** Takes back nothing that has been read so far, because other content begins here. */
  refuseReturns(): void {
    this.supply.era++;
  }

  /** Starts some calls that may have to be undone. They may be within others. */
  pinHere(pin: Pin): void {
    pin.start = this.base + this.pos;
    pin.mark = this.lastMark && this.marked;
    pin.jumped = 0;
    const outer = this.pin;
    if (!outer || outer === pin) return void (this.pin = pin);
    pin.nested = outer.nested;
    outer.nested = pin;
  }

  /** Undoes the calls since `pinHere`. */
  undo(pin: Pin): void {
    if (pin !== this.pin) this.pin!.jump(-pin.jumped);
    this.moveTo(pin.start);
    this.lastMark = pin.mark;
  }

  /** Ends what `pinHere` started. */
  unpin(pin: Pin): void {
    if (pin !== this.pin) return void (this.pin!.nested = pin.nested);
    this.pin = undefined;
    if (this.bytes.length > 4 * CHUNK_SIZE || this.ownSupply?.isShared) this.settle();
  }

  /** After a call: lets go of storage that only it needed, and puts a shared position right. */
  private settle(): void {
    if (!this.isIdle || this.pin || !this.ownSupply) return;
    const { shared } = this.ownSupply.below;
    if (shared) this.returnTo(shared);
    if (this.bytes.length > 4 * CHUNK_SIZE) this.shrink(4 * Math.max(this.size, CHUNK_SIZE));
  }

  /** Moves a shared position back over the bytes here, which were read from it and not given out. */
  private returnTo(shared: SharedPosition): void {
    const cursor = shared.cursorAfterCall();
    if (cursor === undefined || this.held === 0) return;
    try {
      if (cursor === this.fetched) return shared.seek(this.position);
    } catch {
      // A channel that is closed or aborted has no cursor to put right.
    }
    // Whoever has moved the cursor since the bytes were read wants to go on from there. Only a
    // stream whose user may seek shows its position, which must not count those bytes.
    this.restart(shared.isRandomAccess ? this.position : this.fetched);
  }

  /** Gives the wait for the next bytes, if there is one, and lets go of large storage for it. */
  private idle(): Promise<void> | undefined {
    const coming = this.supply.arrival();
    if (coming) this.shrink(IDLE_SIZE);
    return coming;
  }

  /** Counts bytes that never were here. Those before them are of no more use. */
  private bypass(count: number): void {
    this.base += count;
    this.first = this.pos;
  }
}
