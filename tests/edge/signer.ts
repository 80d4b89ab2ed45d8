// Reads through aws4fetch from a loopback server that checks each signature against what arrived.
// signer_test.ts runs it on each runtime, since each rewrites headers in its own way.
import { HttpChannel } from "@millrace/channel";
import assert from "node:assert/strict";
import { createHash, createHmac } from "node:crypto";
import { expectAt, withRangeServer } from "../support/range_server.ts";
import { AwsClient } from "./node_modules/aws4fetch/dist/aws4fetch.esm.mjs";

const KEYS = { accessKeyId: "test", secretAccessKey: "made-up", service: "s3", region: "auto" };

/** Checks AWS Signature Version 4, in the Authorization header or in the query. */
function isSigned({ method, url, headers }) {
  const { pathname, searchParams: query } = new URL(url, "http://127.0.0.1");
  const field = (name) =>
    query.get(`X-Amz-${name}`) ?? headers.authorization?.match(`${name}=([^,]+)`)[1];
  const [credential, names, signature] = ["Credential", "SignedHeaders", "Signature"].map(field);
  if (!signature) return false;
  query.delete("X-Amz-Signature");
  query.sort();
  const lines = names.split(";").map((name) => `${name}:${headers[name]}\n`).join("");
  const request = [method, pathname, query, lines, names, "UNSIGNED-PAYLOAD"].join("\n");
  const scope = credential.split("/").slice(1);
  const date = query.get("X-Amz-Date") ?? headers["x-amz-date"];
  const digest = createHash("sha256").update(request).digest("hex");
  const text = ["AWS4-HMAC-SHA256", date, scope.join("/"), digest].join("\n");
  const sign = (key, part) => createHmac("sha256", key).update(part).digest();
  return [...scope, text].reduce(sign, `AWS4${KEYS.secretAccessKey}`).toString("hex") === signature;
}

function tamper(reply, request) {
  if (!isSigned(request)) Object.assign(reply, { status: 403, start: 0, end: 0 });
}

await withRangeServer({ tamper }, async ({ url, requests }) => {
  const through = (aws) => ({ fetch: (url, init) => aws.fetch(url, init) });
  const aws = new AwsClient({ ...KEYS, retries: 0 });
  const presigned = await aws.sign(url, { aws: { signQuery: true } });
  for (
    const channel of [
      await HttpChannel.open(url, through(aws)),
      await HttpChannel.open(presigned.url),
    ]
  ) {
    await expectAt(channel, 500_000, 99);
    await channel.close();
  }
  const stranger = new AwsClient({ ...KEYS, secretAccessKey: "wrong" });
  await assert.rejects(HttpChannel.open(url, through(stranger)), { name: "PermissionError" });
  console.log(`${requests.length} requests`);

  // A store that sends a signed request on to a presigned URL, which takes no second signature.
  function redirect(reply, request) {
    const status = isSigned(request) ? 307 : 403;
    Object.assign(reply, { status, start: 0, end: 0, headers: { location: presigned.url } });
  }
  await withRangeServer({ tamper: redirect }, async (front) => {
    requests.length = 0;
    const channel = await HttpChannel.open(front.url, through(aws));
    await expectAt(channel, 500_000, 99);
    await channel.close();
    assert.deepEqual(requests.map(({ headers }) => headers.authorization), [undefined, undefined]);
  });
});
