/** Generated archives with fillers and with headers that disagree, judged by three other readers. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { ZipFile, ZipInputStream } from "@millrace/data/zip";
import { reader, utf8 } from "../support/awkward.ts";
import { java } from "../support/java.ts";
import { seeded } from "../support/random.ts";
import { withDirectory } from "../support/scratch.ts";
import { blankHeader, buildZip, extra, le } from "../support/zip_builder.ts";
import { join, prose } from "../support/zlib_paths.ts";
import { python, shell } from "./_tools.ts";

const zeros = (length) => new Uint8Array(length);
const padded = (entry, filler) => ({ ...entry, filler });

/** An empty stored entry's bare descriptor is all zeros, so it is seen only just before a record. */
const sized = (entry) =>
  entry.method === 0 && entry.content.length === 0 ? { ...entry, descriptor: undefined } : entry;

/** Each gives a sound entry one oddity. */
const QUIRKS = {
  "nothing": (entry) => entry,
  "one zero after": (entry) => padded({ ...entry, descriptor: entry.descriptor && 16 }, zeros(1)),
  "zeros after": (entry) => padded({ ...entry, descriptor: entry.descriptor && 24 }, zeros(16)),
  "a page of zeros after": (entry) => padded(sized(entry), zeros(4096)),
  "other bytes after": (entry) => padded(sized(entry), "PK, and the rest of an older entry"),
  "a blank header after": (entry) => padded(entry, blankHeader(zeros(0))),
  "blank headers and zeros after": (entry) =>
    padded(entry, join(blankHeader(extra(0xd935, zeros(99))), zeros(3), blankHeader(zeros(7)))),
  "a signed descriptor, not declared": (entry) => ({ ...entry, descriptor: 16, flags: 0 }),
  "a bare descriptor, not declared": (entry) => ({ ...entry, descriptor: 12, flags: 0 }),
  "a descriptor that only the directory declares": (entry) => ({
    ...entry,
    descriptor: 16,
    local: { flags: 0 },
  }),
  "a descriptor that only the header declares": (entry) => ({
    ...entry,
    descriptor: 16,
    flags: 0,
    local: { flags: 8 },
  }),
  "a descriptor and sizes too": (entry) => ({
    ...entry,
    descriptor: 16,
    local: { totals: (totals) => totals },
  }),
  "a descriptor that is missing": (entry) => ({ ...entry, method: 8, descriptor: 16, after: [] }),
  "sizes left at zero": (entry) => ({
    ...entry,
    method: 8,
    flags: 0,
    local: { totals: () => zeros(12) },
  }),
  "a CRC left at zero": (entry) => ({
    ...entry,
    local: { totals: (totals) => totals.slice().fill(0, 0, 4) },
  }),
  "an empty entry with two methods": (entry) => ({
    name: entry.name,
    local: { method: 8 },
    filler: zeros(2),
  }),
  "padding in the extra field": (entry) => ({ ...entry, localExtras: zeros(5) }),
  "another version": (entry) => ({ ...entry, local: { version: 10 } }),
  "a Unicode field in the directory alone": (entry) => {
    const name = join(entry.name, [0xc3, 0xa9]);
    return {
      ...entry,
      name,
      extras: extra(0x7075, [1], le(4, crc32(name)), utf8(`${entry.name}ﾃｩ`)),
    };
  },
  "a backslash in the header alone": (entry) => ({
    ...entry,
    name: `d/${entry.name}`,
    local: { name: `d\\${entry.name}` },
  }),
};

/** Each puts the entries in an archive. */
const WRAPPINGS = {
  "plain": (entries) => buildZip(entries),
  "Zip64": (entries) => buildZip(entries, { zip64: true }),
  "a wrong count": (entries) => buildZip(entries, { end: { count: entries.length + 1 } }),
  "a program before": (entries) => join("#!/bin/sh\n", buildZip(entries)),
  "a blank header before": (entries) => join(blankHeader(zeros(9)), buildZip(entries)),
  "zeros after": (entries) => join(buildZip(entries), zeros(100)),
};

