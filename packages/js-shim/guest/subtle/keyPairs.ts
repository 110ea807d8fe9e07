// Makes, imports and exports public and private keys.
import { concat, typedArrayName } from "../lib/bytes.ts"
import { wrongType } from "../lib/errors.ts"
import { toText } from "../lib/webidl.ts"
import type { Handle } from "../webNatives.ts"
import { dataError, native, notSupported, operationError, type Parameters, toBytes } from "./arguments.ts"
import {
  checkUsages,
  type CryptoKey,
  type KeyAlgorithm,
  makeKey,
  type Permissions,
  type Usage,
  usageError,
} from "./CryptoKey.ts"
import { checkJwk, checkJwkAlgorithm, type Jwk, jwkAlgorithm, jwkBytes, jwkText, toJwk } from "./jwk.ts"

interface Family {
  readonly kty: "RSA" | "EC" | "OKP"
  readonly use: "sig" | "enc"
  readonly public: readonly Usage[]
  readonly private: readonly Usage[]
}

const SIGNING = { use: "sig", public: ["verify"], private: ["sign"] } as const
const AGREEING = { use: "enc", public: [], private: ["deriveKey", "deriveBits"] } as const

const FAMILIES: ReadonlyMap<string, Family> = new Map<string, Family>([
  ["RSASSA-PKCS1-v1_5", { kty: "RSA", ...SIGNING }],
  ["RSA-PSS", { kty: "RSA", ...SIGNING }],
  ["RSA-OAEP", { kty: "RSA", use: "enc", public: ["encrypt", "wrapKey"], private: ["decrypt", "unwrapKey"] }],
  ["ECDSA", { kty: "EC", ...SIGNING }],
  ["ECDH", { kty: "EC", ...AGREEING }],
  ["Ed25519", { kty: "OKP", ...SIGNING }],
  ["X25519", { kty: "OKP", ...AGREEING }],
])

export const KEY_PAIRS: readonly string[] = [...FAMILIES.keys()]

// Callers have matched the name against KEY_PAIRS.
const familyOf = (name: string): Family => FAMILIES.get(name)!

/** The `alg` of an ECDSA key on each curve. */
const CURVES = new Map([
  ["P-256", "ES256"],
  ["P-384", "ES384"],
  ["P-521", "ES512"],
])
/** In the order of `host.keyParts`. */
const RSA_MEMBERS = ["n", "e", "d", "p", "q", "dp", "dq", "qi"]
/** The first byte of a point that has both its coordinates. */
const UNCOMPRESSED = 4

/** The natives' name for the kind of key. */
function kindOf(parameters: Parameters): string {
  const { kty } = familyOf(parameters.name)
  if (kty !== "EC") return kty === "RSA" ? kty : parameters.name
  const curve = toText(parameters.required("namedCurve"))
  if (!CURVES.has(curve)) throw notSupported("Unrecognized namedCurve")
  return curve
}

function algorithmOf(parameters: Parameters, kind: string, handle: Handle<"key">): KeyAlgorithm {
  const { name } = parameters
  if (kind !== "RSA") return kind === name ? { name } : { name, namedCurve: kind }
  const [modulus, publicExponent] = host.keyParts(host.publicKey(handle))
  const modulusLength = modulus!.length * 8 - (Math.clz32(modulus![0]!) - 24)
  return { name, modulusLength, publicExponent: publicExponent!, hash: parameters.hash() }
}

/** The size and the public exponent of a new RSA key. */
function rsaNumbers(parameters: Parameters): [bits: number, exponent: number] {
  // Checked now, since making the key is slow.
  parameters.hash()
  const given = parameters.required("publicExponent")
  if (typedArrayName(given) !== "Uint8Array")
    throw wrongType("algorithm.publicExponent", "a Uint8Array", given)
  const exponent = parameters.bytes("publicExponent").reduce((sum, byte) => sum * 256 + byte, 0)
  if (exponent >= 2 ** 32) throw operationError("The publicExponent must fit in 32 bits")
  return [parameters.integer("modulusLength", 32), exponent]
}

