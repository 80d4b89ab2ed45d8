import { IOError, type SignalOptions } from "@millrace/bytes";
import { checkInteger, type ExtraCalls, kindOf, onAbort, runAsync } from "@millrace/bytes/internal";
import { channelState } from "../_keys.ts";
import { Channel } from "../base.ts";
import type { RequestOptions } from "../remote/_http_client.ts";
import { Parts, type UploadTarget } from "./_parts.ts";
import { S3Target } from "./_s3_target.ts";

export type { UploadTarget };

/** How an {@linkcode UploadChannel} trades memory for speed. */
export interface UploadOptions extends SignalOptions {
  /** The size of every part but the last. 8 MiB by default. S3 and R2 need at least 5 MiB. */
  partSize?: number;
  /** The most parts that are held at once, filling or in flight. 4 by default. */
  concurrency?: number;
}

/** How {@linkcode UploadChannel.toS3} makes its parts and its requests. */
export interface S3UploadOptions extends UploadOptions, RequestOptions {}

/**
 * Writes an object in equal parts, a few at once. Only a successful `close` commits it, and any
 * failure aborts the upload. `await using` closes even after a throw, so where your own code may
 * throw, call `abort`. Sync calls throw `WouldBlockError`.
 *
 * @example
 * ```ts
 * import { UploadChannel } from "@millrace/channel";
 * import assert from "node:assert/strict";
 *
 * // A stand-in for `await bucket.createMultipartUpload(key)`.
 * let object = new Blob();
 * const target = {
 *   uploadPart: (_number: number, bytes: Uint8Array<ArrayBuffer>) => new Blob([bytes]),
 *   complete: (parts: Blob[]) => object = new Blob(parts),
 *   abort() {},
 * };
 *
 * const upload = new UploadChannel(target, { partSize: 4 });
 * await upload.write(new TextEncoder().encode("three parts"));
 * await upload.close();
 * assert.equal(await object.text(), "three parts");
 * ```
 */
export class UploadChannel extends Channel {
  #parts: Parts;
  #unlisten: () => void;

  /** Writes to `target`, and in the end either completes it or aborts it. */
  constructor(target: UploadTarget, options: UploadOptions = {}) {
    const { partSize = 0x80_0000, concurrency = 4, signal } = options;
    const methods = [target?.uploadPart, target?.complete, target?.abort];
    if (methods.some((method) => typeof method !== "function")) {
      const expected = "expected { uploadPart, complete, abort }";
      throw new TypeError(`Cannot upload to ${kindOf(target)}: ${expected}`);
    }
    checkInteger("the part size", partSize, 1);
    checkInteger("the concurrency", concurrency, 1);
    super({ readable: false });
    const abort = (error: unknown) => this[channelState].abort(error);
    this.#parts = new Parts(target, partSize, concurrency, abort);
    // Not left to the base class, which stops listening before the last parts have been sent.
    this.#unlisten = onAbort(signal, (reason) => this.#parts.fail(reason));
  }

  /**
   * Writes the object at `url` with S3's multipart protocol, through a `fetch` that signs. The key
   * in the URL must be percent-encoded. The first request is made when the first part is ready.
   */
  static toS3(url: string | URL, options: S3UploadOptions = {}): UploadChannel {
    return new UploadChannel(new S3Target(url, options), options);
  }

  /**
   * Fails pending and later calls with `reason`, discards the upload and closes the channel. It
   * rejects only if the parts could not be discarded. A commit that has begun is not undone.
   */
  async abort(
    reason: unknown = new IOError("Cannot finish the upload: it was aborted", {
      code: "ECANCELED",
    }),
  ): Promise<void> {
    this.#parts.fail(reason);
    await super.close().catch(() => {});
    await this.#parts.failure?.discarding;
  }

  /** Commits the object. If the upload has failed, every close waits for its abort, and rejects. */
  override async close(): Promise<void> {
    await super.close();
    this.#throwIfFailed();
  }

  /** Throws `WouldBlockError` until the channel has been closed: await `close` to finish. */
  override closeSync(): void {
    super.closeSync();
    this.#throwIfFailed();
  }

  /** Closes the channel, for `await using`. After `close` or `abort` it has nothing more to report. */
  // @ts-ignore: the declarations must compile in a project whose `lib` lacks this symbol.
  override [Symbol.asyncDispose](): Promise<void> {
    return super.close();
  }

  /** Hook: copies into the part that is being filled. */
  protected override writeSome(bytes: Uint8Array): Promise<number> {
    const adding = runAsync(this.#parts.add(bytes));
    adding.catch((error) => this.#parts.fail(error));
    return adding;
  }

  /** Hook: commits, or aborts. */
  protected override onClose(): Promise<void> {
    const { failure } = this[channelState];
    if (failure) this.#parts.fail(failure.error);
    return runAsync(this.#parts.finish()).finally(this.#unlisten);
  }

  /** @internal */
  override "~extraCalls"(): ExtraCalls {
    return {
      abort: (reason) => this.#parts.fail(reason),
      aborting: () => this.#parts.failure?.discarding.catch(() => {}),
    };
  }

  #throwIfFailed(): void {
    const { failure } = this.#parts;
    if (failure) throw failure.error;
  }
}