const ENTRY = fc.record({
  content: fc.constantFrom(0, 1, 256, 3000).map((size) => prose(size, seeded(size))),
  method: fc.constantFrom(0, 8),
  descriptor: fc.constantFrom(undefined, undefined, 12, 16, 20, 24),
  quirk: fc.constantFrom(...Object.keys(QUIRKS)),
});
const ARCHIVES = fc.sample(
  fc.tuple(
    fc.array(ENTRY, { minLength: 1, maxLength: 3 }),
    fc.constantFrom(...Object.keys(WRAPPINGS)),
  ),
  { seed: 22, numRuns: 600 },
).map(([plans, wrapping]) => {
  const entries = plans.map((plan, i) => QUIRKS[plan.quirk]({ ...plan, name: `entry${i}` }));
  const kinds = [wrapping, ...plans.map(({ quirk }) => quirk)];
  return { kinds, entries, bytes: WRAPPINGS[wrapping](entries) };
});

const summaryOf = ({ size, crc32, headerOffset }) => ({ size, crc32, headerOffset });

/** Gives each entry's summary and content. */
function stream(bytes, step = Infinity) {
  const zip = new ZipInputStream(reader(bytes, { step }));
  return Array.from(zip.entriesSync(), (entry) => [entry, zip.readAllBytesSync()])
    .map(([entry, content]) => [summaryOf(entry), content]);
}

function seek(bytes) {
  const zip = ZipFile.openSync(bytes);
  return zip.entries.map((entry) => [summaryOf(entry), zip.readEntrySync(entry)]);
}

test("both readers give the same entries, whatever the quirks", () => {
  for (const [i, { kinds, entries, bytes }] of ARCHIVES.entries()) {
    const listed = seek(bytes);
    const contents = entries.map(({ content = [] }) => join(content));
    assert.deepEqual(listed.map(([, content]) => content), contents, `${kinds}`);
    assert.deepEqual(stream(bytes, [1, 29, Infinity][i % 3]), listed, `${kinds}`);
  }
});

test(
  "two of Python, unzip and the JDK read each of those quirks too",
  { timeout: 120_000 },
  () =>
    withDirectory((cwd) => {
      const paths = ARCHIVES.map((
        { bytes },
        i,
      ) => (writeFileSync(`${cwd}/${i}`, bytes), `${cwd}/${i}`));
      const verdicts = [
        java(new URL("ReadFiles.java", import.meta.url), paths),
        python(
          cwd,
          `import base64
for i in range(${paths.length}):
    try:
        with zipfile.ZipFile(str(i)) as z:
            print(base64.b64encode(b"".join(z.read(e) for e in z.infolist())).decode())
    except (zipfile.BadZipFile, zlib.error, EOFError): print("refused")`,
        ),
        // Its status 1 is a warning.
        shell(
          cwd,
          `for i in $(seq 0 ${paths.length - 1}); do
        if unzip -p $i > out 2> log || [ $? = 1 ]; then base64 -w0 out; echo; else echo refused; fi
      done`,
        ),
      ].map((printed) => `${printed}`.split("\n"));
      const accepted = ARCHIVES.filter(({ bytes }, i) => {
        const ours = Buffer.concat(stream(bytes).map(([, content]) => content)).toString("base64");
        return verdicts.filter((lines) => lines[i] === ours).length >= 2;
      });
      const kinds = new Set(accepted.flatMap(({ kinds }) => kinds));
      assert.deepEqual(
        Object.keys({ ...QUIRKS, ...WRAPPINGS }).filter((kind) => !kinds.has(kind)),
        [],
      );
    }),
);

test("no quirk lets an entry hide from the directory, or differ from what it lists", () => {
  const hidden = [{ name: "hidden", content: "x" }, { name: "empty" }, { name: "", content: "x" }]
    .map((entry) => buildZip([entry]))
    .map((bytes) => bytes.subarray(0, Buffer.from(bytes).indexOf("PK\x01\x02")));
  for (const [i, { kinds, entries: [first, ...rest] }] of ARCHIVES.entries()) {
    const filler = join(first.filler ?? [], hidden[i % 3]);
    const renamed = { ...first, local: { ...first.local, name: "other" } };
    const aliased = {
      ...first,
      extras: extra(0x7075, [1], le(4, crc32(join(first.name))), "other"),
    };
    for (const changed of [{ ...first, filler }, renamed, aliased, { ...first, crc32: 1 }]) {
      const bytes = WRAPPINGS[kinds[0]]([changed, ...rest]);
      assert.throws(() => stream(bytes), { name: "FormatError" }, `${kinds}`);
    }
  }
});

