/**
 * Deflates with `node:zlib`, whose public API can only compress a whole array at a time. So the
 * content is cut into blocks. Each is compressed alone and ends on a byte boundary, as after a flush,
 * which makes the results one deflate stream when they are joined.
 */
import { ByteList } from "@millrace/bytes";
import { ignore, isSync, type Steps, twin } from "@millrace/bytes/internal";
import { Z_FINISH, Z_SYNC_FLUSH } from "pako";
import type { Codec, FlushMode } from "./_compressor.ts";
import { type DeflateFormat, type Wrapper, WRAPPERS } from "./_formats.ts";
import { type NativeZlib, nativeZlibIf, type ZlibOptions } from "./_native_zlib.ts";
import { PakoCodec } from "./_pako_codec.ts";

/** 256 KiB. The sizes here are literals, because a bundler keeps a product that nothing uses. */
const BLOCK_SIZE = 0x4_0000;

/** How far back deflate can refer, and so how much earlier content a block is given. */
const WINDOW_SIZE = 0x8000;

/** The most blocks that one stream has under way. Node has four threads by default. */
const MAX_BLOCKS = 4;

/** A shorter block is compressed in less time than the trip to a thread takes. */
const THREAD_FROM = 0x4000;

/** Pako compresses a stream that is shorter than this, because starting zlib would take longer. */
const NATIVE_FROM = 4096;

/** Ends a deflate stream that stands at a byte boundary. */
const EMPTY_LAST_BLOCK = /* @__PURE__ */ Uint8Array.of(3, 0);

interface Block {
  /** Holds the content and the dictionary. */
  list: ByteList;
  content: Uint8Array;
  options: ZlibOptions;
  /** Resolves once its thread has ended, if it was given to one. */
  job?: Promise<void>;
  /** What the thread made of it. */
  result?: Uint8Array;
}

/** Whether `zlib` can leave a stream unfinished, which a stand-in for `node:zlib` may not. */
function canFlush(zlib: NativeZlib): boolean {
  const bytes = zlib.deflateRawSync(Uint8Array.of(7), { level: 0, finishFlush: Z_SYNC_FLUSH });
  // A stored block of that byte, then an empty one. Neither is marked as the last.
  return bytes.join() === "0,1,0,254,255,7,0,0,0,255,255";
}

/** Makes a codec that uses `node:zlib` if `isNative` and it works here, and pako if not. */
export function codecFor(format: DeflateFormat, level: number, isNative: boolean): Codec {
  const zlib = isNative && nativeZlibIf(canFlush);
  return zlib ? new BlockCodec(zlib, format, level) : new PakoCodec(format, level);
}

/**
 * Where a block ends, and when its result is passed on, depend only on the content and the flushes,
 * never on the twin or on which thread is first. So even a filter below sees the same writes.
 */
class BlockCodec implements Codec {
  #zlib: NativeZlib;
  #wrapper: Wrapper | undefined;
  #level: number;
  #pako: PakoCodec | undefined;
  /** The end of the earlier content, and then, from `#start`, the block that is being filled. */
  #input = new ByteList();
  #start = 0;
  /** The list of a block that is done, since new memory is slow to touch. */
  #spare: ByteList | undefined;
  /** The blocks whose results have yet to be passed on, oldest first. */
  #blocks: Block[] = [];
  /** How many threads are at work, even on a block that a Sync call has since done itself. */
  #jobs = 0;
  #hasBegun = false;
  #checksum = 0;
  #size = 0;

  constructor(zlib: NativeZlib, format: DeflateFormat, level: number) {
    this.#zlib = zlib;
    this.#wrapper = WRAPPERS[format];
    this.#level = level;
  }

