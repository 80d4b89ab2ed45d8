/** The bytes that have been fetched: those of one channel, and those that channels share. */
import { checkInteger, checkOptions } from "@millrace/bytes/internal";

/** Offsets in an object, from `start` up to but not including `end`. */
export interface Span {
  start: number;
  end: number;
}

/** All or part of one block. Its bytes never change. */
export interface Piece extends Span {
  bytes: Uint8Array;
}

/** Pieces, filed under their block's key. When it is full, the least recently used makes way. */
class Store<Key> {
  #blocks = new Map<Key, Piece[]>();
  /** Least recently used first. */
  #keys = new Map<Piece, Key>();
  #newest: Piece | undefined;
  #used = 0;

  /** A piece counts as at least `leastCost` bytes of `size`. */
  constructor(readonly size: number, readonly leastCost = 0) {}

  get(key: Key): Piece[] {
    return this.#blocks.get(key) ?? [];
  }

  touch(piece: Piece): void {
    const key = piece === this.#newest ? undefined : this.#keys.get(piece);
    if (key === undefined) return;
    this.#keys.delete(piece);
    this.#keys.set(this.#newest = piece, key);
  }

  /** A piece that `isAwaited` makes way only if all the others are awaited too. */
  add(key: Key, piece: Piece, isAwaited?: (piece: Piece) => boolean): void {
    for (const old of this.get(key)) {
      if (piece.start <= old.start && old.end <= piece.end) this.#delete(old);
    }
    this.#blocks.set(key, [...this.get(key), piece]);
    this.#keys.set(this.#newest = piece, key);
    this.#used += Math.max(piece.bytes.length, this.leastCost);
    for (let spares = this.#keys.size; this.#used > this.size;) {
      const oldest = this.#keys.keys().next().value!;
      if (spares-- > 0 && isAwaited?.(oldest)) this.touch(oldest);
      else this.#delete(oldest);
    }
  }

  clear(matches: (key: Key) => boolean = () => true): void {
    for (const [piece, key] of this.#keys) if (matches(key)) this.#delete(piece);
    this.#newest = undefined;
  }

  #delete(piece: Piece): void {
    const key = this.#keys.get(piece)!;
    const rest = this.get(key).filter((other) => other !== piece);
    if (rest.length > 0) this.#blocks.set(key, rest);
    else this.#blocks.delete(key);
    this.#keys.delete(piece);
    this.#used -= Math.max(piece.bytes.length, this.leastCost);
  }
}

/** About what a piece's key and records take, so that tiny objects cannot fill the heap. */
const PIECE_OVERHEAD = 512;

/**
 * The pieces of one version of one object in a `RangeCache`, by the start of their block.
 *
 * @internal
 */
export type SharedStore = Pick<Store<number>, "get" | "touch" | "add" | "clear">;

/**
 * Fetched bytes that outlive a channel, for later channels over the same version of an object. It
 * holds no request, so a Worker may keep one in a global. **It serves bytes without asking the
 * server who may read them.**
 *
 * @example
 * ```ts
 * import { RangeCache, RangeChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * const cache = new RangeCache({ size: 16 << 20 });
 * const source = { size: 3, etag: "v1", fetchRange: () => Uint8Array.of(1, 2, 3) };
 * for (const requests of [1, 0]) {
 *   await using channel = new RangeChannel(source, { cache, cacheKey: "photos/a.tiff" });
 *   await channel.bytes(0, 3);
 *   assert.equal(channel.requestCount, requests);
 * }
 * ```
 */
export class RangeCache {
  /** The most bytes that it holds. The least recently used go first. */
  readonly size: number;
  #store: Store<string>;

  /** Makes an empty cache of at most `size` bytes. */
  constructor(options: { size: number }) {
    this.size = checkInteger("the cache size", checkOptions(options, "{ size }").size, 1);
    this.#store = new Store(this.size, Math.min(PIECE_OVERHEAD, this.size / 1024));
  }

  /** @internal */
  "~share"(key: string | undefined, version: unknown[]): SharedStore {
    if (key === undefined) {
      throw new TypeError("Cannot use the cache: pass a `cacheKey` that names the object");
    }
    const [store, prefix] = [this.#store, JSON.stringify([key, ...version])];
    return {
      get: (block) => store.get(prefix + block),
      touch: (piece) => store.touch(piece),
      add: (block, piece) => store.add(prefix + block, piece),
      clear: () => store.clear((key) => key.startsWith(prefix)),
    };
  }
}

/** What one channel holds of its object, backed by a `RangeCache` if it has one. */
export class BlockCache {
  #blockSize: number;
  #own: Store<number>;
  #shared: SharedStore | undefined;

  constructor(blockSize: number, size: number, shared: SharedStore | undefined) {
    this.#blockSize = blockSize;
    this.#own = new Store(size);
    this.#shared = shared;
  }

  /** Where the block that holds the byte at `position` starts. */
  floor(position: number): number {
    return position - position % this.#blockSize;
  }

  /** The first border between blocks at or after `position`. */
  ceil(position: number): number {
    return position % this.#blockSize ? this.floor(position) + this.#blockSize : position;
  }

  /** The first piece that holds any of the bytes from `start` to `end`. */
  first(start: number, end: number): Piece | undefined {
    for (let block = this.floor(start); block < end; block += this.#blockSize) {
      const own = this.#own.get(block);
      let first: Piece | undefined;
      for (const piece of this.#shared?.get(block).concat(own) ?? own) {
        if (piece.end > start && piece.start < (first?.start ?? end)) first = piece;
      }
      if (first) return first;
    }
  }

  /** Copies the bytes at `position` as far as they are held, and gives the count. */
  copy(target: Uint8Array, position: number): number {
    let done = 0;
    for (let at = position, piece; done < target.length && (piece = this.first(at, at + 1));) {
      this.#own.touch(piece);
      this.#shared?.touch(piece);
      const part = piece.bytes.subarray(at - piece.start, position + target.length - piece.start);
      target.set(part, done);
      at = position + (done += part.length);
    }
    return done;
  }

  add(piece: Piece, isAwaited?: (piece: Piece) => boolean): void {
    const block = this.floor(piece.start);
    this.#own.add(block, piece, isAwaited);
    this.#shared?.add(block, piece);
  }

  stopSharing(): void {
    this.#shared = undefined;
  }

  /** Lets go of what this channel holds. */
  clear(): void {
    this.#own.clear();
  }

  /** Takes the object's bytes away from later channels too. */
  discard(): void {
    this.clear();
    this.#shared?.clear();
  }
}
