import { execFile, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { freePorts } from "../edge/nginx.ts";
import { withDirectory } from "../support/scratch.ts";
import { KEYS } from "./signed.ts";

/** One monitor, one OSD that keeps its objects in memory, and the gateway, all on loopback. */
function configuration(root, id, monitor, gatewayPort) {
  return `
[global]
fsid = ${id}
mon host = ${monitor}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc
keyring = /dev/null
run dir = ${root}
crash dir = ${root}
admin socket =
log file = ${root}/$name.log
mon cluster log file = ${root}/cluster.log
mon data = ${root}/mon
mon data avail crit = 0
osd data = ${root}/osd
osd objectstore = memstore
memstore device bytes = ${4 * 2 ** 30}
osd crush chooseleaf type = 0
osd pool default size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
rgw data = ${root}
rgw frontends = beast endpoint=127.0.0.1:${gatewayPort}
rgw thread pool size = 16
`;
}

/** Calls `use` with `{ url, pids }` of a Ceph S3 server on loopback, and stops the server after. */
export function withRadosgw(use) {
  return withDirectory(async (root) => {
    const [monitorPort, gatewayPort] = await freePorts(2);
    const [id, osdId] = [randomUUID(), randomUUID()];
    const [conf, map] = [join(root, "ceph.conf"), join(root, "monmap")];
    const monitor = `[v2:127.0.0.1:${monitorPort}]`;
    writeFileSync(conf, configuration(root, id, monitor, gatewayPort));
    mkdirSync(join(root, "osd"));

    const daemons = [];
    const run = (program, ...args) =>
      promisify(execFile)(program, ["-c", conf, ...args], { timeout: 120_000 });
    async function start(program, ...args) {
      const child = spawn(program, ["-c", conf, "-f", ...args], { stdio: "ignore" });
      await once(child, "spawn");
      daemons.push({ child, exit: once(child, "exit") });
    }
    try {
      await run("monmaptool", "--create", "--fsid", id, "--addv", "a", monitor, map);
      await run("ceph-mon", "-i", "a", "--mkfs", "--monmap", map);
      await start("ceph-mon", "-i", "a");
      await run("ceph", "osd", "new", osdId);
      await run("ceph-osd", "-i", "0", "--mkfs", "--osd-uuid", osdId);
      await start("ceph-osd", "-i", "0");
      const keys = ["--access-key", KEYS.accessKeyId, "--secret-key", KEYS.secretAccessKey];
      await run("radosgw-admin", "user", "create", "--uid=test", "--display-name=test", ...keys);
      await start("radosgw");
      const url = `http://127.0.0.1:${gatewayPort}`;
      for (let tries = 0; !await fetch(url).then((answer) => answer.text(), () => ""); tries++) {
        if (tries === 450) throw new Error(readFileSync(join(root, "client.admin.log"), "utf8"));
        await new Promise((resolve) => setTimeout(resolve, 200));
      }
      return await use({ url, pids: daemons.map(({ child }) => child.pid) });
    } finally {
      // Nothing of theirs is worth a clean shutdown.
      for (const { child } of daemons) child.kill("SIGKILL");
      await Promise.all(daemons.map(({ exit }) => exit));
    }
  });
}
