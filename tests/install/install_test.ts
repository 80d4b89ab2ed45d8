/** Installs the packages as a user would, in empty folders outside the checkout, and uses them. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";
import { deno, MODULES, readJson, ROOT } from "../../_tools/workspace.ts";
import { run } from "../support/java.ts";

const SLOW = { timeout: 600_000 };
const work = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "millrace-")));
const repository = join(work, "repository");
const tools = join(work, "tools");

const output = (cwd, program, ...args) => run(program, args, { cwd }).toString();
const tarballOf = ({ folder, version }) =>
  join(repository, "dist", `millrace-${folder}-${version}.tgz`);

/** Makes an empty project in `folder`, and installs `packages` there. */
function install(folder, packages) {
  fs.mkdirSync(folder);
  fs.writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  output(folder, "npm", "install", "--no-audit", "--no-fund", ...packages);
  return folder;
}

/** Commits a copy of the working tree, so that what is tested is not the last commit. */
function snapshot() {
  const names = output(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const name of names.split("\0").filter((name) => name && fs.existsSync(join(ROOT, name)))) {
    fs.cpSync(join(ROOT, name), join(repository, name));
  }
  const git = (...args) => output(repository, "git", ...args);
  git("init");
  git("add", ".");
  git("-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "--no-gpg-sign", "-m.");
}

/** Type-checks the program `name` in `project`, and gives what it prints on each runtime. */
function* use(project, name, scope = "@millrace", denoFlags = []) {
  const source = fs.readFileSync(new URL(name, import.meta.url), "utf8");
  fs.writeFileSync(join(project, "main.ts"), source.replaceAll("@millrace", scope));
  const common = ["main.ts", "--strict", "--target", "es2022", "--outDir", "out"];
  const tsc = (...options) =>
    run(join(tools, "node_modules/.bin/tsc"), [...common, ...options], {
      cwd: project,
      stdio: ["ignore", "inherit", "pipe"],
    });
  // The declarations must hold with only a browser's globals, and with only Node's.
  tsc("--module", "preserve", "--noEmit");
  const types = ["--typeRoots", join(tools, "node_modules/@types"), "--types", "node"];
  tsc("--module", "nodenext", "--lib", "es2022", ...types);
  yield output(project, "node", "out/main.js");
  yield output(project, "bun", "--no-install", "main.ts");
  yield deno(["run", "--quiet", "--check", "-RW", ...denoFlags, "main.ts"], project);
}

function useEverything(project, scope) {
  for (const printed of use(project, "consumer.ts", scope)) {
    assert.equal(printed, "水車 -2 true 0 20555 entry object\n");
    const path = join(project, "readings.gz");
    const written = gunzipSync(fs.readFileSync(path)).toString("hex");
    assert.equal(written, "0006e6b0b4e8bb8afffffffffffffffe");
    fs.rmSync(path);
  }
}

/** koffi comes only when it is asked for, and the native channel then finds it. */
function useNative(project, scope) {
  assert.equal(fs.existsSync(join(project, "node_modules/koffi")), false);
  output(project, "npm", "install", "--no-audit", "--no-fund", "koffi@3.3.4");
  const printed = [...use(project, "native_consumer.ts", scope, ["--allow-ffi"])];
  assert.deepEqual(printed, Array(3).fill("true 7\n"));
}

before(() => {
  snapshot();
  deno(["task", "--quiet", "pack"], repository);
  install(tools, ["typescript@5.9.3", "@types/node@20"]);
}, SLOW);

after(() => fs.rmSync(work, { recursive: true, force: true }));

test("what would go to JSR has no slow types, and no tests or fixtures", SLOW, () => {
  const { status, stderr } = spawnSync("deno", ["publish", "--dry-run"], { cwd: repository });
  assert.equal(status, 0, `${stderr}`);
  const paths = [...`${stderr}`.matchAll(/^ +file:\S+\/repository\/(\S+) \(/gm)].map(([, p]) => p);
  assert.deepEqual(
    paths.filter((path) => !/^(\w+\/)+\w+(?<!_test)\.ts$/.test(path)).sort(),
    MODULES.flatMap(({ folder }) => [`${folder}/README.md`, `${folder}/deno.json`]).sort(),
  );
});

test("each tarball holds code, declarations, a README and the licence, and no more", SLOW, () => {
  assert.equal(fs.readdirSync(join(repository, "dist")).length, 5);
  for (const module of MODULES) {
    const names = output(work, "tar", "-tzf", tarballOf(module)).trim().split("\n");
    const others = names.filter((name) => !/^package(\/\w+)+(?<!_test)\.(js|d\.ts)$/.test(name));
    assert.deepEqual(
      others.sort(),
      ["LICENSE", "README.md", "package.json"].map((name) => `package/${name}`),
    );
  }
});

test("the five tarballs work on Node, Bun and Deno", SLOW, () => {
  const project = install(join(work, "tarballs"), MODULES.map(tarballOf));
  useEverything(project);
  useNative(project);

  // Side by side in one folder, the packages would find each other even if undeclared.
  for (const { name } of MODULES) {
    const folder = join(project, "node_modules", name);
    const { dependencies, peerDependencies } = readJson(folder, "package.json");
    const imported = fs.readdirSync(folder, { recursive: true }).filter((file) =>
      /\.(js|ts)$/.test(file)
    )
      .map((file) => fs.readFileSync(join(folder, file), "utf8").replace(/\/\*\*[^]*?\*\//g, ""))
      .flatMap((code) => [...code.matchAll(/(?: from |\.url\)\()"((?:@\w+\/)?\w+)[\w/-]*"/g)])
      .map((match) => match[1]);
    assert.deepEqual(
      new Set(Object.keys({ ...dependencies, ...peerDependencies })),
      new Set(imported),
    );
  }
});

test("an install from git works on Node, Bun and Deno", SLOW, () => {
  const project = install(join(work, "git"), [`git+${pathToFileURL(repository)}`]);
  useEverything(project, "millrace");
  useNative(project, "millrace");
});

test("bytes and streams install and work by themselves", SLOW, () => {
  const two = MODULES.filter(({ folder }) => folder === "bytes" || folder === "streams");
  const project = install(join(work, "streams"), two.map(tarballOf));
  assert.deepEqual(fs.readdirSync(join(project, "node_modules/@millrace")).sort(), [
    "bytes",
    "streams",
  ]);
  assert.deepEqual([...use(project, "streams_consumer.ts")], Array(3).fill("weir sluice\n"));
});
