import { interfaces, isObject, toText } from "../lib/webidl.ts"

// The legacy codes count from 1. A name in brackets has a constant but no longer gives its code.
const LEGACY = `IndexSize (DomstringSize) HierarchyRequest WrongDocument InvalidCharacter (NoDataAllowed)
NoModificationAllowed NotFound NotSupported InUseAttribute InvalidState Syntax InvalidModification Namespace
InvalidAccess (Validation) TypeMismatch Security Network Abort URLMismatch QuotaExceeded Timeout
InvalidNodeType DataClone`.split(/\s/)

class DOMException extends Error {
  readonly #name: string
  readonly #message: string

  constructor(message: unknown = "", options: unknown = "Error") {
    super()
    this.#message = toText(message)
    this.#name = toText(isObject(options) ? ("name" in options ? options.name : "Error") : options)
    const hidden = (key: string, value: unknown) =>
      Object.defineProperty(this, key, { value, writable: true, configurable: true })
    if (isObject(options) && "cause" in options) hidden("cause", options.cause)
    // The engine took the stack before the name and message were known.
    const frames = toText(this.stack ?? "")
      .split("\n")
      .filter((line) => line.startsWith("    at "))
    hidden("stack", [Error.prototype.toString.call(this), ...frames].join("\n"))
  }

  override get name(): string {
    return this.#name
  }

  override get message(): string {
    return this.#message
  }

  get code(): number {
    return LEGACY.findIndex((name) => `${name}Error` === this.#name) + 1
  }
}

LEGACY.forEach((name, index) => {
  const words =
    name
      .replace("InUse", "Inuse")
      .replace("URL", "Url")
      .match(/[A-Z][a-z]+/g) ?? []
  for (const owner of [DOMException, DOMException.prototype]) {
    Object.defineProperty(owner, `${words.join("_").toUpperCase()}_ERR`, {
      value: index + 1,
      enumerable: true,
    })
  }
})

export default interfaces({ DOMException })
