/**
 * The parsers. Each has valid `seeds`, `words` that mean something to it, the `errors` that it may
 * throw, and `parse`, which adds what it reads to `results`, and asserts whatever else must hold.
 * With `hasOffsets`, each error must say where the fault is, and the twins must agree on that.
 * `mayVary()` excuses the twins from agreeing, as a guessed encoding depends on what has arrived.
 */
import { ByteList } from "@millrace/bytes";
import { DataInputStream, decodeModifiedUtf8, encodeModifiedUtf8 } from "@millrace/data";
import { ObjectInputStream, toJS } from "@millrace/data/object";
import { TarInputStream } from "@millrace/data/tar";
import { ZipFile, ZipInputStream, ZipOutputStream } from "@millrace/data/zip";
import { StreamTokenizer, TextReader } from "@millrace/streams";
import { GzipInputStream } from "@millrace/streams/gzip";
import { ZstdInputStream } from "@millrace/streams/zstd";
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import zlib from "node:zlib";
import { Inflater64 } from "../../data/zip/_deflate64.ts";
import { deserialize, FIXTURE, reference, serialize } from "../jdk/object_streams.ts";
import { pattern, reader, utf8 } from "../support/awkward.ts";
import { concat, END, GNU, paxEntry, tarEntry, tarHeader } from "../support/tar_builder.ts";
import { buildZip, deflate64 } from "../support/zip_builder.ts";
import { join } from "../support/zlib_paths.ts";

const hex = (list) => list.split(" ").map((word) => Buffer.from(word, "hex"));

const PROSE =
  "name = 'mill\\trace' # größe\r\n-12.5 €uro \"a\\101\" /* 😀\n */ x // y\rlast\u2028\ufeff.\0";
const TEXTS = [
  utf8(PROSE),
  utf8(`\ufeff${PROSE}`),
  Buffer.from(PROSE, "latin1"),
  ...[PROSE, `\ufeff${PROSE}`].flatMap((text) => [
    Buffer.from(text, "utf16le"),
    Buffer.from(text, "utf16le").swap16(),
  ]),
];
const TEXT_WORDS = hex("0d 0a 0d0a 00 efbbbf fffe feff c080 e282 eda080 f4908080 00d8 dc00 1b2442");
const ENCODINGS = [
  undefined,
  undefined,
  "utf-8",
  "utf-16le",
  "utf-16be",
  "latin1",
  "shift_jis",
  "gb18030",
];

function archive(options, entries) {
  const list = new ByteList();
  const output = new ZipOutputStream(list, options);
  for (const [entry, content] of entries) {
    output.putNextEntrySync({ lastModified: new Date(1e12), ...entry });
    output.writeSync(content);
  }
  output.closeSync();
  return list.toBytes();
}

/** Whatever could be read can be written, and is the same when it is read again. */
function writeBack(value) {
  let bytes;
  try {
    bytes = serialize(value);
  } catch (error) {
    // The stream put a string where it had declared something else, which Java would refuse too.
    if (/^Cannot use (a string|\d+ UTF-16 units) as /.test(error.message)) return error.message;
    assert.fail(`Cannot write back: ${error.stack}`);
  }
  assert.doesNotThrow(() => assert.equal(Buffer.compare(serialize(deserialize(bytes)), bytes), 0));
  return bytes;
}

const objects = {
  seeds: [...FIXTURE.values()],
  words: [
    ...Array.from({ length: 15 }, (_, i) => Uint8Array.of(0x70 + i)),
    ...Array.from({ length: 12 }, (_, i) => Uint8Array.from(reference(i))),
    ...[..."L[IJZ", "__proto__"].map(utf8),
  ],
  errors: ["EBADMSG", "EOF", "ELIMIT"],
  hasOffsets: true,
  async parse({ source, call, random, results }) {
    const limits = random.pick([{}, {}, { maxBytes: Infinity }, {
      maxDepth: 3,
      maxReferences: 90,
    }]);
    const input = new ObjectInputStream(source, {
      ...limits,
      bufferSize: random.pick([0, 16, 512]),
    });
    for (let kind; (kind = await call(input, "peekKind"));) {
      if (kind === "data") {
        results.push(await call(input, "readAllBytes"));
        continue;
      }
      const value = await call(input, "readObject");
      results.push(writeBack(value));
      toJS(value);
    }
  },
};

