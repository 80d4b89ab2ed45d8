// `recode.ts -d` decompresses standard input, and `recode.ts LEVEL` compresses it, as `zstd` does.
// It ends by printing its peak memory, in MiB, to standard error.
import { FileInputStream, FileOutputStream } from "@millrace/streams/file";
import { ZstdInputStream, ZstdOutputStream } from "@millrace/streams/zstd";
import { descriptors } from "@millrace/descriptor";
import { readFileSync } from "node:fs";
import process from "node:process";

const input = new FileInputStream(descriptors.get(0));
const output = new FileOutputStream(descriptors.get(1));
const [mode] = process.argv.slice(2);
if (mode === "-d") new ZstdInputStream(input).transferToSync(output);
else {new ZstdOutputStream(output, { level: Number(mode) }).useSync((to) =>
    input.transferToSync(to)
  );}
console.error(`${/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1] >> 10}`);
