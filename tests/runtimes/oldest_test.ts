/** Uses the built package on the oldest runtimes and compiler that docs/runtimes.md names. */
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { after, before, test } from "node:test";
import { deno, ENTRY_POINTS, ROOT } from "../../_tools/workspace.ts";
import { run } from "../support/java.ts";

const SLOW = { timeout: 600_000 };
const work = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "millrace-")));
const project = join(work, "project");
const read = (path) => fs.readFileSync(join(ROOT, path), "utf8");

const SMOKED = "It works\n";
const CONSUMED = "水車 -2 true 0 20555 entry object\n";

/** The version that the docs give for `label`. */
function versionOf(label) {
  const row = new RegExp(`^\\| ${label} +\\| ([\\d.]+) `, "m").exec(read("docs/runtimes.md"));
  assert.ok(row, `docs/runtimes.md gives no version for ${label}`);
  return row[1];
}

/** Installs that version from its makers' npm package, and gives a function that runs it. */
function oldest(label, name, program = name) {
  const version = versionOf(label);
  const folder = fs.mkdtempSync(join(work, name));
  fs.writeFileSync(join(folder, "package.json"), "{}");
  run("npm", ["install", "--no-audit", "--no-fund", `${name}@${version}`], { cwd: folder });
  // An old Deno must not rewrite the cache of the one that runs the tests.
  const env = { ...process.env, DENO_DIR: join(folder, "cache") };
  const output = (...args) =>
    run(join(folder, "node_modules/.bin", program), args, { cwd: project, env }).toString();
  assert.equal(/\d+\.\d+\.\d+/.exec(output("--version"))[0], version);
  return output;
}

before(() => {
  deno(["task", "--quiet", "dist"]);
  const copy = (from, to) =>
    fs.cpSync(join(ROOT, from), join(project, "node_modules", to), { recursive: true });
  copy("dist/lib", "millrace/dist/lib");
  copy("package.json", "millrace/package.json");
  copy("node_modules/pako", "pako");
  const files = {
    "package.json": '{ "type": "module", "dependencies": { "millrace": "*" } }',
    "smoke.js": read("tests/runtimes/smoke.ts").replace("../released/samples.ts", "./samples.js")
      .replace("./native_deflate.ts", "./native_deflate.js"),
    "native_deflate.js": read("tests/runtimes/native_deflate.ts"),
    "samples.js": read("tests/released/samples.ts"),
    "consumer.ts": read("tests/install/consumer.ts"),
    "everything.ts": ENTRY_POINTS.filter(({ isPublic }) => isPublic)
      .map(({ specifier }, i) => `export * as entry${i} from "${specifier}";\n`).join(""),
  };
  for (const [name, text] of Object.entries(files)) {
    fs.writeFileSync(join(project, name), text.replaceAll("@millrace", "millrace"));
  }
}, SLOW);

after(() => fs.rmSync(work, { recursive: true, force: true }));

test("the oldest Deno", SLOW, () => {
  const deno = oldest("Deno", "deno");
  assert.equal(deno("run", "-A", "smoke.js"), SMOKED);
  assert.equal(deno("run", "-RW", "--check", "consumer.ts"), CONSUMED);
});

test("the oldest Deno that has locks", SLOW, () => {
  assert.equal(oldest("Deno, for locks", "deno")("run", "-A", "smoke.js", "locks"), SMOKED);
});

test("the oldest Bun", SLOW, () => {
  const bun = oldest("Bun", "bun");
  assert.equal(bun("--no-install", "smoke.js"), SMOKED);
  assert.equal(bun("--no-install", "consumer.ts"), CONSUMED);
});

test("the oldest Node", SLOW, () => {
  // npm's copy of Node is not from Node's makers.
  const [folder, version] = [join(work, "node"), versionOf("Node")];
  const channel = ["--override-channels", "-c", "conda-forge"];
  run("micromamba", ["create", "-qy", "-p", folder, ...channel, `nodejs=${version}`]);
  const node = (...args) => run(join(folder, "bin/node"), args, { cwd: project }).toString();
  assert.equal(node("--version"), `v${version}\n`);
  assert.equal(node("smoke.js"), SMOKED);
});

test("the oldest TypeScript", SLOW, () => {
  const options = ["--strict", "--target", "es2022", "--module", "preserve", "--noEmit"];
  const tsc = oldest("TypeScript", "typescript", "tsc");
  assert.equal(tsc("consumer.ts", "everything.ts", ...options), "");
});
