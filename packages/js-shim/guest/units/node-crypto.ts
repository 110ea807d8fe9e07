// node:crypto's hashes, HMAC, key derivation and random values. Ciphers and signatures are in `crypto.subtle`.
import { bytesOf, isArrayBuffer } from "../lib/bytes.ts"
import { coded, outOfRange, wrongType } from "../lib/errors.ts"
import { named } from "../lib/webidl.ts"
import type { Handle } from "../webNatives.ts"

interface NodeBuffer extends Uint8Array {
  toString(encoding?: unknown): string
}

const { Buffer } = host.load<{
  Buffer: { from(value: unknown, encoding?: unknown): NodeBuffer; isEncoding(name: unknown): boolean }
}>("buffer")

const HASHES = "md5 sha1 sha224 sha256 sha3-256 sha3-384 sha3-512 sha384 sha512 sha512-256".split(" ")
const RANDOM_CHUNK = 65_536
const INT32_MAX = 2 ** 31 - 1

const webCrypto = () =>
  host.load<{ crypto: { randomUUID(): string; getRandomValues(array: unknown): unknown; subtle: unknown } }>(
    "crypto",
  ).crypto

/** The engine's name for a hash, from any of OpenSSL's spellings. */
function hashName(algorithm: unknown): string {
  if (typeof algorithm !== "string") throw wrongType("algorithm", "of type string", algorithm)
  const name = algorithm.toLowerCase().replace(/^rsa-/, "").replace(/^sha-/, "sha").replace("/", "-")
  if (HASHES.includes(name)) return name
  const message = `Digest method not supported: ${algorithm}. Guests have ${HASHES.join(", ")}`
  throw coded(Error, "ERR_CRYPTO_INVALID_DIGEST", message)
}

function toBytes(name: string, value: unknown, encoding?: unknown): Uint8Array {
  if (typeof value === "string") return Buffer.from(value, Buffer.isEncoding(encoding) ? encoding : "utf8")
  if (ArrayBuffer.isView(value)) return bytesOf(value)
  if (isArrayBuffer(value) && name !== "data") return new Uint8Array(value)
  throw wrongType(name, "of type string or an instance of Buffer, TypedArray, or DataView", value)
}

function encoded(bytes: Uint8Array, encoding?: unknown): NodeBuffer | string {
  const buffer = Buffer.from(bytes)
  return Buffer.isEncoding(encoding) ? buffer.toString(encoding) : buffer
}

function whole(name: string, value: unknown, least: number, most: number): number {
  if (typeof value !== "number") throw wrongType(name, "of type number", value)
  if (!Number.isInteger(value) || value < least || value > most)
    throw outOfRange(name, `an integer >= ${least} && <= ${most}`, value)
  return value
}

class Digest {
  /** Undefined after `digest`. */
  #state: Handle<"hash"> | undefined

  constructor(state: Handle<"hash"> | undefined) {
    this.#state = state
  }

