// Checks `{ exports, expose, fallback }` and flattens it. Everything here throws DispatcherConfigError.
import type * as Effect from "effect/Effect"
import type { Call } from "../call.ts"
import {
  checkOptions,
  type Fields,
  FLAG,
  isPlain,
  type Rule,
  SCHEMA,
  SCHEMAS,
  throwConfigError,
} from "./checkOptions.ts"
import type { AnyHandler, Definition, HandlerOptions, Property } from "./handler.ts"
import { definitionOf, isHandler, isProperty, PropertyId } from "./handler.ts"
import { describeValue, formatPath } from "../text.ts"

/** Handlers by dispatch name. */
export interface Exports {
  readonly [name: string]: AnyHandler
}

/** What a `get` accessor in `expose` may return. To the compiler it looks like a plain value. */
type Got = string | number | boolean | null | ReadonlyArray<unknown> | Effect.Effect<unknown, unknown, any>

/** A tree of handlers and properties that become guest globals. */
export interface Expose {
  readonly [key: string]: AnyHandler | Property<any> | Expose | Got
}

/** Answers the names that no handler has. It returns what a handler may. */
export type Fallback = (name: string, args: Array<unknown>, call: Call) => unknown

/** What a dispatcher serves. */
export interface Options<E = Exports, X = Expose, F = Fallback> {
  /** Handlers that the guest reaches by `beam.call(name, ...args)`. */
  readonly exports?: E | undefined
  /** Handlers that also become guest functions. Each one's dispatch name is its dotted path. */
  readonly expose?: X | undefined
  /** Answers the names that no handler has. */
  readonly fallback?: F | undefined
}

/** A checked handler. */
export interface Route {
  /** Where the user wrote it, such as `expose.console.log`. */
  readonly place: string
  readonly options: HandlerOptions
  readonly target: Definition["target"]
  /** `this`, for a function. */
  readonly holder: object | undefined
}

export type Exposed =
  | {
      readonly kind: "function"
      readonly path: Array<string>
      readonly dispatch: string
      readonly route: Route
    }
  | {
      readonly kind: "property"
      readonly path: Array<string>
      readonly get?: string
      readonly set?: string
      readonly description?: string
    }

export interface CheckedOptions {
  readonly routes: ReadonlyMap<string, Route>
  readonly exposed: ReadonlyArray<Exposed>
  readonly fallback: Fallback | undefined
}

type Routes = Map<string, Route>

const TEXT: Rule = ["a string", (value) => typeof value === "string"]
const HANDLER: Rule = [
  "a function or a Dispatcher.handler",
  (value) => typeof value === "function" || isHandler(value),
]
const TREE: Rule = ["a plain object of handlers, or Dispatcher.methods(object, names)", isPlain]

const HANDLER_RULES = {
  input: SCHEMAS,
  rest: SCHEMA,
  output: SCHEMA,
  description: TEXT,
  async: FLAG,
  withCall: FLAG,
  stream: FLAG,
} satisfies Record<keyof HandlerOptions, Rule>

const OPTION_RULES = {
  exports: TREE,
  expose: TREE,
  fallback: ["a function (name, args, call)", (value) => typeof value === "function"],
} satisfies Record<keyof Options, Rule>

const sameHandler = (a: Route, b: Route): boolean => {
  const [x, y] = [a.target, b.target]
  const sameTarget = x === y || (x._tag === "Function" && y._tag === "Function" && x.fn === y.fn)
  const bare = Object.keys(a.options).length + Object.keys(b.options).length === 0
  return sameTarget && (bare || a.options === b.options)
}

/** Adds a handler under its own name, if it has one, or else under `defaultName`. */
const addRoute = (routes: Routes, place: string, defaultName: string, value: unknown, holder?: object) => {
  const definition = definitionOf(value)
  const { target } = definition
  const name = "name" in definition ? definition.name : defaultName
  if (typeof name !== "string") {
    return throwConfigError(
      `${place}: Dispatcher.named takes a name and then a handler, but got ${describeValue(name)}`,
    )
  }
  // The rules cover every field of HandlerOptions.
  const options = checkOptions(place, definition.options, HANDLER_RULES) as HandlerOptions
  if (target._tag === "Function" && typeof target.fn !== "function") {
    throwConfigError(`${place} needs a function to call, but got ${describeValue(target.fn)}`)
  }
  const route: Route = { place, options, target, holder }
  const earlier = routes.get(name)
  if (earlier === undefined) routes.set(name, route)
  else if (!sameHandler(earlier, route)) {
    throwConfigError(
      `Two handlers have the dispatch name ${JSON.stringify(name)}: ${earlier.place} and ${place}. ` +
        "Remove one, or give the exposed one another name with Dispatcher.named(name, handler)",
    )
  }
  return { name, route }
}