  *deflate(bytes: Uint8Array, flush: FlushMode, output: ByteList): Steps<void> {
    if (!this.#hasBegun) this.#begin(output);
    for (let done = 0; done < bytes.length;) {
      const part = bytes.subarray(done, done + BLOCK_SIZE - this.#filled);
      this.#input.append(part);
      done += part.length;
      if (this.#filled < BLOCK_SIZE) break;
      yield* this.#endBlock(Z_SYNC_FLUSH);
      yield* this.#collect(MAX_BLOCKS - 1, output);
    }
    if (flush === "none") return;
    yield* this.#flush(flush, output);
    if (flush === "finish") this.#end(output);
  }

  get #filled(): number {
    return this.#input.length - this.#start;
  }

  #begin(output: ByteList): void {
    this.#hasBegun = true;
    this.#size = 0;
    this.#pako?.reset();
    if (!this.#wrapper) return;
    this.#checksum = this.#wrapper.start;
    output.append(this.#wrapper.makeHeader(this.#level));
  }

  /** Passes on everything so far. */
  *#flush(flush: "sync" | "finish", output: ByteList): Steps<void> {
    if (this.#size + this.#filled < NATIVE_FROM) {
      this.#pako ??= new PakoCodec("raw", this.#level);
      return yield* this.#pako.deflate(this.#take(), flush, output);
    }
    const isEmpty = this.#filled === 0;
    if (!isEmpty) yield* this.#endBlock(flush === "finish" ? Z_FINISH : Z_SYNC_FLUSH);
    yield* this.#collect(0, output);
    if (isEmpty && flush === "finish") output.append(EMPTY_LAST_BLOCK);
  }

  #end(output: ByteList): void {
    if (this.#wrapper) output.append(this.#wrapper.makeTrailer(this.#checksum, this.#size));
    this.#input.clear();
    this.#start = 0;
    this.#hasBegun = false;
  }

  /** Gives the content of the block that is being filled, and counts it for the trailer. */
  #take(): Uint8Array {
    const content = this.#input.view().subarray(this.#start);
    this.#start = this.#input.length;
    this.#size += content.length;
    if (this.#wrapper) this.#checksum = this.#wrapper.update(content, this.#checksum);
    return content;
  }

  /** Ends the block that is being filled. An async call gives it to a thread. */
  *#endBlock(finishFlush: number): Steps<void> {
    const input = this.#input.view();
    const dictionary = input.subarray(0, this.#start);
    const content = this.#take();
    // Room for the worst case, so that zlib is done in one pass.
    const chunkSize = content.length + (content.length >> 3) + 128;
    // Without `flush`, zlib's async twin ends the data in a second step, which changes the bytes.
    const options: ZlibOptions = { level: this.#level, flush: finishFlush, finishFlush, chunkSize };
    if (dictionary.length > 0) options.dictionary = dictionary;
    const block: Block = { list: this.#input, content, options };
    this.#blocks.push(block);

    const isLast = finishFlush === Z_FINISH;
    this.#input = this.#spare ?? new ByteList(isLast ? 0 : WINDOW_SIZE + content.length);
    this.#spare = undefined;
    if (!isLast) this.#input.append(input.subarray(-WINDOW_SIZE));
    this.#start = this.#input.length;

    if (content.length < THREAD_FROM || this.#jobs === MAX_BLOCKS || (yield* isSync())) return;
    this.#jobs++;
    block.job = new Promise<void>((resolve) =>
      this.#zlib.deflateRaw(content, options, (error, result) => {
        if (!error) block.result = result;
        resolve();
      })
    ).catch(ignore).then(() => void this.#jobs--);
  }

  /** Adds the results of the oldest blocks to `output`, until only `keep` blocks are left. */
  *#collect(keep: number, output: ByteList): Steps<void> {
    while (this.#blocks.length > keep) {
      const block = this.#blocks.shift()!;
      if (block.job && !block.result) yield* twin(ignore, () => block.job);
      // With no result, it had no thread, or the thread failed, or this call cannot wait for it.
      output.append(block.result ?? this.#zlib.deflateRawSync(block.content, block.options));
      // If this call did the block itself, its thread may still be reading the list.
      if (!block.job || block.result) this.#spare = block.list.clear();
    }
  }
}
