// A user's program: it is type-checked and compiled against the installed packages, then run.
import { ByteList, EOFError, IOError } from "@millrace/bytes";
import { FilePath, MemoryChannel } from "@millrace/channel";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { ObjectInputStream, ObjectOutputStream } from "@millrace/data/object";
import { RandomAccessFile } from "@millrace/data/random-access-file";
import { type TarEntry, TarInputStream, TarOutputStream } from "@millrace/data/tar";
import { ZipFile, ZipOutputStream } from "@millrace/data/zip";
import { DescriptorTable } from "@millrace/descriptor";
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import { GzipInputStream, GzipOutputStream } from "@millrace/streams/gzip";
import { ZstdInputStream } from "@millrace/streams/zstd";

const path = new FilePath("readings.gz");
{
  await using output = new DataOutputStream(
    new GzipOutputStream(await FileOutputStream.open(path)),
  );
  await output.writeUTF("水車");
  await output.writeLong(-2n);
}

using input = new DataInputStream(new GzipInputStream(FileInputStream.openSync(path)));
const name: string = await input.readUTF();
// @ts-expect-error: a long is a bigint. Missing declarations would let this pass.
const long: number = input.readLongSync();
// One copy of each class serves every module.
const ending = await input.readInt().catch((error) => error instanceof EOFError);

using table = new DescriptorTable();
using file = new RandomAccessFile(new MemoryChannel(ByteList.from("PK")));

const archive = new ByteList();
{
  await using zip = new ZipOutputStream(archive);
  await zip.putNextEntry({ name: "entry" });
}
await using zip = await ZipFile.open(archive.toBytes());

const tarball = new ByteList();
await new TarOutputStream(tarball).use((tar) => tar.putNextEntry({ name: "entry", size: 0 }));
const member: TarEntry | null = await new TarInputStream(tarball).nextEntry();
if (member?.name !== "entry") throw new Error("The tar archive lost its entry");

try {
  const frame = Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0, 0, 9, 0, 0, 65);
  if (new ZstdInputStream(frame).nextByteSync() !== 65) {
    throw new Error("The zstd frame is misread");
  }
} catch (error) {
  // Node 20 has no zstd.
  if (!(error instanceof IOError && error.code === "ENOTSUP")) throw error;
}

const serialized = new ByteList();
{
  await using objects = new ObjectOutputStream(serialized);
  await objects.writeObject("object");
}

console.log([
  name,
  long,
  ending,
  table.openSync(path.path, "r").fileno,
  file.readShortSync(),
  zip.entries[0]?.name,
  await new ObjectInputStream(serialized).readObject(),
].join(" "));
