// The keys of `crypto.subtle`, and the checks of what each may be used for.
import { domException, illegalConstructor, wrongType } from "../lib/errors.ts"
import { CLONE, inspectAs, isIterable, isObject } from "../lib/webidl.ts"
import type { Handle } from "../webNatives.ts"
import { HASHES, type HashName, invalidAccess, toEnum } from "./arguments.ts"

const USAGES = [
  "encrypt",
  "decrypt",
  "sign",
  "verify",
  "deriveKey",
  "deriveBits",
  "wrapKey",
  "unwrapKey",
] as const

export type Usage = (typeof USAGES)[number]

export interface KeyAlgorithm {
  readonly name: string
  readonly hash?: { readonly name: HashName }
  readonly length?: number
  readonly namedCurve?: string
  readonly modulusLength?: number
  readonly publicExponent?: Uint8Array
}

/** What a key holds, apart from what its maker allows. */
export type Material =
  | { readonly type: "secret"; readonly algorithm: KeyAlgorithm; readonly bytes: Uint8Array }
  | { readonly type: "public" | "private"; readonly algorithm: KeyAlgorithm; readonly handle: Handle<"key"> }

/** What the maker of a key allows. */
export interface Permissions {
  readonly extractable: boolean
  readonly usages: readonly Usage[]
}

export type KeyData = Material & Permissions

/** Lets this file, and no guest, construct a key. */
const KEY = {}

/** A key's data. Throws for any other value. */
export let dataOf: (key: unknown) => KeyData

export class CryptoKey {
  readonly #data: KeyData
  // The guest gets copies, so that changing them changes nothing.
  #algorithm: KeyAlgorithm | undefined
  #usages: Usage[] | undefined

  static {
    dataOf = (key) => {
      if (isObject(key) && #data in key) return key.#data
      throw wrongType("key", "an instance of CryptoKey", key)
    }
  }

  constructor(key: unknown = null, data?: KeyData) {
    if (key !== KEY || !data) throw illegalConstructor()
    this.#data = data
  }

  get type(): string {
    return this.#data.type
  }

  get extractable(): boolean {
    return this.#data.extractable
  }

  get algorithm(): KeyAlgorithm {
    const { hash, publicExponent } = this.#data.algorithm
    return (this.#algorithm ??= {
      ...this.#data.algorithm,
      ...(hash && { hash: { ...hash } }),
      ...(publicExponent && { publicExponent: publicExponent.slice() }),
    })
  }

  get usages(): Usage[] {
    return (this.#usages ??= [...this.#data.usages])
  }

  [CLONE](): CryptoKey {
    return new CryptoKey(KEY, this.#data)
  }
}

inspectAs(CryptoKey, ["type", "extractable", "algorithm", "usages"])

export function toPermissions(extractable: unknown, usages: unknown): Permissions {
  if (!isIterable(usages)) throw wrongType("keyUsages", "an iterable", usages)
  const given = Array.from(usages, (usage) => toEnum("KeyUsage", USAGES, usage))
  return { extractable: Boolean(extractable), usages: USAGES.filter((usage) => given.includes(usage)) }
}

export const usageError = (message: string): Error => domException(message, "SyntaxError")

export function checkUsages(name: string, { usages }: Permissions, allowed: readonly Usage[]): void {
  if (usages.some((usage) => !allowed.includes(usage)))
    throw usageError(`Unsupported key usage for ${name} key`)
}

export function makeKey(material: Material, permissions: Permissions): CryptoKey {
  if (material.type !== "public" && permissions.usages.length === 0) {
    throw usageError(`Usages cannot be empty for a ${material.type} key.`)
  }
  return new CryptoKey(KEY, { ...material, ...permissions })
}

export function checkAllowed(key: KeyData, name: string, usage: Usage): void {
  if (key.algorithm.name !== name) throw invalidAccess(`The key is for ${key.algorithm.name}, not ${name}`)
  if (!key.usages.includes(usage)) throw invalidAccess(`The key's usages do not include ${usage}`)
}

/** The natives' name for the hash of an HMAC or RSA key, and "" for other keys. */
export const hashOf = ({ hash }: Pick<KeyAlgorithm, "hash">): string => (hash ? HASHES[hash.name].native : "")