const addExports = (routes: Routes, exports: Fields): void => {
  for (const [key, value] of Object.entries(exports)) {
    const place = `exports${formatPath([key])}`
    if (!HANDLER[1](value)) {
      const hint = isPlain(value) ? ". Nested objects and properties belong in expose" : ""
      throwConfigError(`${place} must be ${HANDLER[0]}, but got ${describeValue(value)}${hint}`)
    }
    const { name } = addRoute(routes, place, key, value, exports)
    if (name !== key) {
      throwConfigError(
        `${place} is also named ${JSON.stringify(name)}. In exports the key is the dispatch name: ` +
          "remove Dispatcher.named, or change the key",
      )
    }
  }
}

const addProperty = (routes: Routes, path: Array<string>, options: unknown, holder?: object): Exposed => {
  const place = `expose${formatPath(path)}`
  const { description, ...accessors } = checkOptions(place, options, {
    get: HANDLER,
    set: HANDLER,
    description: TEXT,
  })
  const names: { get?: string; set?: string } = {}
  for (const role of ["get", "set"] as const) {
    if (accessors[role] === undefined) continue
    const defaultName = `${role} ${path.join(".")}`
    const { name, route } = addRoute(routes, `${place} (${role})`, defaultName, accessors[role], holder)
    if (route.options.async)
      throwConfigError(`${route.place} cannot be async. Expose an async function instead`)
    names[role] = name
  }
  if (Object.keys(names).length === 0) throwConfigError(`${place} needs get, set or both`)
  return { kind: "property", path, ...names, ...(typeof description === "string" ? { description } : {}) }
}

/** Bundlers make a module's exports getters, which are not meant as guest properties. */
const isModule = (tree: Fields): boolean =>
  Reflect.get(tree, Symbol.toStringTag) === "Module" || tree["__esModule"] === true

const addTree = (
  routes: Routes,
  tree: Fields,
  above: Array<string>,
  parents: Array<Fields>,
): Array<Exposed> =>
  Object.keys(tree).flatMap((key): Exposed | Array<Exposed> => {
    const path = [...above, key]
    const place = `expose${formatPath(path)}`
    const descriptor: { get?: unknown; set?: unknown } = Object.getOwnPropertyDescriptor(tree, key) ?? {}
    const { get, set } = descriptor
    if ((get ?? set) && !isModule(tree)) return addProperty(routes, path, { get, set }, tree)
    const value = tree[key]
    if (isProperty(value)) return addProperty(routes, path, value[PropertyId].options)
    if (HANDLER[1](value)) {
      const { name, route } = addRoute(routes, place, path.join("."), value, tree)
      return { kind: "function", path, dispatch: name, route }
    }
    if (!isPlain(value)) {
      const fix =
        typeof value === "object" && value !== null && !Array.isArray(value)
          ? "To expose some of its methods, use Dispatcher.methods(object, names)"
          : "For a constant use the globals option; for a live value, a getter or Dispatcher.property"
      return throwConfigError(
        `${place} must be a function, a handler, a property or a plain object of them, ` +
          `but got ${describeValue(value)}. ${fix}`,
      )
    }
    if (value === tree || parents.includes(value))
      throwConfigError(`${place} contains itself. Remove the cycle`)
    return addTree(routes, value, path, [...parents, tree])
  })

export const collect = (options: unknown): CheckedOptions => {
  const { exports, expose, fallback } = checkOptions("The dispatcher", options, OPTION_RULES)
  const routes: Routes = new Map()
  if (isPlain(exports)) addExports(routes, exports)
  const exposed = isPlain(expose) ? addTree(routes, expose, [], []) : []
  // OPTION_RULES let only a function through.
  return { routes, exposed, fallback: fallback as Fallback | undefined }
}
