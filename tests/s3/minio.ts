import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { freePorts } from "../edge/nginx.ts";
import { withDirectory } from "../support/scratch.ts";
import { KEYS } from "./signed.ts";

/** MinIO also takes its port on ::1 if it can, and has no option against that. So this holds it. */
const WITHOUT_IPV6 = `
import contextlib, os, socket, sys
with contextlib.suppress(OSError):
    held = socket.socket(socket.AF_INET6)
    held.bind(("::1", int(sys.argv[1])))
    held.set_inheritable(True)
os.execvp("minio", sys.argv[2:])
`;

/** Calls `use` with `{ url, pid }` of a MinIO server on loopback, and stops the server after. */
export function withMinio(use) {
  return withDirectory(async (root) => {
    const [port] = await freePorts(1);
    const env = {
      PATH: process.env.PATH,
      HOME: root,
      MINIO_ROOT_USER: KEYS.accessKeyId,
      MINIO_ROOT_PASSWORD: KEYS.secretAccessKey,
      // It must not call out, nor open a second port for its console.
      MINIO_UPDATE: "off",
      MINIO_CALLHOME_ENABLE: "off",
      MINIO_BROWSER: "off",
    };
    const args = ["minio", "server", "--quiet", "--address", `127.0.0.1:${port}`, `${root}/data`];
    const child = spawn("python3", ["-c", WITHOUT_IPV6, `${port}`, ...args], {
      env,
      stdio: "ignore",
    });
    await once(child, "spawn");
    const exit = once(child, "exit");
    try {
      const url = `http://127.0.0.1:${port}`;
      const isReady = () => fetch(`${url}/minio/health/cluster`).then(({ ok }) => ok, () => false);
      for (let tries = 0; !await isReady(); tries++) {
        if (tries === 300 || child.exitCode !== null) throw new Error("MinIO did not start");
        await new Promise((resolve) => setTimeout(resolve, 200));
      }
      return await use({ url, pid: child.pid });
    } finally {
      child.kill("SIGKILL");
      await exit;
    }
  });
}
