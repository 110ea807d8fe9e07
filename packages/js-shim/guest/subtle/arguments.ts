// Converts the arguments of `crypto.subtle`, with the errors that Node gives.
import { sourceBytes } from "../lib/bytes.ts"
import { coded, domException, wrongType } from "../lib/errors.ts"
import { isObject, toText } from "../lib/webidl.ts"

export const notSupported = (message: string): Error => domException(message, "NotSupportedError")
export const invalidAccess = (message: string): Error => domException(message, "InvalidAccessError")
export const dataError = (message: string): Error => domException(message, "DataError")
export const operationError = (message: string): Error => domException(message, "OperationError")

/** Runs a native, and turns its refusal into the DOMException that `toError` makes. */
export function native<Result>(toError: (message: string) => Error, run: () => Result): Result {
  try {
    return run()
  } catch (error) {
    throw error instanceof Error && error.name === "Error" ? toError(error.message) : error
  }
}

export function toBytes(name: string, value: unknown): Uint8Array {
  const bytes = sourceBytes(value)
  if (bytes && host.brand(bytes.buffer) === "ArrayBuffer") return bytes
  throw wrongType(name, "an instance of ArrayBuffer, Buffer, TypedArray, or DataView", value)
}

export function toEnum<Member extends string>(
  type: string,
  members: readonly Member[],
  value: unknown,
): Member {
  const text = toText(value)
  const found = members.find((member) => member === text)
  if (found !== undefined) return found
  throw coded(TypeError, "ERR_INVALID_ARG_VALUE", `'${text}' is not a valid enum value of type ${type}.`)
}

/** The name of a hash in Web Crypto, with its name for the natives and the bits in its block. */
export const HASHES = {
  "SHA-1": { native: "sha1", blockBits: 512 },
  "SHA-256": { native: "sha256", blockBits: 512 },
  "SHA-384": { native: "sha384", blockBits: 1024 },
  "SHA-512": { native: "sha512", blockBits: 1024 },
} as const

export type HashName = keyof typeof HASHES

// The keys of that constant.
export const HASH_NAMES = Object.keys(HASHES) as HashName[]

/** An algorithm as a caller gave it: a name, or an object with a name and parameters. */
export class Parameters<Name extends string = string> {
  /** In its standard case. */
  readonly name: Name
  readonly #given: object

  /** `names` are the algorithms that the operation supports. */
  constructor(given: unknown, names: readonly Name[]) {
    this.#given = isObject(given) ? given : { name: toText(given) }
    const wanted = toText(this.required("name")).toUpperCase()
    const name = names.find((candidate) => candidate.toUpperCase() === wanted)
    if (name === undefined) throw notSupported("Unrecognized algorithm name")
    this.name = name
  }

  has(member: string): boolean {
    return Reflect.get(this.#given, member) !== undefined
  }

  required(member: string): unknown {
    const value: unknown = Reflect.get(this.#given, member)
    if (value !== undefined) return value
    throw coded(TypeError, "ERR_MISSING_OPTION", `Failed to normalize algorithm: '${member}' is required.`)
  }

  bytes(member: string): Uint8Array {
    return toBytes(`algorithm.${member}`, this.required(member))
  }

  optionalBytes(member: string): Uint8Array | undefined {
    return this.has(member) ? this.bytes(member) : undefined
  }

  /** An unsigned integer of `bits` bits. */
  integer(member: string, bits: 8 | 16 | 32): number {
    const value = Math.trunc(Number(this.required(member)))
    if (value >= 0 && value < 2 ** bits) return value
    const code = Number.isFinite(value) ? "ERR_OUT_OF_RANGE" : "ERR_INVALID_ARG_TYPE"
    throw coded(
      TypeError,
      code,
      `Failed to normalize algorithm: '${member}' must be from 0 to ${2 ** bits - 1}.`,
    )
  }

  hash(): { name: HashName } {
    return { name: new Parameters(this.required("hash"), HASH_NAMES).name }
  }
}
