// What chromium_test.ts runs inside the page.
import { BlobChannel, HttpChannel } from "@millrace/channel";
import { DataInputStream } from "@millrace/data";
import { ZipFile } from "@millrace/data/zip";

async function readRecord(channel, position) {
  channel.position = position;
  await using input = new DataInputStream(channel);
  const record = [await input.readInt(), input.readDoubleSync(), input.readUTFSync()];
  return { record, requests: channel.requestCount };
}

export async function readBlob(url, position) {
  return readRecord(new BlobChannel(await (await fetch(url)).blob()), position);
}

export function readPicked(position) {
  return readRecord(new BlobChannel(document.querySelector("input").files[0]), position);
}

export async function readUrl(url, position) {
  return readRecord(await HttpChannel.open(url), position);
}

export async function readEntry(url, name) {
  await using zip = await ZipFile.open(await HttpChannel.open(url));
  return await new Response(zip.getInputStream(zip.getEntry(name)).toReadableStream()).text();
}

/** Gives the first message of the worker at `url`. */
export function runWorker(url) {
  const worker = new Worker(url, { type: "module" });
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = ({ message }) => reject(new Error(message));
  }).finally(() => worker.terminate());
}
