import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { withNginx } from "../edge/nginx.ts";
import { runOn, RUNTIMES } from "../edge/runtimes.ts";
import { commandFor, outcomeOf } from "../support/child.ts";
import { withDirectory } from "../support/scratch.ts";
import { env, python, shell } from "./_tools.ts";

const command = (location) =>
  commandFor(new URL("../../examples/untar.ts", import.meta.url), [location]);
const untar = (location) => outcomeOf(command(location));

/** GNU tar's listing, without the permissions, owners and fractions of a second that ours leaves out. */
function tar(path) {
  const flags = ["-tvf", path, "--utc", "--full-time", "--numeric-owner"];
  const { status, stdout } = outcomeOf(["tar", ...flags], { env });
  const listing = stdout.replace(
    /^(.)\S+ \S+ +(\d+) (\S+ [\d:]+)\S* +/gm,
    (_, type, size, time) => `${type} ${size.padStart(12)} ${time} `,
  );
  return { status, stdout: listing };
}

/** Checks that both give the same listing and status, and gives those. */
function agreed(path) {
  const { status, stdout, stderr } = untar(path);
  assert.deepEqual({ status, stdout }, tar(path));
  assert.match(stderr, status === 0 ? /^$/ : /^Cannot .*\n$/);
  return { status, stdout, count: stdout.split("\n").length - 1 };
}

/** What every format can hold: 12 entries. */
const TREE = `
  deep=t/$(printf 'd%.0s' {1..90}); mkdir -p $deep
  for size in 0 1 511 512 513 300000; do head -c $size /dev/urandom > t/$size; done
  echo é > "$deep/naïve 日本語 😀"
  ln t/1 t/hard; ln -s 513 t/soft; mkfifo t/fifo`;

/** What ustar cannot: 5 more. */
const LONG = `
  long=$(printf 'é%.0s' {1..120}); echo long > t/$long
  ln t/$long t/$long.hard; ln -s $long/$long t/$long.soft
  touch -d 1960-01-01 t/old; touch -d 2300-01-01 t/future`;

for (const format of ["ustar", "oldgnu", "gnu", "pax"]) {
  test(`untar agrees with GNU tar on the ${format} format`, () =>
    withDirectory((directory) => {
      shell(directory, `${TREE}${format === "ustar" ? "" : LONG}; tar -czf a.tgz -H ${format} t`);
      const { status, count } = agreed(`${directory}/a.tgz`);
      assert.deepEqual([status, count], [0, format === "ustar" ? 12 : 17]);
    }));
}

test("untar tells the compression by the content", () =>
  withDirectory((directory) => {
    for (const compress of ["cat", "gzip", "zstd", "pzstd"]) {
      shell(directory, `rm -rf t; ${TREE}; tar -c t | ${compress} > a; tar -cf plain t`);
      const { stdout } = tar(`${directory}/plain`);
      assert.deepEqual(untar(`${directory}/a`), { status: 0, stdout, stderr: "" });
    }
  }));

test("untar gives the whole size of a sparse file, and finds the entry after it", () =>
  withDirectory((directory) => {
    python(
      directory,
      `with open("holes", "wb") as file:\n  for i in range(40): file.seek(i << 28); file.write(b"x")`,
    );
    for (const flags of ["gnu", ...["0.0", "0.1", "1.0"].map((v) => `pax --sparse-version=${v}`)]) {
      shell(directory, `echo > after; tar -czSf a.tgz -H ${flags} holes after`);
      assert.match(agreed(`${directory}/a.tgz`).stdout, /10468982785 .* holes\n.* after\n$/);
    }
  }));

test("a global header holds for all later entries, and an entry's own for it alone", () =>
  withDirectory((directory) => {
    python(
      directory,
      `import tarfile
with tarfile.open("a.tgz", "w:gz", pax_headers={"mtime": "86400", "comment": "a=b\\nc"}) as out:
  for name, own in ("a", {}), ("b", {"mtime": "172800.5", "path": "x = y\\x1b"}), ("c", {}):
    entry = tarfile.TarInfo(name)
    entry.pax_headers = own
    out.addfile(entry)`,
    );
    assert.match(agreed(`${directory}/a.tgz`).stdout, /01-02 .*\n.*01-03 .*y\\033\n.*01-02 /);
  }));

