import { BadDescriptorError, IOError } from "@millrace/bytes";
import {
  CHUNK_SIZE,
  closedError,
  ignore,
  type Input,
  interruptAll,
  interruptedError,
  isSync,
  type Output,
  Queue,
  runAsync,
  type Steps,
  type Task,
  twin,
  wait,
} from "@millrace/bytes/internal";

/** What a channel was opened for. */
type Access = Readonly<Record<"isReadable" | "isWritable" | "isSeekable", boolean>>;

/** Refusals, made before any byte moves, which leave the channel as good as it was. */
const REFUSALS = ["EAGAIN", "EBUSY", "EINVAL", "EFBIG", "ELIMIT", "ESPIPE", "ENOTSUP"];

const channelClosedError = (call: string) => closedError(call, "channel");

/** What a call needs the channel to be open for. A "read" or "look" is interrupted by closing. */
export type Need = "read" | "write" | "look" | "change";

/**
 * The order and the state of a channel's calls. A seekable channel has one queue, because reads and
 * writes share the cursor. Any other has one each way, so that a waiting read holds up no write.
 *
 * @internal
 */
export class ChannelState {
  /** A seekable channel's position, without the checks or the wait for a turn. */
  cursor = 0;
  /** What a small read fetches, if the channel has to wait for its bytes. */
  blockSize = CHUNK_SIZE;
  /** Whether the system puts every write at the end, as under `O_APPEND`. */
  appends = false;
  /** Where appends wait without `O_APPEND`, if another open of the file could come between them. */
  appendQueue: Queue | undefined;
  /** Set if each write through a descriptor is to be forced, as under `O_SYNC` or `O_DSYNC`. */
  durability: { metadata: boolean } | undefined;
  /** What the channel closes after itself. */
  below: Input | Output | undefined;
  /** Called once, before the next call. Whoever has read ahead puts the cursor right here. */
  beforeNext: (() => void) | undefined;
  /** What a write failed with, or the channel was aborted with. */
  failure: { error: unknown } | undefined;
  /** Told when the channel has closed. */
  onClosed: Set<() => void> | undefined;
  /** The queues of streams whose writes to the channel may still be waiting there. */
  #upstream: Set<Queue> | undefined;
  /** The calls that wait for those streams, oldest first. */
  #held: { queuesLeft: Set<Queue>; start(): void }[] = [];
  #channel: Access;
  #writeQueue = new Queue();
  #readQueue: Queue | undefined;
  #lentQueue: Queue | undefined;
  #reads: Set<Task> | undefined;
  #writes: Set<Task> | undefined;
  #refusal: ((call: string) => unknown) | undefined;

  /** Keeps the state of `channel`. */
  constructor(channel: Access) {
    this.#channel = channel;
  }

