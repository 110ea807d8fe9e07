import type { CheckedOptions, Options } from "../handlers/collect.ts"
import { checkOptions, FLAG, type Rule } from "../handlers/checkOptions.ts"
import { collect } from "../handlers/collect.ts"
import type { Dispatcher } from "../dispatch/routing.ts"
import { isDispatcher, tableOf } from "../dispatch/routing.ts"
import {
  ACTOR_MEMBERS,
  ACTOR_TYPES,
  CONSOLE_METHODS,
  DISPATCH_ERROR,
  TIMER,
  WEB_FUNCTIONS,
} from "./builtins.ts"
import type { Tree } from "./globals.ts"
import { global, members, treeOf } from "./globals.ts"
import type { Signature } from "./signature.ts"
import { signatureOf } from "./signature.ts"
import { block, comment, quote } from "./syntax.ts"
import type { Scope } from "./types.ts"

/** What to declare beside the handlers. */
export interface DeclarationsOptions {
  /** `beam.self`, `send`, `receive`, `monitor`, `link` and the rest of the actor API. Default: true, unless `compact`. */
  readonly actor?: boolean | undefined
  /** `console`, timers and the other web functions, but no classes such as `URL`. Default: true, unless `compact`. */
  readonly webGlobals?: boolean | undefined
  /** The runtime's `values` option, by which a `z.date()` is a string or a Date. Default: "json". */
  readonly values?: "json" | "structured" | undefined
  /** For a prompt: declares each handler once, and `beam` only for those that are not exposed. Default: false. */
  readonly compact?: boolean | undefined
}

const OPTION_RULES = {
  actor: FLAG,
  webGlobals: FLAG,
  compact: FLAG,
  values: ['"json" or "structured"', (value) => value === "json" || value === "structured"],
} satisfies Record<keyof DeclarationsOptions, Rule>

/** `open` is whether names without a handler may be answered too. */
const read = (
  source: Options | Dispatcher,
): Pick<CheckedOptions, "routes" | "exposed"> & { open: boolean } => {
  if (!isDispatcher(source)) {
    const collected = collect(source)
    return { ...collected, open: collected.fallback !== undefined }
  }
  const table = tableOf(source)
  const collected = table?.collected ?? collect({})
  return { ...collected, open: collected.fallback !== undefined || table?.dispatch !== source.dispatch }
}

const CALLS = [
  ["call", "Calls the host and blocks until it answers.", (result: string) => result],
  ["callAsync", "Calls the host without blocking.", (result: string) => `Promise<${result}>`],
] as const

const overloads = (calls: ReadonlyMap<string, Signature>, open: boolean): Array<string> =>
  CALLS.flatMap(([method, doc, wrap]) => {
    const lines = [...calls].flatMap(([name, signature]) => [
      ...signature.doc,
      `${method}(${[`dispatch: ${quote(name)}`, ...signature.parameters].join(", ")}): ${wrap(signature.result)}`,
    ])
    const rest = `...args: Array<unknown>): ${wrap("unknown")}`
    if (!open) return lines.length > 0 ? lines : [...comment(doc), `${method}(dispatch: never, ${rest}`]
    // The known names are left out, or a wrong call of one would pass as a call of the fallback.
    const known = [...calls.keys()].map(quote).join(" | ") || "never"
    return [...lines, ...comment(doc), `${method}<N extends string>(dispatch: Exclude<N, ${known}>, ${rest}`]
  })

/** Each handler once, by the method that suits it. */
const compactOverloads = (
  calls: ReadonlyMap<string, Signature>,
  routes: CheckedOptions["routes"],
  open: boolean,
): Array<string> => [
  ...[...calls].flatMap(([name, { doc, parameters, result }]) => {
    const [method, , wrap] = CALLS[routes.get(name)?.options.async ? 1 : 0]
    return [...doc, `${method}(${[`dispatch: ${quote(name)}`, ...parameters].join(", ")}): ${wrap(result)}`]
  }),
  ...(open ? overloads(new Map(), true) : []),
]

const webGlobals = (tree: Tree): Array<string> => {
  const functions = [...WEB_FUNCTIONS]
    .filter(([name]) => !tree.has(name))
    .map(([name, signature]) => `declare function ${name}${signature}`)
  const exposed = tree.get("console") ?? new Map()
  if (!(exposed instanceof Map)) return functions
  const methods = CONSOLE_METHODS.filter((name) => !exposed.has(name)).map(
    (name) => `${name}(...data: Array<unknown>): void`,
  )
  const variable = tree.has("console") ? [] : ["declare var console: Console"]
  return [block("interface Console ", methods), ...variable, ...functions]
}

/**
 * The text of a .d.ts file for guest code: `beam`, and the exposed functions and properties, with the types and
 * descriptions of their schemas. It suits a plugin author's editor or a model's prompt. No handler runs and no
 * service is needed. Throws `DispatcherConfigError` where `make` would fail.
 *
 * @example
 * ```ts
 * import { Dispatcher } from "boam"
 * import { z } from "zod"
 *
 * const greet = Dispatcher.handler({ input: [z.string()], output: z.string() }, (name) => `Hello, ${name}`)
 * // Among its lines: declare function greet(arg1: string): string
 * console.log(Dispatcher.declarations({ expose: { greet } }))
 * ```
 */
export const declarations = (source: Options | Dispatcher, options: DeclarationsOptions = {}): string => {
  checkOptions("Dispatcher.declarations", options, OPTION_RULES)
  const { compact = false, actor = !compact, webGlobals: web = !compact } = options
  const { routes, exposed, open } = read(source)
  const aliases: Array<string> = []
  const scope: Scope = { aliases, isStructured: options.values === "structured", open: new Set() }
  const all = new Map(Array.from(routes, ([name, route]) => [name, signatureOf(route.options, scope)]))
  const signatures = (name: string): Signature => all.get(name) ?? signatureOf({}, scope)

  // An exposed function is documented once, where a guest is meant to call it.
  const calls = new Map(all)
  for (const leaf of exposed) {
    if (leaf.kind === "function" && compact) calls.delete(leaf.dispatch)
    else if (leaf.kind === "function") calls.set(leaf.dispatch, { ...signatures(leaf.dispatch), doc: [] })
    else
      for (const name of [leaf.get, leaf.set])
        if (name !== undefined && (compact || name.includes(` ${leaf.path.join(".")}`))) calls.delete(name)
  }

  const tree = treeOf(exposed)
  const onBeam = tree.get("beam")
  const added = onBeam instanceof Map && tree.delete("beam") ? members(onBeam, signatures) : []
  const [actorTypes, actorMembers] = actor ? [[ACTOR_TYPES], [ACTOR_MEMBERS]] : [[], []]
  const [webTypes, webSections] = web ? [[TIMER], [webGlobals(tree)]] : [[], []]
  const types = [...(compact ? [] : [DISPATCH_ERROR]), ...webTypes, ...actorTypes, ...aliases]
  const methods = [
    ...(compact ? compactOverloads(calls, routes, open) : overloads(calls, open)),
    ...actorMembers,
    ...added,
  ]
  const sections = [
    ...(types.length > 0 ? [[block("declare namespace Beam ", types)]] : []),
    ...(methods.length > 0 ? [[block("interface Beam ", methods), "declare var beam: Beam"]] : []),
    ...Array.from(tree, ([name, node]) => global(name, node, signatures)),
    ...webSections,
  ]
  return `${sections.map((lines) => lines.join("\n")).join("\n\n")}\n`
}
