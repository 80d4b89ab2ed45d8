/** The largest storage that an idle stream holds on to. */
export const IDLE_SIZE = 2048;

/** The most bytes that all streams together may have spare. */
const SHELF_SIZE = 0x40_0000;

/**
 * Every stream's spare storage. V8 keeps whatever a `WeakRef` has led to until the event loop turns,
 * so with one for each storage, a Sync loop over many files would hold all of theirs.
 */
let shelf: WeakRef<Map<Spare, DataView>> | undefined;
/** How many bytes have gone on the shelf since it was last empty. */
let shelved = 0;

function shelve(owner: Spare, storage: DataView): void {
  let storages = shelf?.deref();
  if (!storages) shelf = new WeakRef(storages = new Map());
  if (storages.get(owner) === storage) return;
  if (shelved + storage.byteLength > SHELF_SIZE) storages.clear();
  shelved = (storages.size > 0 ? shelved : 0) + storage.byteLength;
  storages.set(owner, storage);
}

/**
 * The storage that a stream has let go of to wait. A busy stream gets it back a moment later, which
 * saves clearing a new array for each chunk. From one that stays idle, the collector takes it.
 *
 * @internal
 */
export class Spare {
  /** How many of its first bytes others can still see, so that they must stay as they are. */
  used = 0;
  #isFree = false;
  #small: DataView | undefined;

  /** Takes storage that is no longer in use. */
  put(storage: DataView, used = 0): void {
    // Older workers have no `WeakRef`. A larger array would outlast the call that needed it.
    if (typeof WeakRef !== "function" || storage.byteLength > 0x10_0000) return;
    shelve(this, storage);
    this.#isFree = true;
    this.used = used;
  }

  /** Gives that storage back, if it is still there. */
  take(): DataView | undefined {
    const storage = this.#isFree ? shelf!.deref()?.get(this) : undefined;
    this.#isFree = false;
    return storage;
  }

  /** Gives storage for the `size` bytes that a stream keeps while it waits: the same each time. */
  small(size: number): DataView {
    if (size > IDLE_SIZE) return new DataView(new ArrayBuffer(size));
    return this.#small ??= new DataView(new ArrayBuffer(IDLE_SIZE));
  }

  /** Says that `storage` must not be given out again, because others can see or write to it. */
  forget(storage: DataView): void {
    if (storage === this.#small) this.#small = undefined;
  }
}
