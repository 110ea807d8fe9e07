// Signs, encrypts and derives, once a key is known to allow it.
import type { Bytes } from "../webNatives.ts"
import { invalidAccess, native, operationError, type Parameters } from "./arguments.ts"
import { dataOf, hashOf, type KeyData } from "./CryptoKey.ts"

const TAG_LENGTHS = [32, 64, 96, 104, 112, 120, 128]

/** With a `key` it is an HMAC. `hash` is one of the natives' names. */
export function digest(hash: string, data: Uint8Array, key?: Uint8Array): Bytes {
  const state = host.newHash(hash, key)!
  host.updateHash(state, data)
  return host.digestHash(state)
}

function signatureScheme(parameters: Parameters, key: KeyData): { hash: string; saltLength?: number } {
  if (parameters.name === "ECDSA") return { hash: hashOf({ hash: parameters.hash() }) }
  const hash = hashOf(key.algorithm)
  return parameters.name === "RSA-PSS" ? { hash, saltLength: parameters.integer("saltLength", 32) } : { hash }
}

export function sign(parameters: Parameters, key: KeyData, data: Uint8Array): Bytes {
  const { hash, saltLength } = signatureScheme(parameters, key)
  if (key.type === "secret") return digest(hash, data, key.bytes)
  return native(operationError, () => host.useKey(key.handle, "sign", data, hash, undefined, saltLength))
}

export function verify(
  parameters: Parameters,
  key: KeyData,
  signature: Uint8Array,
  data: Uint8Array,
): boolean {
  const { hash, saltLength } = signatureScheme(parameters, key)
  if (key.type === "secret") return host.equalBytes(digest(hash, data, key.bytes), signature)
  return native(operationError, () => host.useKey(key.handle, "verify", data, hash, signature, saltLength))
}

function block(parameters: Parameters, member: string): Uint8Array {
  const bytes = parameters.bytes(member)
  if (bytes.length !== 16) throw operationError(`algorithm.${member} must contain exactly 16 bytes`)
  return bytes
}

/** The last arguments of `host.aes`. */
function aesMode(parameters: Parameters): {
  iv?: Uint8Array
  bits?: number
  associated?: Uint8Array | undefined
} {
  if (parameters.name === "AES-KW") return {}
  if (parameters.name === "AES-CBC") return { iv: block(parameters, "iv") }
  if (parameters.name === "AES-CTR") {
    const bits = parameters.integer("length", 8)
    if (bits === 0 || bits > 128) throw operationError("AES-CTR algorithm.length must be between 1 and 128")
    return { iv: block(parameters, "counter"), bits }
  }
  const bits = parameters.has("tagLength") ? parameters.integer("tagLength", 8) : 128
  if (!TAG_LENGTHS.includes(bits)) throw operationError(`${bits} is not a valid AES-GCM tag length`)
  return { iv: parameters.bytes("iv"), bits, associated: parameters.optionalBytes("additionalData") }
}

export function cipher(
  operation: "encrypt" | "decrypt",
  parameters: Parameters,
  key: KeyData,
  data: Uint8Array,
): Bytes {
  if (key.type !== "secret") {
    const label = parameters.optionalBytes("label")
    return native(operationError, () =>
      host.useKey(key.handle, operation, data, hashOf(key.algorithm), label),
    )
  }
  const { iv, bits, associated } = aesMode(parameters)
  return native(operationError, () =>
    host.aes(parameters.name, operation === "encrypt", key.bytes, data, iv, bits, associated),
  )
}

function stretch(parameters: Parameters, secret: Uint8Array, bits: number | undefined): Bytes {
  const [hash, salt] = [hashOf({ hash: parameters.hash() }), parameters.bytes("salt")]
  if (bits === undefined || bits % 8 !== 0) throw operationError("length must be a multiple of 8")
  if (parameters.name === "HKDF") {
    const info = parameters.bytes("info")
    return native(operationError, () => host.hkdf(hash, secret, salt, info, bits / 8))
  }
  const rounds = parameters.integer("iterations", 32)
  if (rounds === 0) throw operationError("iterations cannot be zero")
  return native(operationError, () => host.pbkdf2(hash, secret, salt, rounds, bits / 8))
}

/** Without `bits`, key agreement gives its whole secret. */
export function deriveBits(parameters: Parameters, key: KeyData, bits: number | undefined): Bytes {
  if (key.type === "secret") return stretch(parameters, key.bytes, bits)
  const peer = dataOf(parameters.required("public"))
  if (peer.type !== "public") throw invalidAccess("algorithm.public must be a public key")
  if (peer.algorithm.name !== key.algorithm.name || peer.algorithm.namedCurve !== key.algorithm.namedCurve) {
    throw invalidAccess("The public and private keys must be of the same type and curve")
  }
  const secret = native(operationError, () =>
    host.useKey(key.handle, "agree", host.keyParts(peer.handle)[0]!, ""),
  )
  if (bits === undefined) return secret
  if (bits > secret.length * 8) throw operationError("derived bit length is too small")
  const bytes = secret.slice(0, Math.ceil(bits / 8))
  if (bits % 8 !== 0) bytes[bytes.length - 1]! &= 0xff00 >> (bits % 8)
  return bytes
}
