// Declares the `expose` tree. A tree that adds to a standard global, such as `console` or `Math`, is declared
// as an addition to that global's interface, since TypeScript refuses a second declaration of the variable.
import type { Exposed } from "../handlers/collect.ts"
import type { Signature } from "./signature.ts"
import { block, comment, isBindable, key, quote } from "./syntax.ts"

export type Tree = Map<string, Tree | Exposed>
type Signatures = (dispatch: string) => Signature

const CONSTRUCTORS = new Set(
  `AggregateError Array ArrayBuffer BigInt BigInt64Array BigUint64Array Boolean DataView Date Error EvalError
  FinalizationRegistry Float32Array Float64Array Function Int8Array Int16Array Int32Array Map Number Object Promise
  Proxy RangeError ReferenceError RegExp Set SharedArrayBuffer String Symbol SyntaxError TypeError Uint8Array
  Uint8ClampedArray Uint16Array Uint32Array URIError WeakMap WeakRef WeakSet`.split(/\s+/),
)
const SINGLETONS = new Set(["Atomics", "JSON", "Math"])
const NAMESPACES = new Set(["Intl", "Reflect"])
const VALUES = new Set(["globalThis", "Infinity", "NaN", "undefined", "beam"])
/** Globals that the DOM's or Node's types may declare too, and their interfaces there. */
const WEB = new Map([
  ["console", "Console"],
  ["crypto", "Crypto"],
  ["document", "Document"],
  ["localStorage", "Storage"],
  ["location", "Location"],
  ["navigator", "Navigator"],
  ["performance", "Performance"],
  ["sessionStorage", "Storage"],
])

const isBuiltIn = (name: string): boolean =>
  [CONSTRUCTORS, SINGLETONS, NAMESPACES, VALUES].some((names) => names.has(name))

export const treeOf = (exposed: ReadonlyArray<Exposed>): Tree => {
  const root: Tree = new Map()
  for (const leaf of exposed) {
    const path = leaf.path[0] === "globalThis" && leaf.path.length > 1 ? leaf.path.slice(1) : leaf.path
    let tree = root
    path.forEach((name, depth) => {
      const found = tree.get(name)
      const branch: Tree = found instanceof Map ? found : new Map()
      tree.set(name, depth === path.length - 1 ? leaf : branch)
      tree = branch
    })
  }
  return root
}

const callable = (
  head: string,
  leaf: Exposed & { kind: "function" },
  signatures: Signatures,
): Array<string> => {
  const { doc, parameters, result } = signatures(leaf.dispatch)
  return [
    ...doc,
    `${head}(${parameters.join(", ")}): ${leaf.route.options.async ? `Promise<${result}>` : result}`,
  ]
}

const accessors = (leaf: Exposed & { kind: "property" }, signatures: Signatures) => {
  const get = leaf.get === undefined ? undefined : signatures(leaf.get)
  const set = leaf.set === undefined ? undefined : signatures(leaf.set)
  const doc = leaf.description === undefined ? (get?.doc ?? set?.doc ?? []) : comment(leaf.description)
  return { doc, read: get?.result, write: set?.first }
}

/** The members of an interface or object type. */
export const members = (tree: Tree, signatures: Signatures): Array<string> =>
  [...tree].flatMap(([name, node]) => {
    if (node instanceof Map) return block(`${key(name)}: `, members(node, signatures))
    if (node.kind === "function") return callable(key(name), node, signatures)
    const { doc, read, write } = accessors(node, signatures)
    if (write === undefined) return [...doc, `readonly ${key(name)}: ${read}`]
    if (read === undefined || read === write) return [...doc, `${key(name)}: ${write}`]
    return [...doc, `get ${key(name)}(): ${read}`, `set ${key(name)}(value: ${write})`]
  })

const undeclared = (name: string): Array<string> => [
  ...comment(`The host also defines ${quote(name)}, which TypeScript cannot declare.`),
]

/** Variables and functions. `prefix` is "declare " at the top level, and nothing inside a namespace. */
const binding = (
  prefix: string,
  name: string,
  node: Tree | Exposed,
  signatures: Signatures,
): Array<string> => {
  if (!isBindable(name)) return undeclared(name)
  if (node instanceof Map) return [block(`${prefix}var ${name}: `, members(node, signatures))]
  if (node.kind === "function") return callable(`${prefix}function ${name}`, node, signatures)
  const { doc, read, write } = accessors(node, signatures)
  return [...doc, `${prefix}${write === undefined ? "const" : "var"} ${name}: ${read ?? write}`]
}

export const global = (name: string, node: Tree | Exposed, signatures: Signatures): Array<string> => {
  if (!(node instanceof Map)) {
    return isBuiltIn(name) ? undeclared(name) : binding("declare ", name, node, signatures)
  }
  if (NAMESPACES.has(name)) {
    const inner = [...node].flatMap(([child, value]) => binding("", child, value, signatures))
    return [block(`declare namespace ${name} `, inner)]
  }
  const web = WEB.get(name)
  if (web !== undefined)
    return [block(`interface ${web} `, members(node, signatures)), `declare var ${name}: ${web}`]
  if (SINGLETONS.has(name)) return [block(`interface ${name} `, members(node, signatures))]
  if (!CONSTRUCTORS.has(name))
    return VALUES.has(name) ? undeclared(name) : binding("declare ", name, node, signatures)
  const statics = new Map(node)
  const rest = statics.delete("prototype") ? undeclared(`${name}.prototype`) : []
  return [block(`interface ${name}Constructor `, members(statics, signatures)), ...rest]
}
