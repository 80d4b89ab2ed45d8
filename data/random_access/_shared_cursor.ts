import { IOError } from "@millrace/bytes";
import { type Steps, twin } from "@millrace/bytes/internal";
import type { SeekableChannel } from "@millrace/channel";
import { channelState } from "@millrace/channel/internal";
import {
  type InputBuffer,
  limitError,
  type Pin,
  requestRead,
  type SharedPosition,
  waitSync,
} from "@millrace/streams/internal";

/** The read-ahead after a jump. It doubles with each read, so a lone record costs one page. */
const FIRST_READ_AHEAD = 4096;

/** The read-ahead if no more than this was read after the last jump: a page takes longer to copy. */
const SPARSE_READ_AHEAD = 128;

const FOR_SEEK = /* @__PURE__ */ requestRead("seek", false);

/**
 * Makes an input buffer and a channel's cursor look like one position.
 *
 * While the buffer leads, it has the position, and reads without moving the cursor. Any other call
 * on the channel first makes it let go: the cursor catches up, and the read-ahead is dropped.
 *
 * @internal
 */
export class SharedCursor implements SharedPosition {
  /** Whether `readNow` may bypass the stream's hooks, and is sure not to have to wait. */
  isDirect = false;
  /** True: the file's user may seek. */
  readonly isRandomAccess = true;
  #channel: SeekableChannel;
  #buffer: InputBuffer;
  #maxReadAhead: number;
  #isLeading = false;
  /** Whether the channel was used during a read, so that the read-ahead may be out of date. */
  #isStale = false;
  /** Where the last `seek` went. */
  #landing = NaN;

  /** Joins `buffer`, which is empty, to `channel`. */
  constructor(channel: SeekableChannel, buffer: InputBuffer) {
    this.#channel = channel;
    this.#buffer = buffer;
    this.#maxReadAhead = buffer.size;
    this.#restart(channel.position);
  }

  /** Whether calls are pending on the channel. */
  get isBusy(): boolean {
    return this.#channel[channelState].queue("look").isBusy;
  }

  /** The position, once this file's pending calls have finished. */
  get position(): number {
    if (!this.#isLeading && !this.isBusy) this.#catchUp();
    return this.#buffer.position;
  }

  /** Reads the bytes after those in the buffer. */
  *read(target: Uint8Array): Steps<number | null> {
    const channel = this.#channel;
    const buffer = this.#buffer;
    if (!this.#tryLead()) {
      const lead = twin(this.#lead, this.#lead);
      yield* twin(
        () => channel[channelState].runSync("read", "read", lead),
        () => channel[channelState].run("read", "read", lead),
      );
    }
    const { pin, fetched } = buffer;
    const count = yield* pin?.isFetching || pin?.blocks
      ? this.#readHeld(pin, target, fetched)
      : this.#readAt(target, fetched);
    this.#readFurther();
    return count;
  }

  /**
   * A record that has had to wait holds each block that it touches from then on. Its next try thus
   * finds them all, wherever it seeks, and however little the channel keeps.
   */
  *#readHeld(pin: Pin, target: Uint8Array, at: number): Steps<number | null> {
    const blocks = pin.blocks ??= new Map();
    const { blockSize } = this.#channel[channelState];
    const start = at - at % blockSize;
    let block = blocks.get(start);
    if (!block) {
      // A record within its limit may still begin in the middle of a block.
      if (blocks.size > Math.ceil(pin.limit / blockSize)) {
        throw limitError("hold the blocks of the record", pin.start, pin.limit);
      }
      block = new Uint8Array(blockSize);
      for (let done = 0; done < block.length;) {
        const count = yield* this.#readAt(block.subarray(done), start + done);
        if (count === null) block = block.subarray(0, done);
        else done += count;
      }
      blocks.set(start, block);
    }
    const part = block.subarray(at - start, at - start + target.length);
    target.set(part);
    return part.length || null;
  }

  #readAt(target: Uint8Array, at: number): Steps<number | null> {
    return twin(
      () => this.#unnoticed(() => this.#channel.readAtSync(target, at)),
      () => this.#unnoticed(() => this.#channel.readAt(target, at)),
    );
  }

