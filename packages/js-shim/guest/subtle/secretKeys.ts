// Makes, imports and exports the keys of AES, HMAC, HKDF and PBKDF2.
import { concat } from "../lib/bytes.ts"
import { dataError, HASHES, notSupported, operationError, type Parameters, toBytes } from "./arguments.ts"
import {
  checkUsages,
  type CryptoKey,
  type KeyAlgorithm,
  makeKey,
  type Permissions,
  type Usage,
  usageError,
} from "./CryptoKey.ts"
import { checkJwk, checkJwkAlgorithm, jwkAlgorithm, jwkBytes, toJwk } from "./jwk.ts"

export const CIPHERS = ["AES-CBC", "AES-CTR", "AES-GCM"] as const
export const DERIVATIONS = ["HKDF", "PBKDF2"] as const
/** The secret keys that can be generated and exported. */
export const SECRET_KEYS = [...CIPHERS, "AES-KW", "HMAC"] as const

const AES_LENGTHS = [128, 192, 256]
const RANDOM_LIMIT = 65_536

export const isDerivation = (name: string): boolean => name === "HKDF" || name === "PBKDF2"

function usagesOf(name: string): Usage[] {
  if (name === "HMAC") return ["sign", "verify"]
  if (isDerivation(name)) return ["deriveKey", "deriveBits"]
  return name === "AES-KW" ? ["wrapKey", "unwrapKey"] : ["encrypt", "decrypt", "wrapKey", "unwrapKey"]
}

/** The bits of a new key. HKDF and PBKDF2 take any number. */
export function keyLength(parameters: Parameters): number | undefined {
  if (isDerivation(parameters.name)) return undefined
  if (parameters.name !== "HMAC") {
    const length = parameters.integer("length", 16)
    if (AES_LENGTHS.includes(length)) return length
    throw operationError("AES key length must be 128, 192, or 256 bits")
  }
  const { blockBits } = HASHES[parameters.hash().name]
  const length = parameters.has("length") ? parameters.integer("length", 32) : blockBits
  if (length === 0) throw operationError("Zero-length key is not supported")
  if (length % 8 !== 0) throw notSupported("The length of an HMAC key must be a multiple of 8")
  return length
}

function algorithmOf(parameters: Parameters, length: number): KeyAlgorithm {
  const { name } = parameters
  if (isDerivation(name)) return { name }
  if (name !== "HMAC") {
    if (AES_LENGTHS.includes(length)) return { name, length }
    throw dataError("Invalid key length")
  }
  const hash = parameters.hash()
  if (length === 0) throw dataError("Zero-length key is not supported")
  if (parameters.has("length") && parameters.integer("length", 32) !== length)
    throw dataError("Invalid key length")
  return { name, hash, length }
}

export function generateSecretKey(parameters: Parameters, permissions: Permissions): CryptoKey {
  const chunks: Uint8Array[] = []
  for (let left = (keyLength(parameters) ?? 0) / 8; left > 0; left -= RANDOM_LIMIT)
    chunks.push(host.random(left))
  return importSecretKey("raw", concat(chunks), parameters, permissions)
}

export function importSecretKey(
  format: string,
  data: unknown,
  parameters: Parameters,
  permissions: Permissions,
): CryptoKey {
  const { name } = parameters
  if (isDerivation(name) && permissions.extractable) throw usageError(`${name} keys are not extractable`)
  checkUsages(name, permissions, usagesOf(name))
  const jwk = format === "jwk" && !isDerivation(name) ? toJwk(data) : undefined
  if (!jwk && format !== "raw") throw notSupported(`Unable to import ${name} key with format ${format}`)
  if (jwk) checkJwk(jwk, "oct", name === "HMAC" ? "sig" : "enc", permissions)
  const bytes = jwk ? jwkBytes(jwk, "k") : new Uint8Array(toBytes("keyData", data))
  const algorithm = algorithmOf(parameters, bytes.length * 8)
  if (jwk) checkJwkAlgorithm(jwk, jwkAlgorithm(algorithm))
  return makeKey({ type: "secret", algorithm, bytes }, permissions)
}