test("any filler may follow a stored entry's descriptor, or stand where a descriptor is missing", () => {
  const signingBlock = join(le(8, 4088), zeros(4064), le(8, 4088), "APK Sig Block 42");
  const filledIn = { descriptor: 16, after: [], local: { totals: (totals) => totals } };
  const kinds = [
    ...[12, 16, 20, 24].map((descriptor) => ({ descriptor })),
    ...[16, 24].map((descriptor) => ({ descriptor, content: "" })),
    filledIn,
    { ...filledIn, content: buildZip([{ name: "inner", content: "x", descriptor: 16 }]) },
    { name: "d/", content: "", descriptor: 16, after: [] },
    { name: "d/", descriptor: 16 },
    { method: 8, descriptor: 16, after: [] },
    // The descriptor overrules the header.
    { descriptor: 16, local: { totals: () => join(le(4, 7), le(4, 2), le(4, 2)) } },
  ];
  for (const [i, kind] of kinds.entries()) {
    for (const filler of ["", "P", "\r\n", "PK", zeros(3), zeros(5).fill(255), signingBlock]) {
      const entry = { name: "a", content: "some text", ...kind, filler };
      const bytes = buildZip([entry, entry]);
      for (const step of [1, Infinity]) assert.deepEqual(stream(bytes, step), seek(bytes), `${i}`);
      const hidden = join(filler, buildZip([{ name: "h", content: "x" }]).subarray(0, 32));
      for (const change of [{ filler: hidden }, { crc32: 1 }]) {
        assert.throws(() => stream(buildZip([{ ...entry, ...change }])), { name: "FormatError" });
      }
    }
  }
});

test("a deflated entry's Zip64 sizes may never have been filled in", () => {
  for (const localExtras of [[], extra(1, zeros(16))]) {
    for (const descriptor of [undefined, 24]) {
      const local = { totals: () => zeros(12).fill(255, 4) };
      const entry = { name: "a", content: "one", method: 8, flags: 0, descriptor };
      const bytes = buildZip([{ ...entry, local, localExtras }]);
      assert.deepEqual(stream(bytes), seek(bytes));
    }
  }
});

test("a part of a split archive that shows no record in time gets the advice as a hint", () => {
  for (const length of [0x1_0000, 0x50_0000]) {
    assert.throws(() => stream(zeros(length).fill(7)), { message: /split.*zip -s 0/ });
  }
});

test("each part of a split archive gets the advice for one", () =>
  withDirectory((cwd) => {
    for (let i = 0; i < 30; i++) writeFileSync(`${cwd}/f${i}`, seeded(i + 1).bytes(5000));
    for (const options of ["", "-fz", "-0"]) {
      shell(cwd, `rm -f a.z*; zip -q ${options} -s 64k a.zip f*; cat a.z0* a.zip > joined`);
      for (const name of ["a.z01", "a.zip", "joined"]) {
        for (const read of [stream, seek]) {
          const bytes = readFileSync(`${cwd}/${name}`);
          assert.throws(() => read(bytes), { code: "ENOTSUP", message: /split.*zip -s 0/ }, name);
        }
      }
    }
  }));

test("an encrypted directory is refused as that, by its masked headers or by its end record", () => {
  for (const [flags, zip64] of [[0x2041, true], [0x2041, false], [0x41, true]]) {
    const entries = [{ name: "1", content: "scrambled", flags }];
    const bytes = Buffer.from(buildZip(entries, { zip64, extensible: zeros(28) }));
    bytes.set(seeded(1).bytes(47), bytes.indexOf("PK\x01\x02"));
    if (zip64) bytes[bytes.indexOf("PK\x06\x06") + 14] = 62;
    for (const read of [seek, (bytes) => [...new ZipInputStream(bytes).entriesSync()]]) {
      assert.throws(() => read(bytes), { code: "ENOTSUP", message: /directory is encrypted/ });
    }
  }
});

test("endless blank headers or directory records meet a limit", () => {
  const central = buildZip([{ name: "a" }]).subarray(31, -22);
  for (const [record, name] of [[blankHeader(zeros(1)), "LimitError"], [central, "FormatError"]]) {
    const endless = { [Symbol.iterator]: () => ({ next: () => ({ value: record }) }) };
    assert.throws(() => new ZipInputStream(endless, { maxEntries: 9 }).nextEntrySync(), { name });
  }
});
