// The guest's side of `boam repl`: the last value, and the names that complete an input.

let last: unknown

const defineUnderscore = (descriptor: PropertyDescriptor): boolean =>
  Reflect.defineProperty(globalThis, "_", { ...descriptor, configurable: true })

// A guest that has a `_` of its own, or assigns one, keeps it.
if (!("_" in globalThis))
  defineUnderscore({
    get: () => last,
    set: (value) => defineUnderscore({ value, writable: true, enumerable: true }),
  })

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u

/** An object and its prototypes, as far as the first proxy, whose traps are the guest's code. */
function chainOf(value: unknown): Array<object> {
  const chain: Array<object> = []
  if (value === undefined || value === null) return chain
  let link: object | null = Object(value)
  for (; link !== null && host.brand(link) !== "Proxy"; link = Reflect.getPrototypeOf(link)) chain.push(link)
  return chain
}

/** A property's value. A getter is not run. */
function peek(owner: unknown, key: string): unknown {
  const holder = chainOf(owner).find((link) => Object.hasOwn(link, key))
  return holder && Reflect.getOwnPropertyDescriptor(holder, key)?.value
}

/** Listing the keys of these would make a string of every index. */
const isIndexed = (object: object): boolean => ["Array", "TypedArray", "String"].includes(host.brand(object))

const keysOf = (value: unknown): Array<string> =>
  chainOf(value).flatMap((link) =>
    isIndexed(link) && Number(peek(link, "length") ?? Infinity) > 1000
      ? []
      : Object.getOwnPropertyNames(link),
  )

/** The value of a variable, in a list that is empty if there is none. No object holds those of `let` and `const`. */
function variable(name: string): Array<unknown> {
  try {
    return IDENTIFIER.test(name) ? [host.evaluate(`(${name})`, "<repl>")] : []
  } catch {
    return []
  }
}

/** The names after `path` that begin with `prefix`. `words` are those typed so far, which may be variables. */
function complete(path: ReadonlyArray<string>, prefix: string, words: ReadonlyArray<string>): Array<string> {
  const [root, ...keys] = path
  const names =
    root === undefined
      ? [...keysOf(globalThis), ...words.filter((word) => !(word in globalThis) && variable(word).length > 0)]
      : keysOf(keys.reduce(peek, variable(root)[0]))
  return [...new Set(names)].filter((name) => name.startsWith(prefix) && IDENTIFIER.test(name)).toSorted()
}

host.define("complete", complete)

export default { remember: (value: unknown): void => void (last = value) }
