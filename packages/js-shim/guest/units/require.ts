// CommonJS: `require`, and the exports that an ES module sees when it imports a CommonJS or `node:` module.
// The host decides what each specifier means.
import { coded, wrongType } from "../lib/errors.ts"
import { isObject } from "../lib/webidl.ts"
import { process } from "../node/process.ts"

interface Module {
  exports: unknown
  readonly id: string
  readonly filename: string
  loaded: boolean
}

type Source =
  | { readonly format: "builtIn" | "module" }
  | { readonly format: "commonjs" | "either" | "json"; readonly text: string }

/** The two functions that the host wraps a CommonJS file in. */
type Wrapper = (...shared: unknown[]) => (this: unknown, ...own: unknown[]) => void

const modules = new Map<string, Module>()
const namespaces = new Map<string, unknown>()

function builtIn(name: string): unknown {
  if (name === "boam:globals") return { process, global: globalThis, self: globalThis }
  if (name === "boam:empty") return {}
  // Such as "node:assert/strict", which is the member `strict` of the unit "node-assert".
  const [unit = "", member] = name.replace(":", "-").split("/")
  const exports = host.load<Record<string, unknown>>(unit)
  return member === undefined ? exports : exports[member]
}

function parseJson(name: string, text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (cause) {
    throw new SyntaxError(`${name}: ${cause instanceof Error ? cause.message : "it is not JSON"}`, { cause })
  }
}

/** Runs a module unless it has begun already. Undefined if it is an ES module. */
function load(name: string): Module | undefined {
  const known = modules.get(name)
  if (known !== undefined || namespaces.has(name)) return known
  const source = host.call("commonJsSource", name) as Source // The host's own answer.
  const module: Module = { exports: {}, id: name, filename: name, loaded: false }
  if (source.format === "module") return undefined
  if (!("text" in source)) module.exports = builtIn(name)
  else if (source.format === "json") module.exports = parseJson(name, source.text)
  else {
    let wrapper: Wrapper
    try {
      wrapper = host.evaluate(source.text, name) as Wrapper // The host wrapped it.
    } catch (error) {
      if (source.format === "either" && error instanceof SyntaxError) return undefined
      throw error
    }
    const own = [module.exports, makeRequire(name), module, name, name.slice(0, name.lastIndexOf("/"))]
    // It is registered first, so that a cycle gets its exports so far. After a failure it can be tried again.
    modules.set(name, module)
    try {
      Reflect.apply(wrapper(process, globalThis, globalThis), module.exports, own)
    } catch (error) {
      modules.delete(name)
      throw error
    }
  }
  module.loaded = true
  modules.set(name, module)
  return module
}

/** As in Node, `__esModule` tells compiled code that `default` is the default export. */
function interoperable(namespace: Record<string, unknown>): unknown {
  if ("module.exports" in namespace) return namespace["module.exports"]
  if (!("default" in namespace) || "__esModule" in namespace) return namespace
  const exports: object = Object.create(null, { __esModule: { value: true } })
  for (const key of Object.keys(namespace))
    Object.defineProperty(exports, key, { enumerable: true, get: () => namespace[key] })
  return exports
}

function makeRequire(importer: string): (specifier: unknown) => unknown {
  function resolve(specifier: unknown): string {
    if (typeof specifier !== "string") throw wrongType("id", "of type string", specifier)
    try {
      return String(host.call("requireName", specifier, importer))
    } catch (error) {
      throw error instanceof TypeError ? coded(Error, "MODULE_NOT_FOUND", error.message) : error
    }
  }
  function require(specifier: unknown): unknown {
    const name = resolve(specifier)
    const module = load(name)
    if (module !== undefined) return module.exports
    if (!namespaces.has(name)) namespaces.set(name, interoperable(host.requireModule(name, importer)))
    return namespaces.get(name)
  }
  return Object.assign(require, { resolve })
}

// The engine calls this while it loads an import. Running the module then is what reveals its named exports.
host.define("exportsOf", (name: string) => {
  const module = load(name)
  if (module === undefined) return undefined
  if (!module.loaded)
    throw coded(Error, "ERR_REQUIRE_CYCLE_MODULE", `${name} is imported by an ES module that it requires`)
  const { exports } = module
  const named: Record<string, unknown> = Object.create(null)
  for (const key of isObject(exports) ? Object.keys(exports) : []) {
    try {
      named[key] = Reflect.get(Object(exports), key)
    } catch {
      // As in Node, a getter that throws gives an undefined export.
      named[key] = undefined
    }
  }
  named["default"] = exports
  return named
})

export default { require: makeRequire("") }
