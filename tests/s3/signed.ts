import { AwsClient } from "../edge/node_modules/aws4fetch/dist/aws4fetch.esm.mjs";

/** Made up, and known only to the server that the test starts. */
export const KEYS = { accessKeyId: "test", secretAccessKey: "made-up-key" };

/** A `fetch` that signs with `keys`. */
export function signed(keys = KEYS) {
  const aws = new AwsClient({ ...keys, service: "s3", region: "us-east-1", retries: 0 });
  return (url, init) => aws.fetch(url, init);
}
