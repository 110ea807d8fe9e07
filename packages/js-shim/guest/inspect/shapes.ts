// What is printed for each class of object. A cast in this file follows from the brand it is under.
import { toHex, typedArrayName } from "../lib/bytes.ts"
import { toText } from "../lib/webidl.ts"
import { errorHeading, functionHeading, type Name, title } from "./names.ts"
import { count, type Primitive } from "./text.ts"

/** What a shape needs of the printer to write its members. */
export interface MemberPrinter {
  readonly options: { readonly showHidden: boolean; readonly maxArrayLength: number }
  hasRoom(shown: number): boolean
  indented(text: string): string
  member(descriptor: PropertyDescriptor): string
  print(value: unknown): string
}

export interface Shape {
  /** What the object is called if it has no class. */
  readonly kind: string
  /** Stands alone if there is nothing else to print: a date, an error's stack. */
  readonly heading?: string
  /** Before the opening bracket. */
  readonly label?: string
  /** Whether it has indexed items, and so square brackets. */
  readonly list?: boolean
  /** The contents, other than properties. Left out if there are none. */
  readonly items?: (() => string[]) | undefined
  readonly keys: (string | symbol)[]
}

/** Listing the keys of a longer array would list every index, so its named properties are left out. */
const LONGEST_LISTED = 10_000

const isIndex = (key: string | symbol) => typeof key === "string" && `${Number(key) >>> 0}` === key

function keysOf(value: object, hidden: boolean): (string | symbol)[] {
  if (hidden) return Reflect.ownKeys(value)
  const symbols = Object.getOwnPropertySymbols(value)
  const keys: (string | symbol)[] = Object.keys(value)
  return keys.concat(symbols.filter((key) => Object.prototype.propertyIsEnumerable.call(value, key)))
}

function namedKeysOf(value: ArrayLike<unknown>, hidden: boolean): (string | symbol)[] {
  if (value.length > LONGEST_LISTED) return []
  const keys = keysOf(value, hidden)
  // Indices come first.
  return keys.slice(keys.findLastIndex(isIndex) + 1)
}

const more = (left: number): string[] => (left > 0 ? [`... ${count(left, "more item")}`] : [])

function listItems(list: ArrayLike<unknown>, printer: MemberPrinter): string[] {
  const items: string[] = []
  let present: string[] | undefined
  let cursor = 0
  let index = 0
  while (index < list.length && printer.hasRoom(items.length)) {
    const descriptor = Object.getOwnPropertyDescriptor(list, index)
    if (descriptor) {
      items.push(printer.member(descriptor))
      index++
      continue
    }
    // A gap may be billions long, so its end is looked up, not walked to.
    present ??= Object.keys(list)
    while (Number(present[cursor]) <= index) cursor++
    const next = present[cursor]
    const end = next !== undefined && isIndex(next) ? Number(next) : list.length
    items.push(`<${count(end - index, "empty item")}>`)
    index = end
  }
  return items.concat(more(list.length - index))
}

function collection(
  value: object,
  kind: "Map" | "Set",
  name: Name,
  printer: MemberPrinter,
): Omit<Shape, "keys"> {
  const prototype = kind === "Map" ? Map.prototype : Set.prototype
  const size: number = Reflect.get(prototype, "size", value)
  const items = () => {
    const shown: string[] = []
    for (const [key, member] of Reflect.apply(Reflect.get(prototype, "entries"), value, []) as Iterable<
      unknown[]
    >) {
      if (!printer.hasRoom(shown.length)) break
      shown.push(kind === "Map" ? `${printer.print(key)} => ${printer.print(member)}` : printer.print(key))
    }
    return shown.concat(more(size - shown.length))
  }
  return { kind, label: title(name, kind, size), items: size > 0 ? items : undefined }
}

function bufferItems(buffer: ArrayBuffer, most: number): string[] {
  const size = buffer.byteLength
  const hex =
    size === 0 ? "" : toHex(new Uint8Array(buffer, 0, Math.min(size, most))).replace(/..(?=.)/g, "$& ")
  const rest = size > most ? ` ... ${count(size - most, "more byte")}` : ""
  return [`[Uint8Contents]: <${hex}${rest}>`, `byteLength: ${size}`]
}