const DEFLATED = [{ level: 0 }, { level: 9 }, { strategy: zlib.constants.Z_FIXED }]
  .map((options) => zlib.deflateRawSync(join(PROSE, pattern(99), PROSE), options));
const LONG_MATCHES = deflate64([1, 2, { length: 50_000, distance: 2 }, {
  length: 9,
  distance: 49_999,
}]);

const zip = {
  seeds: [
    archive({}, []),
    archive({ comment: "note" }, [
      [{ name: "dir/" }, new Uint8Array()],
      [{ name: "dir/größe.txt", comment: "c", mode: 0o755 }, utf8(PROSE.repeat(9))],
      [{ name: "stored", method: "stored" }, pattern(20)],
    ]),
    archive({}, [[
      { name: "inner.zip", method: "stored" },
      archive({}, [[{ name: "a" }, pattern(9)]]),
    ]]),
    // Made by `seq 100 > a.txt; echo b > b.txt; zip -fz zip64.zip a.txt b.txt`.
    readFileSync(new URL("zip64.zip", import.meta.url)),
    buildZip([{ name: "a", method: 9, ...LONG_MATCHES }], { signature: "PK\x05\x05\x01\0x" }),
    ...[0, 8].map((method) =>
      buildZip(
        [12, 16, 20, 24].map((descriptor) => ({
          name: "a",
          content: "PK\x07\x08",
          method,
          descriptor,
        })),
      )
    ),
  ],
  words: hex(
    "504b0304 504b0102 504b0506 504b0606 504b0607 504b0708 01001000 55540500 75700600 0a002000",
  ),
  errors: ["EBADMSG", "EOF", "ELIMIT", "ENOTSUP"],
  async parse({ bytes, isSync, call, results }) {
    const file = await call(ZipFile, "open", isSync ? bytes : new Blob([bytes]));
    for (const entry of file.entries) {
      const content = isSync
        ? file.readEntrySync(entry)
        : await file.getInputStream(entry).readAllBytes();
      assert.equal(content.length, entry.size);
      results.push({ ...entry, lastModified: entry.lastModified.toISOString() }, content);
    }
  },
};

const zipStream = {
  ...zip,
  async parse({ bytes, source, call, random, results }) {
    const input = new ZipInputStream(source);
    for (let entry; (entry = await call(input, "nextEntry"));) {
      const isRead = random.int(0, 3) > 0;
      results.push([entry.headerOffset, entry.name, isRead && await call(input, "readAllBytes")]);
    }
    // An archive that passes has one face: a reader of its directory finds the same in it.
    assert.doesNotThrow(() => {
      const file = ZipFile.openSync(bytes);
      const listed = file.entries.toSorted((a, b) => a.headerOffset - b.headerOffset)
        .map((
          entry,
          i,
        ) => [entry.headerOffset, entry.name, results[i][2] && file.readEntrySync(entry)]);
      assert.deepEqual(listed, results);
    });
  },
};

/** Without a zip around it, since a CRC would refuse nearly every input before its end. */
const inflater64 = {
  seeds: [...DEFLATED, LONG_MATCHES.data],
  words: hex("00 01 03 05 ffff 0000ffff a3"),
  errors: ["EBADMSG"],
  parse({ bytes, isSync, random, results }) {
    const pieces = [random.pick([1, 3, 7]), random.pick([5, 300])];
    const [step, room] = isSync ? [bytes.length, 65536] : pieces;
    const [inflater, output, content] = [new Inflater64(), new Uint8Array(room), new ByteList()];
    let at = 0;
    while (!inflater.isFinished) {
      const { read, written } = inflater.inflate(bytes.subarray(at, at + step), output);
      at += read;
      content.append(output.subarray(0, written));
      if (at === bytes.length && written < room) break;
    }
    results.push(inflater.isFinished, at, content.length, zlib.crc32(content.view()));
  },
};