  static stateOf(digest: Digest): Handle<"hash"> {
    if (digest.#state === undefined) throw coded(Error, "ERR_CRYPTO_HASH_FINALIZED", "Digest already called")
    return digest.#state
  }

  update(data: unknown, encoding?: unknown): this {
    host.updateHash(Digest.stateOf(this), toBytes("data", data, encoding))
    return this
  }

  digest(encoding?: unknown): NodeBuffer | string {
    const bytes = host.digestHash(Digest.stateOf(this))
    this.#state = undefined
    return encoded(bytes, encoding)
  }
}

class Hash extends Digest {
  copy(): Hash {
    return new Hash(host.copyHash(Digest.stateOf(this)))
  }
}

class Hmac extends Digest {}

named({ Hash, Hmac })

// As in Node these two are plain functions, which packages call with `new` too.
function createHash(algorithm: unknown): Hash {
  return new Hash(host.newHash(hashName(algorithm)))
}

function createHmac(algorithm: unknown, key: unknown): Hmac {
  return new Hmac(host.newHash(hashName(algorithm), toBytes("key", key)))
}

function randomFillSync<T>(buffer: T, offset: unknown = 0, size?: unknown): T {
  if (typeof buffer === "string")
    throw wrongType("buf", "an instance of ArrayBuffer or ArrayBufferView", buffer)
  const bytes = toBytes("buf", buffer)
  // For a typed array, the offset and size count elements.
  const unit = Number(Reflect.get(Object(buffer), "BYTES_PER_ELEMENT") ?? 1)
  const start = whole("offset", offset, 0, bytes.length / unit) * unit
  const end =
    size === undefined ? bytes.length : start + whole("size", size, 0, (bytes.length - start) / unit) * unit
  for (let at = start; at < end; at += RANDOM_CHUNK)
    bytes.set(host.random(Math.min(RANDOM_CHUNK, end - at)), at)
  return buffer
}

const randomBytes = (size: unknown) =>
  Buffer.from(randomFillSync(new ArrayBuffer(whole("size", size, 0, INT32_MAX))))

function randomInt(...bounds: unknown[]): number {
  const safe = Number.MAX_SAFE_INTEGER
  const min = bounds.length > 1 ? whole("min", bounds[0], -safe, safe) : 0
  const range = whole("max", bounds[bounds.length > 1 ? 1 : 0], min + 1, min + 2 ** 48 - 1) - min
  // Draws beyond the last whole multiple of the range are repeated, or low numbers would be likelier.
  const limit = 2 ** 48 - (2 ** 48 % range)
  for (;;) {
    const drawn = host.random(6).reduce((sum, byte) => sum * 256 + byte, 0)
    if (drawn < limit) return min + (drawn % range)
  }
}

function pbkdf2Sync(password: unknown, salt: unknown, rounds: unknown, length: unknown, hash: unknown) {
  const [count, size] = [whole("iterations", rounds, 1, INT32_MAX), whole("keylen", length, 0, INT32_MAX)]
  return encoded(
    host.pbkdf2(hashName(hash), toBytes("password", password), toBytes("salt", salt), count, size),
  )
}

function hkdfSync(hash: unknown, key: unknown, salt: unknown, info: unknown, length: unknown): ArrayBuffer {
  const size = whole("length", length, 0, INT32_MAX)
  return host.hkdf(hashName(hash), toBytes("ikm", key), toBytes("salt", salt), toBytes("info", info), size)
    .buffer
}

/** Gives a function Node's callback form too: with a function as the last argument, the result goes to it. */
const withCallback =
  (compute: (...args: never[]) => unknown) =>
  (...args: unknown[]): unknown => {
    const callback = args.at(-1)
    if (typeof callback !== "function") return Reflect.apply(compute, undefined, args)
    const result: unknown = Reflect.apply(compute, undefined, args.slice(0, -1))
    return host.queueMicrotask(() => callback(null, result))
  }

function timingSafeEqual(first: unknown, second: unknown): boolean {
  if (typeof first === "string" || typeof second === "string")
    throw wrongType("buf1", "an instance of ArrayBuffer, Buffer, TypedArray, or DataView", first)
  const [a, b] = [toBytes("buf1", first), toBytes("buf2", second)]
  if (a.length !== b.length)
    throw coded(
      RangeError,
      "ERR_CRYPTO_TIMING_SAFE_EQUAL_LENGTH",
      "Input buffers must have the same byte length",
    )
  return host.equalBytes(a, b)
}

export default {
  createHash,
  createHmac,
  hash: (algorithm: unknown, data: unknown, encoding: unknown = "hex") =>
    createHash(algorithm).update(data).digest(encoding),
  getHashes: () => [...HASHES],
  pbkdf2Sync,
  pbkdf2: withCallback(pbkdf2Sync),
  hkdfSync,
  hkdf: withCallback(hkdfSync),
  randomBytes: withCallback(randomBytes),
  randomInt: withCallback(randomInt),
  randomFillSync,
  randomFill: withCallback(randomFillSync),
  randomUUID: () => webCrypto().randomUUID(),
  getRandomValues: (array: unknown) => webCrypto().getRandomValues(array),
  timingSafeEqual,
  get webcrypto() {
    return webCrypto()
  },
  get subtle() {
    return webCrypto().subtle
  },
}
