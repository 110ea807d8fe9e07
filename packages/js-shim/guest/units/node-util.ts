import { coded, wrongType } from "../lib/errors.ts"
import { deepEqual } from "../node/deepEqual.ts"
import { types } from "../node/types.ts"
import type inspector from "./inspect.ts"
import type text from "./text.ts"

type AnyFunction = (this: unknown, ...args: unknown[]) => unknown

const CUSTOM_PROMISIFY = Symbol.for("nodejs.util.promisify.custom")
// oxlint-disable-next-line no-control-regex -- these are what it looks for
const TERMINAL_ESCAPE = /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)/g

/** Loaded on first use, since many packages want only `inherits` or `types`. */
const printer = () => host.load<typeof inspector>("inspect")

function checkFunction(name: string, value: unknown): asserts value is AnyFunction {
  if (typeof value !== "function") throw wrongType(name, "of type function", value)
}

function inspect(value: unknown, options?: unknown, depth?: unknown, colors?: unknown): string {
  const given = typeof options === "object" ? (options ?? {}) : { showHidden: options, depth, colors }
  return printer().inspect(value, given)
}

function promisify(original: unknown): unknown {
  checkFunction("original", original)
  const custom: unknown = Reflect.get(original, CUSTOM_PROMISIFY)
  if (custom !== undefined) return custom
  const promisified: AnyFunction = function (...args) {
    return new Promise((resolve, reject) => {
      original.call(this, ...args, (error: unknown, value: unknown) =>
        error ? reject(error) : resolve(value),
      )
    })
  }
  Object.defineProperty(promisified, CUSTOM_PROMISIFY, { value: promisified, configurable: true })
  return Object.defineProperties(promisified, Object.getOwnPropertyDescriptors<object>(original))
}

function callbackify(original: unknown): AnyFunction {
  checkFunction("original", original)
  return function (...args) {
    const callback = args.pop()
    checkFunction("last argument", callback)
    // Outside the promise, so that what the callback throws is an uncaught exception.
    const later = (...results: unknown[]) => host.queueMicrotask(() => callback.apply(this, results))
    const falsy = (reason: unknown) =>
      Object.assign(coded(Error, "ERR_FALSY_VALUE_REJECTION", "Promise was rejected with falsy value"), {
        reason,
      })
    Promise.resolve(original.apply(this, args)).then(
      (value) => later(null, value),
      (reason: unknown) => later(reason || falsy(reason)),
    )
  }
}

function inherits(child: unknown, parent: unknown): void {
  checkFunction("ctor", child)
  checkFunction("superCtor", parent)
  Object.defineProperty(child, "super_", { value: parent, writable: true, configurable: true })
  Object.setPrototypeOf(child.prototype, parent.prototype)
}

function deprecate(original: unknown, message: string): AnyFunction {
  checkFunction("fn", original)
  let warned = false
  const warn = (): void => {
    if (!warned) host.console("warn", `DeprecationWarning: ${message}`)
    warned = true
  }
  return new Proxy(original, {
    apply: (target, self, args) => (warn(), Reflect.apply(target, self, args)),
    construct: (target, args, newTarget) => (warn(), Reflect.construct(target, args, newTarget)),
  })
}

export default {
  format: (...args: unknown[]) => printer().format(args),
  inspect: Object.assign(inspect, { custom: Symbol.for("nodejs.util.inspect.custom") }),
  promisify: Object.assign(promisify, { custom: CUSTOM_PROMISIFY }),
  callbackify,
  inherits,
  deprecate,
  // A guest has no NODE_DEBUG, so every section is off.
  debuglog: () => Object.assign(() => {}, { enabled: false }),
  isDeepStrictEqual: (a: unknown, b: unknown) => deepEqual(a, b, true),
  isArray: Array.isArray,
  stripVTControlCharacters: (value: string) => value.replace(TERMINAL_ESCAPE, ""),
  toUSVString: (value: unknown) => String(value).toWellFormed(),
  types,
  get TextEncoder() {
    return host.load<typeof text>("text").TextEncoder
  },
  get TextDecoder() {
    return host.load<typeof text>("text").TextDecoder
  },
}