function errorShape(error: Error, name: Name, printer: MemberPrinter, ownKeys: (string | symbol)[]): Shape {
  const heading = errorHeading(error, name)
  const repeats = (key: string | symbol) =>
    key === "stack" ||
    ((key === "name" || key === "message") && typeof error[key] === "string" && heading.includes(error[key]))
  const keys = printer.options.showHidden ? ownKeys : ownKeys.filter((key) => !repeats(key))
  for (const key of ["cause", "errors"]) if (Object.hasOwn(error, key) && !keys.includes(key)) keys.push(key)
  return { kind: "Error", heading: printer.indented(heading), keys }
}

export function shapeOf(value: object, name: Name, printer: MemberPrinter): Shape {
  const { showHidden, maxArrayLength } = printer.options
  const brand = host.brand(value)

  if (Array.isArray(value) || brand === "TypedArray") {
    const list = value as ArrayLike<unknown>
    const kind = typedArrayName(value) ?? "Array"
    return {
      kind,
      label: name.className === "Array" && name.tag === "" ? "" : title(name, kind, list.length),
      list: true,
      items: list.length > 0 ? () => listItems(list, printer) : undefined,
      keys: namedKeysOf(list, showHidden),
    }
  }

  const keys = brand === "String" ? namedKeysOf(value as string[], showHidden) : keysOf(value, showHidden)
  if (typeof value === "function") return { kind: "Function", heading: functionHeading(value, name), keys }
  const label = title(name, brand === "Other" || brand === "Proxy" ? "Object" : brand)
  const headed = (text: string): Shape => ({
    kind: brand,
    heading: label === brand ? text : `${label} ${text}`,
    keys,
  })
  const holding = (items: () => string[]): Shape => ({ kind: brand, label, items, keys })

  switch (brand) {
    case "Map":
    case "Set":
      return { ...collection(value, brand, name, printer), keys }
    case "Error":
      return errorShape(value as Error, name, printer, keys)
    case "Date": {
      const date = new Date(value as Date)
      return headed(Number.isNaN(date.getTime()) ? "Invalid Date" : date.toISOString())
    }
    case "RegExp":
      return headed(new RegExp(value as RegExp).toString())
    case "Boolean":
    case "Number":
    case "String":
    case "Symbol":
    case "BigInt": {
      const { prototype } = { Boolean, Number, String, Symbol, BigInt }[brand]
      const inner: Primitive = Reflect.apply(Reflect.get(prototype, "valueOf"), value, [])
      const subclass = name.className === brand ? "" : ` (${name.className ?? "null prototype"})`
      return { kind: brand, heading: `[${brand}${subclass}: ${printer.print(inner)}]`, keys }
    }
    case "Pid":
      return { kind: brand, heading: toText(value), keys: [] }
    case "Promise":
      return holding(() => {
        const [state, result] = host.promiseState(value)
        return [
          state === "pending"
            ? "<pending>"
            : (state === "rejected" ? "<rejected> " : "") + printer.print(result),
        ]
      })
    case "WeakMap":
    case "WeakSet":
      return holding(() => ["<items unknown>"])
    case "WeakRef":
      return holding(() => [printer.print(WeakRef.prototype.deref.call(value))])
    case "ArrayBuffer":
    case "SharedArrayBuffer":
      return holding(() => bufferItems(value as ArrayBuffer, maxArrayLength))
    case "DataView":
      return holding(() =>
        ["byteLength", "byteOffset", "buffer"].map(
          (key) => `${key}: ${printer.print(Reflect.get(value, key))}`,
        ),
      )
    default:
      // Classes written before `class` make errors that only inherit from Error.
      if (name.className !== "Object" && value instanceof Error) return errorShape(value, name, printer, keys)
      if (label === "Object" && Object.prototype.toString.call(value) === "[object Arguments]") {
        return { kind: "Object", label: "[Arguments]", keys }
      }
      return { kind: "Object", label: label === "Object" ? "" : label, keys }
  }
}
