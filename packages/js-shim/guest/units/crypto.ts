import { bytesOf, toHex, typedArrayName } from "../lib/bytes.ts"
import { domException, illegalConstructor, need } from "../lib/errors.ts"
import { interfaces } from "../lib/webidl.ts"
import type subtle from "./subtle.ts"

/** Lets this file, and no guest, construct the one instance. */
const KEY = {}

class Crypto {
  constructor(key: unknown = null) {
    if (key !== KEY) throw illegalConstructor()
  }

  get subtle(): object {
    return host.load<typeof subtle>("subtle").subtle
  }

  getRandomValues(array: ArrayBufferView): ArrayBufferView {
    need(arguments.length, "array")
    if (!/int/i.test(typedArrayName(array) ?? "")) {
      throw domException("The data argument must be an integer-type TypedArray", "TypeMismatchError")
    }
    const bytes = bytesOf(array)
    if (bytes.length > 65_536) {
      throw domException("The requested length exceeds 65,536 bytes", "QuotaExceededError")
    }
    bytes.set(host.random(bytes.length))
    return array
  }

  randomUUID(): string {
    const bytes = host.random(16)
    bytes[6] = (bytes[6]! & 0x0f) | 0x40 // Version 4.
    bytes[8] = (bytes[8]! & 0x3f) | 0x80 // The standard variant.
    const hex = toHex(bytes)
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`
  }
}

export default { ...interfaces({ Crypto }), crypto: new Crypto(KEY) }
