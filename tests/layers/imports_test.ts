/** The layers, checked against the module graph that Deno builds for each entry point. */
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  deno,
  ENTRY_POINTS,
  importsOf,
  MODULES,
  ownerOf,
  readJson,
  ROOT,
} from "../../_tools/workspace.ts";

/** What each entry point may load, directly or not, beyond its own module. */
const PERMITTED = {
  "@millrace/bytes": [],
  "@millrace/bytes/internal": [],
  "@millrace/bytes/internal/common": [],
  "@millrace/channel": ["bytes"],
  "@millrace/channel/internal": ["bytes"],
  "@millrace/channel/native": ["bytes"],
  "@millrace/descriptor": ["bytes", "channel"],
  "@millrace/streams": ["bytes"],
  "@millrace/streams/internal": ["bytes"],
  "@millrace/streams/file": ["bytes", "channel", "descriptor"],
  "@millrace/streams/gzip": ["bytes", "pako"],
  "@millrace/streams/zstd": ["bytes"],
  "@millrace/data": ["bytes", "streams"],
  "@millrace/data/object": ["bytes", "streams"],
  "@millrace/data/random-access-file": ["bytes", "channel", "descriptor", "streams"],
  "@millrace/data/tar": ["bytes", "streams"],
  "@millrace/data/zip": ["bytes", "channel", "descriptor", "streams", "pako"],
};

const SLOW = { timeout: 60_000 };
const GRAPHS = new Map(ENTRY_POINTS.map(({ path }) => [path, importsOf(path)]));
const IMPORTS = [...GRAPHS.values()].flat();

const spell = (imports) => [...new Set(imports.map(({ from, to }) => `${from} -> ${to}`))];

function touchedBy(specifier) {
  return JSON.parse(deno(["run", "--quiet", "-R", "tests/layers/load_probe.ts", specifier]));
}

test("every entry point has its permitted imports listed", () => {
  const specifiers = ENTRY_POINTS.map(({ specifier }) => specifier);
  assert.deepEqual(specifiers.sort(), Object.keys(PERMITTED).sort());
});

for (const { specifier, path } of ENTRY_POINTS) {
  test(`${specifier} imports only what it is permitted, and nothing of node:*`, () => {
    const permitted = [ownerOf(path), ...PERMITTED[specifier]];
    const others = GRAPHS.get(path).filter(({ to }) => !permitted.includes(ownerOf(to)));
    assert.deepEqual(spell(others), []);
  });

  test(`${specifier} loads without touching a runtime's own globals`, SLOW, () => {
    assert.deepEqual(touchedBy(specifier), []);
  });
}

test("the two probes see what they are there to find", SLOW, () => {
  assert.deepEqual(touchedBy("data:text/javascript,globalThis.Deno?.pid"), ["Deno"]);
  assert.ok(importsOf("_tools/workspace.ts").some(({ to }) => ownerOf(to) === "node:fs"));
});

test("only @millrace/channel/native loads the code that calls the C library", () => {
  const users = ENTRY_POINTS.filter(({ path }) =>
    GRAPHS.get(path).some(({ to }) => to.startsWith("channel/native/"))
  );
  assert.deepEqual(users.map(({ specifier }) => specifier), ["@millrace/channel/native"]);
});

test("a module reaches another by its name, never by a path", () => {
  const crossings = IMPORTS.filter(({ from, to }) => ownerOf(from) !== ownerOf(to));
  assert.ok(crossings.length > 0);
  assert.deepEqual(spell(crossings.filter(({ specifier }) => specifier.startsWith("."))), []);
});

/** The imports that are left when those at either end of a chain are taken away, again and again. */
function tangled(imports) {
  const importers = new Set(imports.map(({ from }) => from));
  const imported = new Set(imports.map(({ to }) => to));
  const rest = imports.filter(({ from, to }) => imported.has(from) && importers.has(to));
  return rest.length === imports.length ? rest : tangled(rest);
}

test("no files import each other, even for types", () => {
  const circle = [{ from: "a", to: "b" }, { from: "b", to: "c" }, { from: "c", to: "a" }];
  assert.deepEqual(tangled([...circle, { from: "c", to: "d" }]), circle);
  assert.deepEqual(spell(tangled(IMPORTS)), []);
});

test("a module holds no source file that its entry points leave unused", () => {
  const used = new Set([...GRAPHS.keys(), ...IMPORTS.map(({ to }) => to)]);
  const sources = MODULES.flatMap(({ folder }) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`)
  ).filter((path) => /(?<!_test)\.ts$/.test(path));
  assert.deepEqual(sources.filter((path) => !used.has(path)), []);
});

test("package.json has the modules' version, and exports their public entry points", () => {
  const { version, exports } = readJson(ROOT, "package.json");
  for (const module of MODULES) assert.equal(module.version, version, module.name);
  const expected = ENTRY_POINTS.filter(({ isPublic }) => isPublic).map(({ specifier, path }) => [
    specifier.replace("@millrace", "."),
    `./dist/lib/${path.replace(/\.ts$/, ".js")}`,
  ]);
  assert.deepEqual(exports, Object.fromEntries(expected));
});
