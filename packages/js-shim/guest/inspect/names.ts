// What an object is called: its class, its tag, and the headings of functions and errors.
import { isObject, toText } from "../lib/webidl.ts"

export interface Name {
  /** `null` when the object has no prototype. */
  readonly className: string | null
  /** Its string tag, where that says more than the class. */
  readonly tag: string
}

function classOf(value: object): string | null {
  // Bounded, since a proxy can make up an endless chain.
  for (
    let owner = value, step = 0;
    owner !== null && step < 1000;
    owner = Object.getPrototypeOf(owner), step++
  ) {
    const Class: unknown = Object.getOwnPropertyDescriptor(owner, "constructor")?.value
    if (typeof Class !== "function" || Class.name === "" || !isObject(Class.prototype)) continue
    if (Object.prototype.isPrototypeOf.call(Class.prototype, value)) return String(Class.name as unknown)
  }
  return Object.getPrototypeOf(value) === null ? null : "Object <[Object: null prototype] {}>"
}

export function nameOf(value: object): Name {
  const className = classOf(value)
  const tag: unknown = Reflect.get(value, Symbol.toStringTag)
  // An enumerable tag is printed among the properties.
  const shown =
    typeof tag === "string" &&
    tag !== className &&
    !Object.prototype.propertyIsEnumerable.call(value, Symbol.toStringTag)
  return { className, tag: shown ? tag : "" }
}

/** Such as "Map(2)" or "Foo [Tag]". `kind` stands in when there is no class. */
export function title({ className, tag }: Name, kind: string, size?: number): string {
  const sized = size === undefined ? "" : `(${size})`
  const head = className === null ? `[${kind}${sized}: null prototype]` : className + sized
  return tag === "" || (className === null && tag === kind) ? head : `${head} [${tag}]`
}

export function functionHeading(fn: { name?: unknown }, { className, tag }: Name): string {
  const name = typeof fn.name === "string" ? fn.name : ""
  const tagged = tag === "" ? "" : ` [${tag}]`
  const isClass =
    Object.getOwnPropertyDescriptor(fn, "prototype")?.writable === false &&
    Function.prototype.toString.call(fn).startsWith("class")
  if (isClass) {
    const parent: unknown = className === null ? "[null prototype]" : Object.getPrototypeOf(fn).name
    const own = (Object.hasOwn(fn, "name") && name) || "(anonymous)"
    return `[class ${own}${tagged}${parent ? ` extends ${toText(parent)}` : ""}]`
  }
  const kind = /^(Async)?(Generator)?Function$/.exec(className ?? "")?.[0] ?? "Function"
  const heading = `[${kind}${className === null ? " (null prototype)" : ""}${name ? `: ${name}` : " (anonymous)"}]`
  return heading + (className === null || className === kind ? "" : ` ${className}`) + tagged
}

/** The stack, under a first line that names the error's real class. In brackets if there are no frames. */
export function errorHeading(error: Error, name: Name): string {
  const summary = Error.prototype.toString.call(error)
  let text = typeof error.stack === "string" && error.stack !== "" ? error.stack.trimEnd() : summary
  if (text.startsWith("    at ")) text = `${summary}\n${text}`

  const claimed = /^\w*Error(?=$|[:\n])/.exec(text)?.[0]
  const real = title(name, claimed ?? "Error")
  if (claimed !== undefined && claimed !== real && (claimed === error.name || name.className === null)) {
    text = (real.includes(claimed) ? real : `${real} [${claimed}]`) + text.slice(claimed.length)
  }
  return text.includes("\n    at ") ? text : `[${text}]`
}
