import type { WrapOptions } from "@millrace/bytes";
import { extraCalls, ignore, kindOf } from "@millrace/bytes/internal";
import { Channel } from "@millrace/channel";
import { ChannelDescriptor, descriptors } from "@millrace/descriptor";

let dropped: FinalizationRegistry<ChannelDescriptor> | undefined;

/**
 * The leases that were made since the last microtask. Many are closed before the next, and need never
 * be registered, which would make all their objects outlive a young collection.
 */
let fresh: Map<ChannelDescriptor, Lease> | undefined;

function registerFresh(): void {
  dropped ??= new FinalizationRegistry((file) => file.close().catch(ignore));
  for (const [descriptor, lease] of fresh!) dropped.register(lease, descriptor, descriptor);
  fresh = undefined;
}

function unregister(descriptor: ChannelDescriptor): void {
  if (!fresh?.delete(descriptor)) dropped?.unregister(descriptor);
}

/** A file stream's hold on the descriptor that it works through. */
export class Lease {
  /** The descriptor, for the stream's own use. */
  readonly descriptor: ChannelDescriptor;
  /** Whether closing the stream leaves the descriptor open. */
  readonly keepOpen: boolean;
  #closesIfTaken = false;

  /** A channel gets a number in the default table, which a close frees even with `keepOpen`. */
  constructor(file: ChannelDescriptor | Channel, { keepOpen = false }: WrapOptions) {
    if (file instanceof ChannelDescriptor) {
      this.descriptor = file;
    } else if (file instanceof Channel) {
      this.descriptor = descriptors.attach(file, undefined, { keepOpen });
      this.descriptor[extraCalls]().closeWithChannel();
    } else {
      throw new TypeError(
        `Cannot use ${kindOf(file)} as a file: expected a descriptor or a channel; ` +
          "for a path, call open() or openSync()",
      );
    }
    this.keepOpen = keepOpen && file === this.descriptor;
  }

  /** For a file that the stream opened itself: closes it when the stream is collected, as in Java. */
  closeIfDropped({ evenIfTaken = false } = {}): void {
    this.#closesIfTaken = evenIfTaken;
    const { descriptor } = this;
    descriptor[extraCalls]().closeWithChannel(() => unregister(descriptor));
    // Older workers have no registry, and no files either.
    if (typeof FinalizationRegistry === "undefined") return;
    if (!fresh) Promise.resolve().then(registerFresh);
    (fresh ??= new Map()).set(descriptor, this);
  }

  /** Gives the descriptor to a user, who may go on with it after dropping the stream. */
  take(): ChannelDescriptor {
    if (!this.#closesIfTaken) unregister(this.descriptor);
    return this.descriptor;
  }
}
