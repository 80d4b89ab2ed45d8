import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { DeflaterOutputStream, GzipInputStream, GzipOutputStream } from "@millrace/streams/gzip";
import { java, run } from "../support/java.ts";
import { seeded } from "../support/random.ts";
import { withDirectory } from "../support/scratch.ts";
import { onBothPaths, prose } from "../support/zlib_paths.ts";
import { python, shell } from "./_tools.ts";

const CONTENT = prose(300_000, seeded(1));

onBothPaths(() => {
  test("reads what gzip writes, with names, at several levels, concatenated", () =>
    withDirectory((directory) => {
      writeFileSync(`${directory}/a`, CONTENT);
      shell(directory, "touch empty; (gzip -1c a; gzip -c empty; gzip -9 < a) > all.gz");
      const bytes = new GzipInputStream(readFileSync(`${directory}/all.gz`)).readAllBytesSync();
      assert.ok(Buffer.concat([CONTENT, CONTENT]).equals(bytes));
    }));
});

test("gzip reads what is written, flushed and concatenated", () =>
  withDirectory((directory) => {
    const list = new ByteList();
    for (const level of [0, 1, 9]) {
      using output = new GzipOutputStream(list, { level });
      output.writeSync(CONTENT, 0, 1000);
      output.flushSync();
      output.writeSync(CONTENT, 1000);
    }
    writeFileSync(`${directory}/a.gz`, list.view());
    assert.ok(
      Buffer.concat([CONTENT, CONTENT, CONTENT]).equals(run("gzip", ["-dc", `${directory}/a.gz`])),
    );
  }));

test("writes the bytes that the JDK writes", () =>
  withDirectory((directory) => {
    java(new URL("Compress.java", import.meta.url), [directory], CONTENT);
    const cases = [{ format: "gzip" }];
    for (let level = 1; level <= 9; level++) {
      cases.push({ format: "zlib", level }, { format: "raw", level });
    }
    for (const options of cases) {
      const list = new ByteList();
      const output = new DeflaterOutputStream(list, options);
      output.writeSync(CONTENT);
      output.closeSync();
      const name = options.format + (options.level ?? "");
      assert.ok(list.equals(readFileSync(`${directory}/${name}`)), name);
    }
  }));

test("gzip, Python and the JDK read what `native` writes on threads", () =>
  withDirectory(async (directory) => {
    const content = Buffer.concat([prose(1_400_000, seeded(2)), seeded(3).bytes(300_000)]);
    writeFileSync(`${directory}/content`, content);
    const names = [];
    for (const format of ["gzip", "zlib", "raw"]) {
      for (const level of [0, 1, 6, 9]) {
        const list = new ByteList();
        await new DeflaterOutputStream(list, { format, level, native: true }).use(
          async (output) => {
            await output.write(content, 0, 1000);
            await output.flush();
            await output.write(content, 1000);
          },
        );
        names.push(`${level}.${format}`);
        writeFileSync(`${directory}/${names.at(-1)}`, list.view());
      }
    }
    shell(directory, "for name in *.gzip; do gzip -dc < $name | cmp - content; done");
    python(
      directory,
      `
for name in ${JSON.stringify(names)}:
    inflater = zlib.decompressobj({"gzip": 31, "zlib": 15, "raw": -15}[name[2:]])
    assert inflater.decompress(open(name, "rb").read()) == open("content", "rb").read(), name
    assert inflater.eof and not inflater.unused_data, name`,
    );
    const paths = names.map((name) => `${directory}/${name}`);
    const expanded = java(new URL("Expand.java", import.meta.url), paths, content);
    assert.equal(`${expanded}`, "true\n".repeat(names.length));
  }));