const MEMBER = zlib.gzipSync(PROSE.repeat(3));

const gzip = {
  seeds: [
    MEMBER,
    join(MEMBER, [0, 0], zlib.gzipSync(""), zlib.gzipSync(pattern(50), { level: 0 })),
    // With an extra field, a name and a comment.
    join(MEMBER.subarray(0, 10).with(3, 0x1c), [2, 0, 7, 7], "name\0note\0", MEMBER.subarray(10)),
  ],
  words: hex("1f8b08 1f8b081e 00 0300 0000ffff"),
  errors: ["EBADMSG", "EOF"],
  async parse({ bytes, source, call, random, results }) {
    const options = {
      allowTrailing: random.int(0, 3) === 0,
      bufferSize: random.pick([0, 16, 4096]),
    };
    const content = await call(new GzipInputStream(source, options), "readAllBytes");
    results.push(content);
    if (options.allowTrailing) return;
    // zlib stops at zeros between members, so it may give less.
    const expected = zlib.gunzipSync(bytes);
    assert.ok(expected.equals(content.subarray(0, expected.length)));
  },
};

const FRAME = zlib.zstdCompressSync(PROSE.repeat(3));
const CHECKED = { params: { [zlib.constants.ZSTD_c_checksumFlag]: 1 } };

const zstd = {
  seeds: [
    FRAME,
    join(...hex("502a4d18 02000000 0707"), zlib.zstdCompressSync(pattern(50), CHECKED), FRAME),
    // A stored block, and then one byte repeated.
    join(...hex("28b52ffd 0008 100000 4142 4b0000 43")),
  ],
  words: hex("28b52ffd 502a4d18 00 010000 ffff 20 e0"),
  errors: ["EBADMSG", "EOF", "ELIMIT", "ENOTSUP"],
  async parse({ source, call, random, results }) {
    const options = { maxWindowSize: 2 ** 23, bufferSize: random.pick([0, 16, 4096]) };
    results.push(await call(new ZstdInputStream(source, options), "readAllBytes"));
  },
};

/** Gives each block that looks like a header its right checksum, or few faults would get past that. */
function withChecksums(bytes) {
  const copy = Uint8Array.from(bytes);
  for (let at = 0; at + 512 <= copy.length; at += 512) {
    if (copy[at + 257] === 0x75) copy.set(tarHeader({ 0: copy.subarray(at, at + 512) }), at);
  }
  return copy;
}

const tar = {
  seeds: [
    concat(tarEntry({ name: "größe", prefix: "dir", user: "ada" }, PROSE), END),
    concat(
      paxEntry({ uid: "7" }, "g"),
      paxEntry({ path: PROSE, size: "2", mtime: "-1.5" }),
      tarEntry({}, "hi"),
    ),
    concat(
      tarEntry({ flag: "L", magic: GNU }, PROSE),
      tarHeader({ flag: "2", link: "b", uid: -1n }),
    ),
    concat(tarHeader({ flag: "S", magic: GNU, 482: [1], 483: 9n }), END, END.subarray(512)),
  ],
  words: [
    ...hex("00 20 80 ff 0a 3d"),
    ..."x g L K S 5 777 size= GNU.sparse.size=".split(" ").map(utf8),
  ],
  errors: ["EBADMSG", "EOF", "ELIMIT"],
  hasOffsets: true,
  async parse({ bytes, isSync, call, random, results }) {
    const archive = random.int(0, 4) > 0 ? withChecksums(bytes) : bytes;
    const step = random.pick([7, 64, 512]);
    const input = new TarInputStream(isSync ? archive : reader(archive, { step, form: "async" }));
    for (let entry; (entry = await call(input, "nextEntry"));) {
      results.push({ ...entry, lastModified: entry.lastModified.toISOString() });
      if (entry.type !== "file" || random.int(0, 3) === 0) continue;
      try {
        const content = await call(input, "readAllBytes");
        assert.ok(
          Buffer.from(archive).subarray(entry.offset, entry.offset + entry.size).equals(content),
        );
      } catch (error) {
        if (error.code !== "ENOTSUP") throw error;
      }
    }
  },
};

