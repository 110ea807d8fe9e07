// Installs host-backed functions and properties. It runs at every start, so it is kept small, and what
// it installs touches no built-in afterwards, so a guest may replace any of them.

type Call = (name: string, ...args: unknown[]) => unknown
declare const beam: { readonly call: Call; readonly callAsync: Call }

/** Arrays, because in an object literal the key `__proto__` would set a prototype. */
export type Row =
  | readonly [kind: "call" | "callAsync", path: readonly string[], dispatch: string, length: number]
  | readonly [kind: "property", path: readonly string[], get: string | null, set: string | null]

export default (rows: readonly Row[]): void => {
  const { apply, defineProperty, getOwnPropertyDescriptor } = Reflect
  const root = globalThis
  const owner = beam
  const calls = { call: owner.call, callAsync: owner.callAsync }

  const forward = (call: Call, dispatch: string, name: string, length: number) => {
    const bound = call.bind(owner, dispatch)
    const fn = (...args: unknown[]): unknown => {
      // `beam.call` refuses undefined, but to a caller a trailing one means an argument left out.
      while (args.length > 0 && args[args.length - 1] === undefined) args.length--
      return apply(bound, undefined, args)
    }
    defineProperty(fn, "name", { value: name })
    defineProperty(fn, "length", { value: length })
    return fn
  }

  for (const row of rows) {
    const path = row[1]
    let target: object = root
    const put = (key: string, descriptor: PropertyDescriptor) => {
      // The second try is for a `var`, which can be written but not configured.
      if (
        !defineProperty(target, key, { ...descriptor, enumerable: true, configurable: true }) &&
        !defineProperty(target, key, descriptor)
      ) {
        throw new TypeError(`Cannot expose ${path.join(".")}: "${key}" is read-only there. Use another name.`)
      }
    }
    path.forEach((key, depth) => {
      if (depth < path.length - 1) {
        // Only own properties are merged into: "constructor" or "__proto__" must not lead to a built-in.
        const found: unknown = getOwnPropertyDescriptor(target, key)
          ? (target as Record<string, unknown>)[key]
          : null
        const next = typeof found === "object" || typeof found === "function" ? (found ?? {}) : {}
        if (next !== found) put(key, { value: next, writable: true })
        target = next
      } else if (row[0] === "property") {
        put(key, {
          get: row[2] === null ? undefined : forward(calls.call, row[2], `get ${key}`, 0),
          set: row[3] === null ? undefined : forward(calls.call, row[3], `set ${key}`, 1),
        } as PropertyDescriptor) // An explicit undefined clears the half that was there before.
      } else {
        put(key, { value: forward(calls[row[0]], row[2], key, row[3]), writable: true })
      }
    })
  }
}
