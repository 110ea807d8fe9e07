// `crypto.subtle`. Each method does its work at once, on the guest's own time, and gives a settled promise.
import { illegalConstructor, need } from "../lib/errors.ts"
import { interfaces } from "../lib/webidl.ts"
import { dataError, HASH_NAMES, HASHES, Parameters, toBytes } from "../subtle/arguments.ts"
import {
  checkAllowed,
  CryptoKey,
  dataOf,
  type KeyData,
  toPermissions,
  type Usage,
} from "../subtle/CryptoKey.ts"
import type { Jwk } from "../subtle/jwk.ts"
import { exportBytes, exportJwk, importKey, importParameters, toFormat } from "../subtle/keyFormats.ts"
import { generateKeyPair, KEY_PAIRS } from "../subtle/keyPairs.ts"
import { cipher, deriveBits, digest, sign, verify } from "../subtle/operations.ts"
import { CIPHERS, DERIVATIONS, generateSecretKey, keyLength, SECRET_KEYS } from "../subtle/secretKeys.ts"

const SIGNATURES = ["HMAC", "RSASSA-PKCS1-v1_5", "RSA-PSS", "ECDSA", "Ed25519"]
const ENCRYPTIONS = [...CIPHERS, "RSA-OAEP"]
const WRAPPINGS = [...ENCRYPTIONS, "AES-KW"]
const SOURCES_OF_BITS = [...DERIVATIONS, "ECDH", "X25519"]

/** The algorithm, which must be one of `names`, and the key, which must be for it and allow `usage`. */
function prepare(
  algorithm: unknown,
  names: readonly string[],
  key: unknown,
  usage: Usage,
): [Parameters, KeyData] {
  const data = dataOf(key)
  const parameters = new Parameters(algorithm, names)
  checkAllowed(data, parameters.name, usage)
  return [parameters, data]
}

function parseJwk(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(host.decodeUtf8(bytes, false))
  } catch {
    throw dataError("Invalid wrapped JWK key")
  }
}

/** Lets this file, and no guest, construct the one instance. */
const KEY = {}

class SubtleCrypto {
  constructor(key: unknown = null) {
    if (key !== KEY) throw illegalConstructor()
  }

  async digest(algorithm: unknown, data: unknown): Promise<ArrayBuffer> {
    need(arguments.length, "algorithm", "data")
    const bytes = toBytes("data", data)
    return digest(HASHES[new Parameters(algorithm, HASH_NAMES).name].native, bytes).buffer
  }

  async sign(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    need(arguments.length, "algorithm", "key", "data")
    return sign(...prepare(algorithm, SIGNATURES, key, "sign"), toBytes("data", data)).buffer
  }

  async verify(algorithm: unknown, key: unknown, signature: unknown, data: unknown): Promise<boolean> {
    need(arguments.length, "algorithm", "key", "signature", "data")
    return verify(
      ...prepare(algorithm, SIGNATURES, key, "verify"),
      toBytes("signature", signature),
      toBytes("data", data),
    )
  }

  async encrypt(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    need(arguments.length, "algorithm", "key", "data")
    return cipher("encrypt", ...prepare(algorithm, ENCRYPTIONS, key, "encrypt"), toBytes("data", data)).buffer
  }

  async decrypt(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    need(arguments.length, "algorithm", "key", "data")
    return cipher("decrypt", ...prepare(algorithm, ENCRYPTIONS, key, "decrypt"), toBytes("data", data)).buffer
  }

  async deriveBits(algorithm: unknown, baseKey: unknown, length: unknown = null): Promise<ArrayBuffer> {
    need(arguments.length, "algorithm", "baseKey")
    const bits = length === null ? undefined : Number(length) >>> 0
    return deriveBits(...prepare(algorithm, SOURCES_OF_BITS, baseKey, "deriveBits"), bits).buffer
  }