const modifiedUtf8 = {
  seeds: ["", "plain", PROSE, "\ud800\0".repeat(40)].map(encodeModifiedUtf8)
    .map((bytes) => Uint8Array.of(bytes.length >> 8, bytes.length, ...bytes)),
  words: TEXT_WORDS,
  errors: ["EILSEQ", "EOF"],
  hasOffsets: true,
  async parse({ bytes, source, call, results }) {
    const input = new DataInputStream(source, { bufferSize: 32 });
    const text = await call(input, "readUTF");
    assert.equal(decodeModifiedUtf8(bytes.subarray(2, input.position)), text);
    assert.equal(decodeModifiedUtf8(encodeModifiedUtf8(text)), text);
    results.push(text, decodeModifiedUtf8(bytes.subarray(2)));
  },
};

const text = {
  seeds: TEXTS,
  words: TEXT_WORDS,
  errors: ["EILSEQ", "ELIMIT"],
  async parse({ bytes, source, call, random, results, mayVary }) {
    const encoding = random.pick(ENCODINGS) ?? mayVary();
    const fatal = random.int(0, 1) === 0;
    const maxLineLength = random.pick([undefined, undefined, 30]);
    const reader = new TextReader(source, { encoding, fatal, maxLineLength });
    if (random.int(0, 3) === 0) {
      results.push(
        await call(reader, "read", random.int(1, 40)) ?? "",
        await call(reader, "readAll"),
      );
      if (encoding?.startsWith("utf")) {
        assert.equal(results.join(""), new TextDecoder(reader.encoding).decode(bytes));
      }
    }
    for (let line; (line = await call(reader, "readLine")) !== null;) {
      assert.ok(!/[\r\n]/.test(line) && line.length <= (maxLineLength ?? Infinity));
      results.push(line);
    }
  },
};

const SWITCHES = ["eolIsSignificant", "slashStarComments", "slashSlashComments", "lowerCaseMode"];
const ROLES = ["ordinaryChar", "commentChar", "quoteChar"];

const tokenizer = {
  seeds: TEXTS.slice(0, 5),
  words: [...TEXT_WORDS, ..."/* */ // \\ \\7 \" ' - . 9e".split(" ").map(utf8)],
  errors: ["EILSEQ", "ELIMIT"],
  async parse({ source, call, random, results, mayVary }) {
    const encoding = random.pick(["utf-8", ...ENCODINGS]) ?? mayVary();
    const options = {
      encoding,
      fatal: random.int(0, 3) === 0,
      maxTokenLength: random.pick([undefined, 12]),
    };
    const tokens = new StreamTokenizer(source, options);
    for (const name of SWITCHES) tokens[name](random.int(0, 1) === 0);
    for (let left = random.int(0, 3); left > 0; left--) {
      tokens[random.pick(ROLES)](random.pick('/*#\\\r\n"-.a '));
    }
    for (let token; (token = await call(tokens, "nextToken"));) results.push(token);
  },
};

export const TARGETS = Object.entries({
  objects,
  zip,
  zipStream,
  inflater64,
  gzip,
  zstd,
  tar,
  modifiedUtf8,
  text,
  tokenizer,
});
