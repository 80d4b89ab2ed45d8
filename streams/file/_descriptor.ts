import type { WrapOptions } from "@millrace/bytes";
import { abilities, ignore, kindOf } from "@millrace/bytes/internal";
import { Channel } from "@millrace/channel";
import { ChannelDescriptor, descriptors } from "@millrace/descriptor";

let dropped: FinalizationRegistry<ChannelDescriptor> | undefined;

/** A file stream's hold on the descriptor that it works through. */
export class Lease {
  /** The descriptor, for the stream's own use. */
  readonly descriptor: ChannelDescriptor;
  /** Whether closing the stream leaves the descriptor open. */
  readonly keepOpen: boolean;
  #closesIfTaken = false;

  /** Gives a channel a number in the default table, which is freed in any case. */
  constructor(file: ChannelDescriptor | Channel, { keepOpen = false }: WrapOptions) {
    if (file instanceof ChannelDescriptor) {
      this.descriptor = file;
    } else if (file instanceof Channel) {
      this.descriptor = descriptors.attach(file, undefined, { keepOpen });
      this.descriptor[abilities]().closeWithChannel();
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
    descriptor[abilities]().closeWithChannel(() => dropped?.unregister(descriptor));
    // Older workers have no registry, and no files either.
    if (typeof FinalizationRegistry === "undefined") return;
    dropped ??= new FinalizationRegistry((file) => file.close().catch(ignore));
    dropped.register(this, descriptor, descriptor);
  }

  /** Gives the descriptor to a user, who may go on with it after dropping the stream. */
  take(): ChannelDescriptor {
    if (!this.#closesIfTaken) dropped?.unregister(this.descriptor);
    return this.descriptor;
  }
}
