import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { ZipOutputStream } from "@millrace/data/zip";
import { utf8 } from "../support/awkward.ts";
import { withDirectory } from "../support/scratch.ts";
import { shell } from "./_tools.ts";

const BOOK = {
  "META-INF/container.xml": `<?xml version="1.0"?>
<container version="1.0" xmlns="urn:oasis:names:tc:opendocument:xmlns:container"><rootfiles>
<rootfile full-path="book.opf" media-type="application/oebps-package+xml"/>
</rootfiles></container>`,
  "book.opf": `<?xml version="1.0"?>
<package xmlns="http://www.idpf.org/2007/opf" version="3.0" unique-identifier="id">
<metadata xmlns:dc="http://purl.org/dc/elements/1.1/">
<dc:identifier id="id">millrace</dc:identifier><dc:title>A book</dc:title>
<dc:language>en</dc:language><meta property="dcterms:modified">2024-01-01T00:00:00Z</meta>
</metadata>
<manifest><item id="page" href="page.xhtml" media-type="application/xhtml+xml" properties="nav"/>
</manifest><spine><itemref idref="page"/></spine></package>`,
  "page.xhtml": `<?xml version="1.0"?>
<html xmlns="http://www.w3.org/1999/xhtml" xmlns:epub="http://www.idpf.org/2007/ops">
<head><title>A book</title></head>
<body><nav epub:type="toc"><ol><li><a href="page.xhtml">Start</a></li></ol></nav></body></html>`,
};

function epub(extraFields) {
  const list = new ByteList();
  const output = new ZipOutputStream(list);
  output.putNextEntrySync({ name: "mimetype", method: "stored", extraFields });
  output.writeSync(utf8("application/epub+zip"));
  for (const [name, text] of Object.entries(BOOK)) {
    output.putNextEntrySync(name);
    output.writeSync(utf8(text));
  }
  output.closeSync();
  return list.view();
}

test(
  "epubcheck accepts a book only if its mimetype has no extra fields",
  { timeout: 300_000 },
  () =>
    withDirectory((directory) => {
      writeFileSync(`${directory}/good.epub`, epub(false));
      writeFileSync(`${directory}/bad.epub`, epub(true));
      // Debian's command is a link to a JAR, which the kernel runs only where binfmt is set up.
      const check = (name) => shell(directory, `java -jar "$(command -v epubcheck)" ${name}`);
      assert.match(check("good.epub"), /No errors or warnings detected/);
      assert.throws(() => check("bad.epub"), /PKG-005/);
    }),
);
