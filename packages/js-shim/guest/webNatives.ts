// The methods of `host` that do the heavy work of the web globals. Each is charged to the guest's time and
// memory. Where one refuses its input, it throws a plain `Error` that says why.

/** Bytes that span the whole of a buffer of their own. */
export type Bytes = Uint8Array<ArrayBuffer>

/** Native state, which is freed with the object. */
export interface Handle<Kind extends string> {
  readonly kind?: Kind
}

export type UrlComponent =
  | "href"
  | "protocol"
  | "username"
  | "password"
  | "host"
  | "hostname"
  | "port"
  | "pathname"
  | "search"
  | "hash"

export type UrlParts = Readonly<Record<UrlComponent | "origin", string>>

/** The encodings of `Buffer` other than UTF-8. */
export type BufferEncoding = "latin1" | "ascii" | "utf16le" | "hex" | "base64" | "base64url"

export interface WebNatives {
  /** Detaches an ArrayBuffer. */
  detach(buffer: object): void
  parseUrl(input: string, base?: string): UrlParts | undefined
  setUrl(href: string, component: UrlComponent, value: string): UrlParts | undefined

  /** Lone surrogates become U+FFFD. */
  encodeUtf8(text: string): Bytes
  /** Keeps a byte-order mark. Gives `undefined` when `fatal` and the bytes are invalid. */
  decodeUtf8(bytes: Uint8Array, fatal: false): string
  decodeUtf8(bytes: Uint8Array, fatal: boolean): string | undefined
  /** As `Buffer.from` does, so it refuses nothing. "base64" takes both alphabets. */
  encode(text: string, encoding: Exclude<BufferEncoding, "ascii" | "base64url">): Bytes
  /** As `Buffer.prototype.toString` does. */
  decode(bytes: Uint8Array, encoding: BufferEncoding): string
  /** Gives `undefined` where the global throws. */
  atob(text: string): string | undefined
  btoa(text: string): string | undefined
  /** The encoding that a label of the WHATWG Encoding standard stands for. */
  encodingName(label: string): string | undefined
  /** `encoding` is a result of `encodingName`. The decoder keeps a byte-order mark. */
  newDecoder(encoding: string, fatal: boolean): Handle<"decoder">
  /** Gives `undefined` when fatal and invalid. After that, or the `last` chunk, a new stream begins. */
  decodeChunk(decoder: Handle<"decoder">, bytes: Uint8Array, last: boolean): string | undefined

  /** Gives `undefined` unless `format` is "gzip", "deflate" or "deflate-raw". */
  newCodec(format: string, compress: boolean): Handle<"codec"> | undefined
  /** Reads and writes at most 64 KiB. `finish` says that no input follows. */
  stepCodec(
    codec: Handle<"codec">,
    input: Uint8Array,
    finish: boolean,
  ): [output: Bytes, read: number, ended: boolean]

  /** At most 65,536 secure random bytes. */
  random(length: number): Bytes
  /** Takes time that depends only on the lengths. */
  equalBytes(a: Uint8Array, b: Uint8Array): boolean
  /**
   * A digest, or with `key` an HMAC. Gives `undefined` unless `name` is md5, sha1, sha224, sha256, sha384,
   * sha512, sha512-256, sha3-256, sha3-384 or sha3-512.
   */
  newHash(name: string, key?: Uint8Array): Handle<"hash"> | undefined
  updateHash(hash: Handle<"hash">, bytes: Uint8Array): void
  /** The hash can still be updated afterwards. */
  digestHash(hash: Handle<"hash">): Bytes
  copyHash(hash: Handle<"hash">): Handle<"hash">
  pbkdf2(hash: string, password: Uint8Array, salt: Uint8Array, rounds: number, length: number): Bytes
  hkdf(hash: string, key: Uint8Array, salt: Uint8Array, info: Uint8Array, length: number): Bytes
  /** `mode` is a name in Web Crypto. `bits` is the length of AES-CTR's counter or of AES-GCM's tag. */
  aes(
    mode: string,
    encrypt: boolean,
    key: Uint8Array,
    data: Uint8Array,
    iv?: Uint8Array,
    bits?: number,
    associated?: Uint8Array,
  ): Bytes
  /** A private key. `kind` is "RSA", which needs the numbers, or the name of a curve. */
  newKey(kind: string, form: "random", bits?: number, exponent?: number): Handle<"key">
  /** From one DER structure, or from values as `keyParts` gives them. */
  newKey(kind: string, form: "spki" | "pkcs8" | "parts", ...data: Uint8Array[]): Handle<"key">
  publicKey(key: Handle<"key">): Handle<"key">
  /** PKCS #8 for a private key, and SPKI for a public one. */
  keyDer(key: Handle<"key">): Bytes
  /** RSA's `n`, `e`, `d`, `p`, `q`, `dp`, `dq` and `qi`, or a curve's point and scalar. A public key has fewer. */
  keyParts(key: Handle<"key">): Bytes[]
  /** With `saltLength`, an RSA signature is PSS. "agree" takes the peer's point as `data`. */
  useKey(
    key: Handle<"key">,
    operation: "sign" | "encrypt" | "decrypt" | "agree",
    data: Uint8Array,
    hash: string,
    label?: Uint8Array,
    saltLength?: number,
  ): Bytes
  useKey(
    key: Handle<"key">,
    operation: "verify",
    data: Uint8Array,
    hash: string,
    signature: Uint8Array,
    saltLength?: number,
  ): boolean
}
