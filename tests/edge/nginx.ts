import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { until } from "../support/range_server.ts";
import { withDirectory } from "../support/scratch.ts";

/** Ports on loopback that nothing listens on just now. */
export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

function configuration(root, ports) {
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  return `
    daemon off;
    master_process off;
    user ${userInfo().username};
    pid nginx.pid;
    events {}
    http {
      ${temporaries.map((name) => `${name}_temp_path temporary;`).join(" ")}
      log_format counts "$status $body_bytes_sent $uri";
      access_log access.log counts;
      types { text/html html; text/javascript js; }
      server {
        ${ports.map((port) => `listen 127.0.0.1:${port};`).join(" ")}
        root ${root};
        location /no-ranges/ { alias ${root}/; max_ranges 0; }
        location = /moved { return 302 http://127.0.0.1:${ports[1]}/cors-exposed/records; }
        location /gzip/ { alias ${root}/; gzip on; gzip_types *; }
        location /cors/ { alias ${root}/; add_header Access-Control-Allow-Origin *; }
        location /cors-exposed/ {
          alias ${root}/;
          add_header Access-Control-Allow-Origin *;
          add_header Access-Control-Expose-Headers "Content-Range, ETag";
        }
      }
    }`;
}

/**
 * Calls `use` with an nginx on loopback that serves the empty directory `root` at `url`, and at
 * `otherOrigin`. `logged(path, count)` gives its own account of the requests for a path, once it has
 * logged that many.
 */
export function withNginx(use) {
  return withDirectory(async (prefix) => {
    const root = join(prefix, "root");
    const ports = await freePorts(2);
    mkdirSync(root);
    writeFileSync(join(prefix, "nginx.conf"), configuration(root, ports));
    const nginx = spawn("nginx", ["-p", prefix, "-c", "nginx.conf", "-e", "stderr"], {
      stdio: ["ignore", "ignore", "inherit"],
      env: { PATH: `${process.env.PATH}:/usr/sbin` },
    });
    await once(nginx, "spawn");
    const exit = once(nginx, "exit");
    const rows = (path) =>
      readFileSync(join(prefix, "access.log"), "utf8").split("\n")
        .map((line) => line.split(" ")).filter((row) => row[2] === path);
    async function logged(path, count) {
      await until(() => rows(path).length >= count);
      const bytes = rows(path).reduce((sum, row) => sum + Number(row[1]), 0);
      return { requests: rows(path).length, bytes };
    }
    try {
      // It writes this once it is listening.
      await until(() => existsSync(join(prefix, "nginx.pid")));
      const [url, otherOrigin] = ports.map((port) => `http://127.0.0.1:${port}`);
      return await use({ root, url, otherOrigin, logged });
    } finally {
      nginx.kill();
      await exit;
    }
  });
}
