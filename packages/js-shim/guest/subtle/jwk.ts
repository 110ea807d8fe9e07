// What all JSON Web Keys have in common.
import { wrongType } from "../lib/errors.ts"
import { isObject, toText } from "../lib/webidl.ts"
import { dataError } from "./arguments.ts"
import type { KeyAlgorithm, Permissions } from "./CryptoKey.ts"

export type Jwk = Readonly<Record<string, unknown>>

const PREFIXES: Readonly<Record<string, string>> = { HMAC: "HS", "RSASSA-PKCS1-v1_5": "RS", "RSA-PSS": "PS" }

/** The `alg` of a key, where the key's algorithm settles it. */
export function jwkAlgorithm({ name, hash, length }: KeyAlgorithm): string | undefined {
  if (name.startsWith("AES-")) return `A${length}${name.slice(4)}`
  if (!hash) return name === "Ed25519" ? name : undefined
  const bits = hash.name.slice(4)
  if (name === "RSA-OAEP") return bits === "1" ? name : `${name}-${bits}`
  return `${PREFIXES[name]}${bits}`
}

export function toJwk(value: unknown): Jwk {
  // Any member of an object can be read.
  if (isObject(value)) return value as Jwk
  throw wrongType("keyData", "of type object", value)
}

/** Checks the members that say what a key is for, against what it is imported for. */
export function checkJwk(
  jwk: Jwk,
  kty: string,
  use: "sig" | "enc",
  { extractable, usages }: Permissions,
): void {
  if (jwk.kty !== kty) throw dataError('Invalid JWK "kty" Parameter')
  if (usages.length > 0 && jwk.use !== undefined && jwk.use !== use)
    throw dataError('Invalid JWK "use" Parameter')
  const operations = jwk.key_ops
  if (operations !== undefined) {
    if (!Array.isArray(operations)) throw wrongType("keyData.key_ops", "an instance of Array", operations)
    if (new Set(operations).size < operations.length) throw dataError("Duplicate key operation")
    if (!usages.every((usage) => operations.includes(usage)))
      throw dataError("Key operations and usage mismatch")
  }
  if (jwk.ext !== undefined && !jwk.ext && extractable)
    throw dataError('JWK "ext" Parameter and extractable mismatch')
}

export function checkJwkAlgorithm(jwk: Jwk, ...accepted: (string | undefined)[]): void {
  if (jwk.alg === undefined || accepted.includes(toText(jwk.alg))) return
  throw dataError('JWK "alg" does not match the requested algorithm')
}

export function jwkBytes(jwk: Jwk, member: string): Uint8Array {
  const value = jwk[member]
  if (value === undefined) throw dataError(`The JWK has no "${member}"`)
  return host.encode(toText(value), "base64")
}

export const jwkText = (bytes: Uint8Array): string => host.decode(bytes, "base64url")