  /** Reads as `read` does, if that takes just one call on a file. Gives 0 if not. */
  readNow(target: Uint8Array): number {
    if (!this.isDirect || !this.#isLeading || this.isBusy) return 0;
    const at = this.#buffer.fetched;
    const count = this.#unnoticed(() => this.#channel.readAtSync(target, at));
    this.#readFurther();
    return count ?? 0;
  }

  /** How many bytes are known to follow those in the buffer. */
  available(): number {
    try {
      if (!this.#tryLead()) return 0;
      const size = this.#unnoticed(() => this.#channel.sizeSync());
      return Math.max(size - this.#buffer.fetched, 0);
    } catch (error) {
      // Only a hint: whatever makes the size unknown just now shows in the read that follows.
      if (error instanceof IOError) return 0;
      throw error;
    }
  }

  /** Gives the size, and keeps the read-ahead. */
  size(): Steps<number> {
    return twin(
      () => this.#unnoticed(() => this.#channel.sizeSync()),
      () => this.#unnoticed(() => this.#channel.size()),
    );
  }

  /** Hands the position to the channel, and drops the read-ahead. */
  letGo(): void {
    if (!this.#isLeading) return;
    const { position } = this.#buffer;
    this.#isLeading = this.#isStale = false;
    this.#restart(position);
    if (!this.#hasLastWord()) return;
    this.#channel[channelState].beforeNext = undefined;
    this.#moveCursor(position);
  }

  /** Lets go before a change, and notes where it should leave the position. */
  expect(next: (position: number) => number): void {
    this.letGo();
    this.#restart(next(this.position));
  }

  /** Goes to `position`, and drops the read-ahead. */
  seek(position: number): void {
    const used = this.#buffer.position - this.#landing;
    const isSparse = used > 0 && used <= SPARSE_READ_AHEAD;
    // While the buffer leads, the cursor catches up only when somebody else needs it.
    if (!this.#isLeading || this.#isStale || !this.#hasLastWord()) {
      this.letGo();
      this.#channel.position = position;
    }
    this.#restart(this.#landing = position, isSparse ? SPARSE_READ_AHEAD : FIRST_READ_AHEAD);
  }

  /** As `seek`, within calls that may have to be repeated, which keep the bytes that they have read. */
  seekInRecord(position: number): void {
    // Only pending calls can tell where the record began, and a read is what waits for those.
    if (!this.#tryLead()) waitSync(this.#buffer, FOR_SEEK, 1, 1, undefined);
    this.#buffer.seek(position);
  }

  /** Drops read-ahead that may be out of date, and gives the cursor unless the buffer leads. */
  cursorAfterCall(): number | undefined {
    if (this.#isStale) this.letGo();
    return this.#isLeading ? undefined : this.#channel[channelState].cursor;
  }

  /** Takes the lead, unless pending calls have yet to decide where the cursor is. */
  #tryLead(): boolean {
    if (!this.#isLeading && !this.isBusy) this.#lead();
    return this.#isLeading;
  }

  #lead = (): void => {
    this.#catchUp();
    this.#isLeading = true;
    this.#channel[channelState].beforeNext = this.#onOtherCall;
  };

  /** Whether the channel would still tell this of another call. */
  #hasLastWord(): boolean {
    return this.#channel[channelState].beforeNext === this.#onOtherCall;
  }

  #readFurther(): void {
    this.#buffer.readAhead(Math.min(this.#buffer.size * 2, this.#maxReadAhead));
  }

  #catchUp(): void {
    const buffer = this.#buffer;
    const before = buffer.position;
    buffer.rebase(this.#channel.position);
    // A record that has yet to read began at the cursor, and must go back there if it is undone.
    for (let pin = buffer.pin; pin; pin = pin.nested) {
      if (pin.start === before) pin.start = buffer.position;
    }
  }

  #onOtherCall = (): void => {
    if (this.#buffer.isBusy) {
      this.#moveCursor(this.#buffer.position);
      this.#isStale = true;
    }
    this.#channel[channelState].beforeNext = this.#onOtherCall;
    if (!this.#buffer.isBusy) this.letGo();
  };

  #moveCursor(position: number): void {
    try {
      this.#channel.position = position;
    } catch {
      // A channel that is closed or aborted has no cursor to put right.
    }
  }

  #restart(position: number, readAhead = FIRST_READ_AHEAD): void {
    this.#buffer.restart(position);
    this.#buffer.readAhead(Math.min(readAhead, this.#maxReadAhead));
  }

  /** Makes a call on the channel that is no reason to let go. */
  #unnoticed<T>(call: () => T): T {
    const state = this.#channel[channelState];
    if (this.#hasLastWord()) state.beforeNext = undefined;
    try {
      return call();
    } finally {
      if (this.#isLeading) state.beforeNext = this.#onOtherCall;
    }
  }
}
