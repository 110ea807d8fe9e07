// console's format specifiers.
import { isObject } from "../lib/webidl.ts"
import { inspect } from "./Printer.ts"
import { plain, type Primitive } from "./text.ts"

/** Whether the object's conversion to a string was written by the guest. */
function hasOwnWording(value: object): boolean {
  return [Symbol.toPrimitive, "toString"].some((key) => {
    const method: unknown = Reflect.get(value, key)
    return typeof method === "function" && !Function.prototype.toString.call(method).includes("[native code]")
  })
}

function asString(value: unknown): string {
  if (!isObject(value)) return plain(value as Primitive) // All that is left.
  return typeof value === "function" || hasOwnWording(value)
    ? String(value as unknown)
    : inspect(value, { depth: 0 })
}

function asJson(value: unknown): string {
  try {
    return JSON.stringify(value) ?? "undefined"
  } catch (error) {
    if (error instanceof TypeError && /cyclic|circular/i.test(error.message)) return "[Circular]"
    throw error
  }
}

function convert(specifier: string, value: unknown): string {
  switch (specifier) {
    case "%s":
      return asString(value)
    case "%j":
      return asJson(value)
    case "%o":
      return inspect(value, { showHidden: true, depth: 4 })
    case "%O":
      return inspect(value)
    case "%c":
      return ""
    default:
      if (typeof value === "symbol") return "NaN"
      if (specifier === "%f") return plain(Number.parseFloat(String(value)))
      if (typeof value === "bigint") return plain(value)
      return plain(specifier === "%d" ? Number(value) : Number.parseInt(String(value)))
  }
}

/** As Node's util.format. */
export function format(args: readonly unknown[]): string {
  const [first] = args
  const parts: string[] = []
  let used = 0
  if (typeof first === "string" && args.length > 1) {
    used = 1
    parts.push(
      first.replace(/%[%sdifjoOc]/g, (specifier) => {
        if (specifier === "%%") return "%"
        return used < args.length ? convert(specifier, args[used++]) : specifier
      }),
    )
  }
  return parts
    .concat(args.slice(used).map((value) => (typeof value === "string" ? value : inspect(value))))
    .join(" ")
}