export function generateKeyPair(
  parameters: Parameters,
  permissions: Permissions,
): { publicKey: CryptoKey; privateKey: CryptoKey } {
  const [family, kind] = [familyOf(parameters.name), kindOf(parameters)]
  const [bits, exponent] = kind === "RSA" ? rsaNumbers(parameters) : []
  checkUsages(parameters.name, permissions, [...family.public, ...family.private])
  const usagesFor = (type: "public" | "private") =>
    permissions.usages.filter((usage) => family[type].includes(usage))
  if (usagesFor("private").length === 0) throw usageError("Usages cannot be empty when creating a key.")
  const handle = native(operationError, () => host.newKey(kind, "random", bits, exponent))
  const algorithm = algorithmOf(parameters, kind, handle)
  return {
    publicKey: makeKey(
      { type: "public", algorithm, handle: host.publicKey(handle) },
      { extractable: true, usages: usagesFor("public") },
    ),
    privateKey: makeKey(
      { type: "private", algorithm, handle },
      { ...permissions, usages: usagesFor("private") },
    ),
  }
}

function partsOf(jwk: Jwk, { kty }: Family, kind: string): Uint8Array[] {
  const read = (...members: string[]) => members.map((member) => jwkBytes(jwk, member))
  const isPrivate = jwk.d !== undefined
  if (kty === "RSA") return read(...RSA_MEMBERS.slice(0, isPrivate ? 5 : 2))
  if (jwk.crv !== kind) throw dataError('JWK "crv" does not match the requested algorithm')
  const point = kty === "EC" ? concat([Uint8Array.of(UNCOMPRESSED), ...read("x", "y")]) : jwkBytes(jwk, "x")
  return isPrivate ? [point, ...read("d")] : [point]
}

export function importKeyOfPair(
  format: string,
  data: unknown,
  parameters: Parameters,
  permissions: Permissions,
): CryptoKey {
  const { name } = parameters
  const [family, kind] = [familyOf(name), kindOf(parameters)]
  if (format === "raw" && kind === "RSA") throw notSupported(`Unable to import ${name} key with format raw`)
  const jwk = format === "jwk" ? toJwk(data) : undefined
  const type = format === "pkcs8" || jwk?.d !== undefined ? "private" : "public"
  checkUsages(name, permissions, family[type])
  if (jwk) checkJwk(jwk, family.kty, family.use, permissions)
  const parts = jwk ? partsOf(jwk, family, kind) : [toBytes("keyData", data)]
  const form = format === "spki" || format === "pkcs8" ? format : "parts"
  const handle = native(
    (why) => dataError(`Invalid keyData: ${why}`),
    () => host.newKey(kind, form, ...parts),
  )
  const algorithm = algorithmOf(parameters, kind, handle)
  if (jwk && kind === "RSA") checkJwkAlgorithm(jwk, jwkAlgorithm(algorithm))
  else if (jwk && name === "ECDSA") checkJwkAlgorithm(jwk, CURVES.get(kind))
  else if (jwk && name === "Ed25519") checkJwkAlgorithm(jwk, name, "EdDSA")
  return makeKey({ type, algorithm, handle }, permissions)
}

/** The members of a JWK that hold the key itself. */
export function jwkMembers({ name, namedCurve = name }: KeyAlgorithm, handle: Handle<"key">): Jwk {
  const { kty } = familyOf(name)
  const parts = host.keyParts(handle)
  if (kty === "RSA")
    return { kty, ...Object.fromEntries(parts.map((part, index) => [RSA_MEMBERS[index], jwkText(part)])) }
  const [point, secret] = [parts[0]!, parts[1]]
  const middle = (point.length + 1) / 2
  const coordinates =
    kty === "EC"
      ? { x: jwkText(point.subarray(1, middle)), y: jwkText(point.subarray(middle)) }
      : { x: jwkText(point) }
  return { kty, ...coordinates, crv: namedCurve, ...(secret && { d: jwkText(secret) }) }
}