  async deriveKey(
    algorithm: unknown,
    baseKey: unknown,
    derivedKeyType: unknown,
    extractable: unknown,
    keyUsages: unknown,
  ): Promise<CryptoKey> {
    need(arguments.length, "algorithm", "baseKey", "derivedKeyType", "extractable", "keyUsages")
    const permissions = toPermissions(extractable, keyUsages)
    const derived = new Parameters(derivedKeyType, [...SECRET_KEYS, ...DERIVATIONS])
    const bytes = deriveBits(...prepare(algorithm, SOURCES_OF_BITS, baseKey, "deriveKey"), keyLength(derived))
    return importKey("raw", bytes, derived, permissions)
  }

  async generateKey(algorithm: unknown, extractable: unknown, keyUsages: unknown): Promise<object> {
    need(arguments.length, "algorithm", "extractable", "keyUsages")
    const permissions = toPermissions(extractable, keyUsages)
    const parameters = new Parameters(algorithm, [...SECRET_KEYS, ...KEY_PAIRS])
    return (KEY_PAIRS.includes(parameters.name) ? generateKeyPair : generateSecretKey)(
      parameters,
      permissions,
    )
  }

  async importKey(
    format: unknown,
    keyData: unknown,
    algorithm: unknown,
    extractable: unknown,
    keyUsages: unknown,
  ): Promise<CryptoKey> {
    need(arguments.length, "format", "keyData", "algorithm", "extractable", "keyUsages")
    const [checked, permissions] = [toFormat(format), toPermissions(extractable, keyUsages)]
    return importKey(checked, keyData, importParameters(algorithm), permissions)
  }

  async exportKey(format: unknown, key: unknown): Promise<ArrayBuffer | Jwk> {
    need(arguments.length, "format", "key")
    const checked = toFormat(format)
    return checked === "jwk" ? exportJwk(dataOf(key)) : exportBytes(checked, dataOf(key)).buffer
  }

  async wrapKey(
    format: unknown,
    key: unknown,
    wrappingKey: unknown,
    wrapAlgorithm: unknown,
  ): Promise<ArrayBuffer> {
    need(arguments.length, "format", "key", "wrappingKey", "wrapAlgorithm")
    const [checked, data] = [toFormat(format), dataOf(key)]
    const [parameters, wrapper] = prepare(wrapAlgorithm, WRAPPINGS, wrappingKey, "wrapKey")
    if (checked !== "jwk") return cipher("encrypt", parameters, wrapper, exportBytes(checked, data)).buffer
    const json = JSON.stringify(exportJwk(data))
    // AES-KW takes whole blocks of 8 bytes, and JSON may end in spaces.
    const padded = parameters.name === "AES-KW" ? json.padEnd(Math.ceil(json.length / 8) * 8) : json
    return cipher("encrypt", parameters, wrapper, host.encodeUtf8(padded)).buffer
  }

  async unwrapKey(
    format: unknown,
    wrappedKey: unknown,
    unwrappingKey: unknown,
    unwrapAlgorithm: unknown,
    unwrappedKeyAlgorithm: unknown,
    extractable: unknown,
    keyUsages: unknown,
  ): Promise<CryptoKey> {
    need(
      arguments.length,
      "format",
      "wrappedKey",
      "unwrappingKey",
      "unwrapAlgorithm",
      "unwrappedKeyAlgorithm",
      "extractable",
      "keyUsages",
    )
    const [checked, permissions] = [toFormat(format), toPermissions(extractable, keyUsages)]
    const parameters = importParameters(unwrappedKeyAlgorithm)
    const bytes = cipher(
      "decrypt",
      ...prepare(unwrapAlgorithm, WRAPPINGS, unwrappingKey, "unwrapKey"),
      toBytes("wrappedKey", wrappedKey),
    )
    return importKey(checked, checked === "jwk" ? parseJwk(bytes) : bytes, parameters, permissions)
  }
}

export default { ...interfaces({ CryptoKey, SubtleCrypto }), subtle: new SubtleCrypto(KEY) }
