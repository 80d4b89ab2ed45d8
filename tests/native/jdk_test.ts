/** Mappings and locks, beside a JVM that has the same file open. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { NativeFileChannel } from "@millrace/channel/native";
import { TWINS } from "../support/awkward.ts";
import { BOTH, converse, EXCLUSIVE, freshFiles, script, SLOW } from "./support.ts";

const fresh = freshFiles(after);
const jvm = converse([
  "java",
  fileURLToPath(new URL("Peer.java", import.meta.url)),
]);
after(() => jvm.end());

/** Opens a new file on both sides. */
function together(title, body) {
  test(title, SLOW, async () => {
    const file = await NativeFileChannel.open(fresh(), BOTH);
    assert.equal(await jvm.ask("open", file.path), "ok");
    await body(file).finally(() => file.close());
  });
}

async function jvmCanLock(position, size, exclusive) {
  const answer = await jvm.ask("try", position, size, exclusive);
  await jvm.ask("release");
  return JSON.parse(answer);
}

/** Ranges to try against [100, 200), and whether each meets it. */
const PROBES = [
  [0, 100, false],
  [0, 101, true],
  [150, 1, true],
  [199, Infinity, true],
  [200, Infinity, false],
];

for (const { name, call } of TWINS) {
  together(
    `Each side sees the other's writes with no force (${name})`,
    async (file) => {
      for (
        const position of [0, 1, 4093, 65_536, 2 ** 32 - 5, 5 * 2 ** 30 + 3]
      ) {
        const ours = await call(file, "map", "rw", position, 16);
        const readOnly = await call(file, "map", "r", position, 16);
        await jvm.ask("map", position, 16);
        for (const value of [BigInt(position) + 7n, -2n]) {
          ours.putLong(0, value);
          assert.equal(await jvm.ask("get", 0), `${value}`);
          await jvm.ask("put", 8, value * 3n);
          assert.deepEqual([ours.getLong(8), readOnly.getLong(8)], [
            value * 3n,
            value * 3n,
          ]);
        }
        ours.unmap();
        readOnly.unmap();
      }
    },
  );

  together(
    `Range locks conflict in both directions (${name})`,
    async (file) => {
      for (const base of [0, 2 ** 40]) {
        for (
          const [held, wanted] of [
            [false, false],
            [false, true],
            [true, false],
            [true, true],
          ]
        ) {
          const expected = PROBES.map(([, , meets]) => !meets || !(held || wanted));
          const [theirs, ours] = [[], []];
          const lock = await call(file, "lockRange", base + 100, 100, {
            exclusive: held,
          });
          for (const [at, size] of PROBES) {
            theirs.push(await jvmCanLock(base + at, size, wanted));
          }
          await call(lock, "release");
          assert.equal(await jvm.ask("try", base + 100, 100, held), "true");
          for (const [at, size] of PROBES) {
            const got = await call(file, "tryLockRange", base + at, size, {
              exclusive: wanted,
            });
            ours.push(got !== null);
            if (got) await call(got, "release");
          }
          await jvm.ask("release");
          assert.deepEqual({ theirs, ours }, {
            theirs: expected,
            ours: expected,
          });
        }
      }
    },
  );

  together(
    `Whole-file locks conflict in both directions (${name})`,
    async (file) => {
      const theirs = async () => [
        await jvmCanLock(9, 1, false),
        await jvmCanLock(9, 1, true),
      ];
      await call(file, "lock");
      assert.deepEqual(await theirs(), [true, false]);
      await call(file, "lock", true);
      assert.deepEqual(await theirs(), [false, false]);
      await call(file, "unlock");
      assert.deepEqual(await theirs(), [true, true]);
      await jvm.ask("try", 9, 1, false);
      assert.deepEqual([
        await call(file, "tryLock", true),
        await call(file, "tryLock"),
      ], [false, true]);
    },
  );

  together(
    `A lock outlasts another close, but not its own, even if mapped (${name})`,
    async (file) => {
      const region = await call(file, "map", "rw", 0, 8);
      const lock = await call(file, "lockRange", 0, Infinity, EXCLUSIVE);
      await call(
        await call(NativeFileChannel, "open", file.path, BOTH),
        "close",
      );
      readFileSync(file.path);
      assert.equal(await jvmCanLock(2 ** 50, 1, false), false);
      await call(file, "close");
      assert.deepEqual([lock.isValid, await jvmCanLock(0, Infinity, true)], [
        false,
        true,
      ]);
      region.unmap();
    },
  );
}

together(
  "A wait for the JVM's lock leaves the event loop running",
  async (file) => {
    await jvm.ask("try", 0, 8, true);
    const waiting = file.lockRange(0, 8);
    assert.equal(
      await Promise.race([waiting, sleep(100, "still waiting")]),
      "still waiting",
    );
    await jvm.ask("release");
    assert.equal((await waiting).isValid, true);
  },
);

together(
  "Four processes that count under a lock lose no update",
  async (file) => {
    await jvm.ask("map", 0, 8);
    const ours = ["async", "sync", "whole"].map((way) =>
      converse(script("counter.ts", [file.path, way]))
    );
    try {
      for (const counter of ours) assert.equal(await counter.hear(), "ok");
      const answers = await Promise.all(
        [jvm, ...ours].map((counter) => counter.ask("count", 200)),
      );
      assert.deepEqual(answers, ["ok", "ok", "ok", "ok"]);
    } finally {
      await Promise.all(ours.map((counter) => counter.end()));
    }
    assert.equal(readFileSync(file.path).readBigInt64BE(), 800n);
  },
);
