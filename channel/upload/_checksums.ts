/** The checksums that S3 verifies: which one a caller's headers ask for, and how it is computed. */
import { IOError } from "@millrace/bytes";

type Bytes = Uint8Array<ArrayBuffer>;

/** A checksum that each part of an upload carries. */
export interface Checksum {
  /** S3's name for the algorithm, in upper case. */
  name: string;
  /** Gives the checksum of a part, in base64. */
  of(bytes: Bytes): Promise<string>;
}

/** The headers that hold a checksum of the whole object. */
export const CHECKSUM_VALUE = /^x-amz-checksum-(?!(?:algorithm|type|mode)$)(.+)/;

const ALGORITHMS: Record<string, (bytes: Bytes) => ArrayBuffer | Promise<ArrayBuffer>> = {
  CRC32: (bytes) => crc(bytes, 0, 0xedb8_8320),
  CRC32C: (bytes) => crc(bytes, 0, 0x82f6_3b78),
  CRC64NVME: (bytes) => crc(bytes, 0x9a6c_9329, 0xac4b_c9b5),
  SHA1: (bytes) => crypto.subtle.digest("SHA-1", bytes),
  SHA256: (bytes) => crypto.subtle.digest("SHA-256", bytes),
};

/** A CRC, highest byte first, from the halves of its reversed polynomial. 32 bits have no high half. */
function crc(bytes: Bytes, polynomialHigh: number, polynomialLow: number): ArrayBuffer {
  const [highs, lows] = [new Int32Array(256), new Int32Array(256).map((_, byte) => byte)];
  for (let step = 0; step < 256 * 8; step++) {
    const byte = step >> 3;
    const carry = -(lows[byte]! & 1);
    lows[byte] = (lows[byte]! >>> 1 | highs[byte]! << 31) ^ carry & polynomialLow;
    highs[byte] = highs[byte]! >>> 1 ^ carry & polynomialHigh;
  }
  let [high, low] = [polynomialHigh ? -1 : 0, -1];
  for (let i = 0; i < bytes.length; i++) {
    const index = (low ^ bytes[i]!) & 0xff;
    low = (low >>> 8 | high << 24) ^ lows[index]!;
    high = high >>> 8 ^ highs[index]!;
  }
  const result = new DataView(new ArrayBuffer(8));
  result.setInt32(0, ~high);
  result.setInt32(4, ~low);
  return result.buffer.slice(polynomialHigh ? 0 : 4);
}

function unsupported(cause: string): IOError {
  return new IOError(`Cannot upload with that checksum: ${cause}`, { code: "ENOTSUP" });
}

/**
 * Gives the checksum that `headers` ask for, if any, and adds the headers without which a store
 * would pass over a whole object's value. One that no store could verify is refused.
 */
export function settleChecksum(headers: Headers): Checksum | undefined {
  const names = new Set<string | undefined>();
  headers.forEach((value, header) => {
    const isName = /^x-amz-(sdk-)?checksum-algorithm$/.test(header);
    names.add((isName ? value : CHECKSUM_VALUE.exec(header)?.[1])?.toUpperCase());
  });
  names.delete(undefined);
  const onlyCrc = "in parts, only a CRC can cover the whole object, as x-amz-checksum-crc32 does";
  if (headers.has("content-md5")) throw unsupported(`Content-MD5 is never checked; ${onlyCrc}`);
  const [name, other] = names;
  if (name === undefined) return undefined;
  if (other !== undefined) throw unsupported(`an upload has one, not ${name} and ${other}`);
  const digest = ALGORITHMS[name];
  if (!digest) throw unsupported(`${name} is not one of ${Object.keys(ALGORITHMS).join(", ")}`);
  headers.set("x-amz-checksum-algorithm", name);
  const whole = headers.get(`x-amz-checksum-${name}`);
  if (whole !== null) {
    // A checksum of the parts' checksums ends in their number.
    const type = headers.get("x-amz-checksum-type") ??
      (/-\d+$/.test(whole) ? "COMPOSITE" : "FULL_OBJECT");
    if (/^FULL_OBJECT$/i.test(type) && !name.startsWith("CRC")) {
      throw unsupported(`it is ${name}, but ${onlyCrc}`);
    }
    // A store may take an empty value for none, and commit the object unverified.
    if (whole === "") throw unsupported(`x-amz-checksum-${name.toLowerCase()} is empty`);
    headers.set("x-amz-checksum-type", type);
  }
  const of = async (bytes: Bytes) =>
    btoa(String.fromCharCode(...new Uint8Array(await digest(bytes))));
  return { name, of };
}
