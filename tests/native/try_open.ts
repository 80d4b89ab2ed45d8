/** `try_open.ts PATH [PLATFORM ARCH]`: creates the file with each twin, and prints how that went. */
import process from "node:process";
import { NativeFileChannel } from "@millrace/channel/native";

const [path, platform, arch] = process.argv.slice(2);
if (platform) {
  Object.defineProperties(process, {
    platform: { value: platform },
    arch: { value: arch },
  });
}
for (const name of ["open", "openSync"]) {
  try {
    await (await NativeFileChannel[name](path, { write: true, create: true }))
      .close();
    console.log("opened");
  } catch (error) {
    console.log(`${error.name} ${error.code}: ${error.message}`);
  }
}
