// Imports and exports keys of every kind.
import { invalidAccess, native, notSupported, operationError, Parameters, toEnum } from "./arguments.ts"
import type { CryptoKey, KeyData, Permissions } from "./CryptoKey.ts"
import { type Jwk, jwkAlgorithm, jwkText } from "./jwk.ts"
import { importKeyOfPair, jwkMembers, KEY_PAIRS } from "./keyPairs.ts"
import { DERIVATIONS, importSecretKey, isDerivation, SECRET_KEYS } from "./secretKeys.ts"

const FORMATS = ["raw", "spki", "pkcs8", "jwk"] as const

export type Format = (typeof FORMATS)[number]

export const toFormat = (format: unknown): Format => toEnum("KeyFormat", FORMATS, format)

export const importParameters = (algorithm: unknown): Parameters =>
  new Parameters(algorithm, [...SECRET_KEYS, ...DERIVATIONS, ...KEY_PAIRS])

export function importKey(
  format: Format,
  data: unknown,
  parameters: Parameters,
  permissions: Permissions,
): CryptoKey {
  const importer = KEY_PAIRS.includes(parameters.name) ? importKeyOfPair : importSecretKey
  return importer(format, data, parameters, permissions)
}

function checkExportable({ algorithm: { name }, extractable }: KeyData): void {
  if (isDerivation(name)) throw notSupported(`${name} keys cannot be exported`)
  if (!extractable) throw invalidAccess("The key is not extractable")
}

export function exportJwk(key: KeyData): Jwk {
  checkExportable(key)
  const alg = jwkAlgorithm(key.algorithm)
  const members =
    key.type === "secret" ? { kty: "oct", k: jwkText(key.bytes) } : jwkMembers(key.algorithm, key.handle)
  return { key_ops: [...key.usages], ext: true, ...(alg !== undefined && { alg }), ...members }
}

export function exportBytes(format: Exclude<Format, "jwk">, key: KeyData): Uint8Array<ArrayBuffer> {
  checkExportable(key)
  const { name } = key.algorithm
  const refusal = `Unable to export ${name} ${key.type} key using ${format} format`
  if (key.type === "secret") {
    if (format !== "raw") throw notSupported(refusal)
    return new Uint8Array(key.bytes)
  }
  if (format === "raw" && name.startsWith("RSA")) throw notSupported(refusal)
  if ((format === "pkcs8") !== (key.type === "private")) throw invalidAccess(refusal)
  return format === "raw"
    ? host.keyParts(key.handle)[0]!
    : native(operationError, () => host.keyDer(key.handle))
}