test("a directory or a hard link that states a size hides no entry", () =>
  withDirectory((directory) => {
    python(
      directory,
      `import tarfile
with tarfile.open("a.tgz", "w:gz") as out:
  for kind, size in (b"5", 512), (b"1", 512), (b"0", 0):
    entry = tarfile.TarInfo("a")
    entry.type, entry.size, entry.linkname = kind, size, "b"
    out.addfile(entry)`,
    );
    assert.equal(agreed(`${directory}/a.tgz`).count, 3);
  }));

test("untar reads a size past 8 GiB, in base 256 and in a pax attribute", () =>
  withDirectory((directory) => {
    for (const format of ["gnu", "pax"]) {
      // Only the start of the archive, as the whole would take long.
      const start = `head -c 10240 < <(tar -c -H ${format} big 2> /dev/null)`;
      shell(directory, `truncate -s 9G big; ${start} | gzip > a.tgz`);
      const { status, stdout } = agreed(`${directory}/a.tgz`);
      assert.equal(status, 2);
      assert.match(stdout, /^- +9663676416 .* big\n$/);
    }
  }));

test("untar lists what a cut or damaged archive has, and fails", () =>
  withDirectory((directory) => {
    shell(directory, "head -c 100000 /dev/urandom | tee a > b; tar -cf a.tar -H gnu a b");
    const [whole, path] = [readFileSync(`${directory}/a.tar`), `${directory}/a.tgz`];
    const gzipped = gzipSync(whole);
    const flipped = (bytes, at) => bytes.map((byte, i) => i === at ? byte ^ 1 : byte);
    const second = 512 + 100_352;
    const cases = [
      [gzipSync(whole.subarray(0, 50_000)), 2, 1],
      [gzipSync(whole.subarray(0, second - 1)), 2, 1],
      [gzipSync(flipped(whole, second)), 2, 1],
      [gzipped.subarray(0, 50_000), 2, 1],
      [gzipped.subarray(0, -1), 2, 2],
      [flipped(gzipped, gzipped.length - 8), 2, 2],
      // The blocks of zeros at the end are optional.
      [gzipSync(whole.subarray(0, second)), 0, 1],
    ];
    for (const [bytes, ...expected] of cases) {
      writeFileSync(path, bytes);
      const { status, count } = agreed(path);
      assert.deepEqual([status, count], expected);
    }
    // GNU tar takes half a header for the end, and says nothing.
    writeFileSync(path, gzipSync(whole.subarray(0, second + 100)));
    const { status, stdout, stderr } = untar(path);
    assert.deepEqual([status, stdout], [2, tar(path).stdout]);
    assert.match(stderr, /100 of 512 bytes left/);
  }));

test("untar lists a URL on each runtime, and reports a missing one", () =>
  withNginx(({ root, url }) => {
    shell(root, `${TREE}${LONG}; tar -czf a.tgz -H pax t`);
    const { stdout } = tar(`${root}/a.tgz`);
    for (const runtime of RUNTIMES) {
      assert.equal(runOn(runtime, "../../examples/untar.ts", `${url}/a.tgz`), stdout);
    }
    const stderr = `Cannot fetch ${url}/b.tgz: HTTP 404\n`;
    assert.deepEqual(untar(`${url}/b.tgz`), { status: 2, stdout: "", stderr });
  }));

test("untar's memory does not follow the size of an entry", () =>
  withDirectory((directory) => {
    const [small, large] = ["1M", "512M"].map((size) => {
      shell(directory, `truncate -s ${size} big; echo > after; tar -c big after | gzip -1 > a.tgz`);
      const script = `import resource, subprocess
subprocess.run(${
        JSON.stringify(command(`${directory}/a.tgz`))
      }, check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)`;
      return Number(python(".", script));
    });
    assert.ok(large < small + 128, `${large} MiB, against ${small} MiB`);
  }));
