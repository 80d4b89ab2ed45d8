/** What a `FileOutputStream` does differently under `{ atomic: true }`. */
import { BadDescriptorError, IOError } from "@millrace/bytes";
import {
  Cleanup,
  closeSteps,
  type Output,
  runAsync,
  runSync,
  type Steps,
  toOutput,
} from "@millrace/bytes/internal";
import type { PathLike } from "@millrace/channel";
import { pathOf, Replacement } from "@millrace/channel/internal";
import { type ChannelDescriptor, descriptors } from "@millrace/descriptor";

/** Starts to replace a file, and gives the temporary file a number in the default table. */
export function* openAtomic(
  name: PathLike,
  options: { mode?: number; createNew?: boolean; keepMode?: boolean; signal?: AbortSignal },
): Steps<{ descriptor: ChannelDescriptor; replacement: Replacement }> {
  const { signal } = options;
  if (signal) signal.throwIfAborted();
  const path = pathOf(name);
  const place = descriptors.locate(path);
  if (place.open) {
    const reason = "it is a device or under a mount, which cannot rename";
    throw new IOError(`Cannot replace ${path} atomically: ${reason}`, { code: "ENOTSUP", path });
  }
  const replacement = yield* Replacement.begin(place.path, options);
  try {
    if (signal) signal.throwIfAborted();
    return { descriptor: descriptors.attach(replacement.channel, "w", { signal }), replacement };
  } catch (error) {
    yield* closeSteps(replacement.channel);
    throw error;
  }
}

/** Makes an output whose close commits `replacement`, unless it has been aborted. */
export function committing(descriptor: ChannelDescriptor, replacement: Replacement): Output {
  const output = toOutput(descriptor);
  const { channel } = replacement;
  function commit(): Steps<void> {
    if (!descriptor.isOpen || descriptor.channel !== channel) {
      const cause = "its channel or descriptor was closed or redirected before the stream closed";
      replacement.discard(new BadDescriptorError(`Cannot replace the file: ${cause}`));
    }
    return replacement.commit();
  }
  // The channel is closed even if the descriptor has duplicates.
  const closing = new Cleanup().add(commit, () => closeSteps(channel), () => closeSteps(output));
  return {
    ...output,
    // A file cannot be half-closed, so a shutdown falls back on the close, which commits.
    shutdown: undefined,
    abort(reason) {
      replacement.discard(reason);
      output.abort?.(reason);
    },
    // `then` gives a plain promise, so that an abort cannot interrupt the commit between calls.
    close: () => runAsync(closing.run()).then(),
    closeSync: () => runSync(closing.run()),
  };
}
