// A user's program that maps a file and locks a range of it.
import { type FileLock, NativeFileChannel } from "@millrace/channel/native";

await using file = await NativeFileChannel.open("mapped.bin", {
  read: true,
  write: true,
  create: true,
  truncate: true,
});
using region = await file.map("rw", 0, 1);
await using lock: FileLock = await file.lockRange(0, 1, { exclusive: true });
region.put(7);
const first = new Uint8Array(1);
await file.readAt(first, 0);
console.log(`${lock.isValid} ${first[0]}`);
