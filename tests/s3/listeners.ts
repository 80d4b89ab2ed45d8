import { readdirSync, readFileSync, readlinkSync } from "node:fs";

/** The addresses that a process listens on, in the kernel's hexadecimal. */
export function listenersOf(pid) {
  const linkOf = (fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      // Closed since it was listed.
    }
  };
  const files = readdirSync(`/proc/${pid}/fd`).map(linkOf);
  return readdirSync("/proc/net").filter((name) => /^tcp6?$/.test(name))
    .flatMap((name) => readFileSync(`/proc/net/${name}`, "utf8").split("\n"))
    .map((line) => line.trim().split(/\s+/))
    .filter((row) => row[3] === "0A" && files.includes(`socket:[${row[9]}]`))
    .map((row) => row[1].split(":")[0]);
}
