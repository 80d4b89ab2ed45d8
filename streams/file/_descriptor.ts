import type { WrapOptions } from "@millrace/bytes";
import { kindOf } from "@millrace/bytes/internal";
import { Channel } from "@millrace/channel";
import { ChannelDescriptor, descriptors } from "@millrace/descriptor";

/** The descriptor that a file stream works through, and whether closing the stream leaves it. */
export function descriptorOf(
  file: ChannelDescriptor | Channel,
  { keepOpen = false }: WrapOptions,
): [descriptor: ChannelDescriptor, keepOpen: boolean] {
  if (file instanceof ChannelDescriptor) return [file, keepOpen];
  // A number that is taken here is freed in any case.
  if (file instanceof Channel) return [descriptors.attach(file, undefined, { keepOpen }), false];
  throw new TypeError(
    `Cannot use ${kindOf(file)} as a file: expected a descriptor or a channel; ` +
      "for a path, call open() or openSync()",
  );
}