  /** The queue that calls with this need wait in. */
  queue(need: Need): Queue {
    if (this.#lentQueue) return this.#lentQueue;
    if (need !== "read" || this.#channel.isSeekable) return this.#writeQueue;
    return this.#readQueue ??= new Queue();
  }

  /** Throws unless the channel is open for `need`. */
  check(call: string, need: Need): void {
    const { beforeNext } = this;
    this.beforeNext = undefined;
    beforeNext?.();
    if (this.#refusal) throw this.#refusal(call);
    const { isReadable, isWritable } = this.#channel;
    if ((need === "read" && !isReadable) || (need === "write" && !isWritable)) {
      const direction = need === "read" ? "reading" : "writing";
      throw new BadDescriptorError(`Cannot ${call}: the channel is not open for ${direction}`);
    }
  }

  /** Runs `steps` after the calls before it. With `overlap`, later calls do not wait for it. */
  run<T>(
    call: string,
    need: Need,
    steps: Steps<T>,
    { overlap = false, signal }: { overlap?: boolean; signal?: AbortSignal } = {},
  ): Promise<T> {
    try {
      this.check(call, need);
    } catch (error) {
      return Promise.reject(error);
    }
    const queue = this.queue(need);
    return runAsync(steps, { queue, overlap, group: this.#group(need), signal });
  }

  /** Notes that a stream has writes for the channel in `queue`. */
  expect(queue: Queue): void {
    const all = this.#upstream ??= new Set();
    if (all.has(queue)) return;
    // A queue leads to its stream, which could never be collected if it stayed here.
    const dropWhenIdle = (): unknown =>
      queue.isBusy ? queue.settled().then(dropWhenIdle, dropWhenIdle) : all.delete(queue);
    all.add(queue);
    dropWhenIdle();
  }

  /** Makes `call` once the writes that streams have accepted so far have come. Such calls keep order. */
  afterStreams<T>(call: () => Promise<T>): Promise<T> {
    const busy = [...this.#upstream ?? []].filter(({ isBusy }) => isBusy);
    const held = this.#held;
    if (busy.length === 0 && held.length === 0) return call();
    return new Promise((resolve) => {
      const queuesLeft = new Set(busy);
      held.push({ queuesLeft, start: () => resolve(call()) });
      for (const queue of busy) {
        const arrive = () => {
          queuesLeft.delete(queue);
          while (held[0]?.queuesLeft.size === 0) held.shift()!.start();
        };
        runAsync(twin(arrive, arrive), { queue }).catch(arrive);
      }
    });
  }

  /** Runs `steps` now, or fails with `EBUSY` if that would overtake a pending call. */
  runSync<T>(call: string, need: Need, steps: Steps<T>): T {
    this.check(call, need);
    return this.queue(need).runSync(steps, call);
  }

  /** Runs a write or a force, unless one has failed: going on would leave a gap nobody hears of. */
  *unlessFailed<T>(steps: Steps<T>): Steps<T> {
    if (this.failure) throw this.failure.error;
    try {
      return yield* steps;
    } catch (error) {
      throw this.failed(error);
    }
  }

  /** Notes what a write failed with, unless it was only refused, and gives the error back. */
  failed(error: unknown): unknown {
    if (!(error instanceof IOError && REFUSALS.includes(error.code))) this.failure ??= { error };
    return error;
  }

  /** As `unlessFailed`, but the write runs to its end even if its call is cancelled meanwhile. */
  *finishing(write: Steps<unknown>): Steps<void> {
    const steps = this.unlessFailed(write);
    if (yield* isSync()) return void (yield* steps);
    const flight = runAsync(steps, { group: this.#group("write") });
    try {
      // A promise of its own, so that an interruption does not pass down to the write.
      yield* wait(() => flight.then());
    } catch (error) {
      yield* wait(() => flight.catch(ignore));
      throw error;
    }
  }

  /** Runs a foreign `call`. If that calls the channel, it does not wait behind its own caller. */
  callOut<T>(call: () => T): T {
    const outer = this.#lentQueue;
    this.#lentQueue = new Queue();
    try {
      return call();
    } finally {
      this.#lentQueue = outer;
    }
  }

  /** Whether a Sync call could go straight to a seekable channel's content. */
  get isClear(): boolean {
    return !this.#writeQueue.isBusy && !this.beforeNext && !this.#refusal && !this.failure;
  }

  /** Refuses later calls and interrupts the reads. Pending writes go on. */
  close(): void {
    // They were made before the close, and no more writes can come.
    for (const { start } of this.#held.splice(0)) start();
    this.beforeNext?.();
    this.beforeNext = undefined;
    this.#refusal = channelClosedError;
    if (this.#reads?.size) interruptAll(this.#reads, interruptedError("channel"));
  }

  /** Whether a write is pending. */
  get isWriting(): boolean {
    return Boolean(this.#writes?.size);
  }

  /** Fails every pending and later call with `reason`. */
  abort(reason: unknown): void {
    this.failure ??= { error: reason };
    this.#refusal ??= () => reason;
    interruptAll([...this.#group("read"), ...this.#group("write")], reason);
  }

  /** The pending calls with this need. */
  #group(need: Need): Set<Task> {
    if (need === "read" || need === "look") return this.#reads ??= new Set();
    return this.#writes ??= new Set();
  }
}
