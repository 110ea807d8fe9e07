// JSON Schema to TypeScript types.
import type { Schema } from "../schema/schema.ts"
import type { JsonSchema, Keywords, Side, StructuredType } from "./jsonSchema.ts"
import { jsonSchemaOf, keywordsOf } from "./jsonSchema.ts"
import { block, comment, key, quote } from "./syntax.ts"

/** The members of a union. None is `never`. */
type Union = ReadonlyArray<string>

const UNKNOWN: Union = ["unknown"]

const show = (union: Union): string =>
  union.includes("unknown") ? "unknown" : [...new Set(union)].join(" | ") || "never"

const literal = (value: unknown): string => {
  if (typeof value === "string") return quote(value)
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : "number"
  return typeof value === "boolean" || value === null ? String(value) : "unknown"
}

const isList = (items: Keywords["items"]): items is ReadonlyArray<JsonSchema> => Array.isArray(items)

/** What the types of one file of declarations share. */
export interface Scope {
  /** The type aliases of `namespace Beam`. */
  readonly aliases: Array<string>
  readonly isStructured: boolean
  /** The schemas whose types are being written, to end a recursion through a Map or Set. */
  readonly open: Set<Schema>
}

/** Writes the type of one schema. */
class TypeWriter {
  readonly root: Keywords
  readonly #side: Side
  readonly #scope: Scope
  readonly #structured: Array<StructuredType> = []
  readonly #names = new Map<string, string>()

  constructor(schema: Schema, side: Side, scope: Scope) {
    this.root = jsonSchemaOf(schema, side, scope.isStructured ? this.#structured : undefined)
    this.#side = side
    this.#scope = scope
  }

  union(schema: JsonSchema | undefined): Union {
    if (schema === false) return []
    const keywords = keywordsOf(schema)
    const union = this.#defined(keywords)
    return keywords.boamOptional === true ? [...union, "undefined"] : union
  }

  #defined(schema: Keywords): Union {
    if (schema.$ref !== undefined) return this.#reference(schema.$ref)
    const structured = this.#structured[schema.boamStructured ?? -1]
    if (structured !== undefined) return [this.#ofClass(structured)]
    if (schema.not && Object.keys(schema.not).length === 0) return []
    if ("const" in schema) return [literal(schema.const)]
    if (schema.enum) return schema.enum.map(literal)
    const parts = [
      [schema.type ?? (schema.properties ? "object" : [])]
        .flat()
        .flatMap((type) => this.#ofType(type, schema)),
      (schema.anyOf ?? schema.oneOf ?? []).flatMap((member) => this.union(member)),
      ...(schema.allOf ?? []).map((member) => this.union(member)),
    ].filter((part) => part.length > 0)
    if (parts.length <= 1) return parts[0] ?? (schema.anyOf || schema.oneOf ? [] : UNKNOWN)
    return [parts.map((part) => (part.length > 1 ? `(${show(part)})` : show(part))).join(" & ")]
  }

  #ofClass({ name, parts }: StructuredType): string {
    const types = parts.map((part) =>
      part === undefined || this.#scope.open.has(part)
        ? "unknown"
        : show(unionOf(part, this.#side, this.#scope).union),
    )
    return parts.length === 0
      ? name
      : `${this.#side === "input" ? "Readonly" : ""}${name}<${types.join(", ")}>`
  }

  #ofType(type: string, schema: Keywords): string {
    if (type === "array") return this.#array(schema)
    if (type === "object") return this.#object(schema)
    if (type === "integer") return "number"
    return ["string", "number", "boolean", "null"].includes(type) ? type : "unknown"
  }

  /** In JSON mode, undefined in an array crosses as null. */
  #element(schema: JsonSchema | undefined): Union {
    if (this.#scope.isStructured) return this.union(schema)
    const crossed = this.#side === "output" ? ["null"] : []
    return this.union(schema).flatMap((member) => (member === "undefined" ? crossed : member))
  }

  #array({ items: given, prefixItems: prefix, minItems }: Keywords): string {
    // Before draft 2020-12, a tuple was a list in `items`.
    const [prefixItems, items] = isList(given) ? [given, undefined] : [prefix, given]
    const readonly = this.#side === "input"
    const many = (): string => `<${show(this.#element(items))}>`
    if (prefixItems === undefined) return `${readonly ? "Readonly" : ""}Array${many()}`
    const elements = prefixItems.map((item, index) => {
      const type = show(this.#element(item))
      return index < (minItems ?? prefixItems.length) ? type : `(${type})?`
    })
    if (items) elements.push(`...Array${many()}`)
    return `${readonly ? "readonly " : ""}[${elements.join(", ")}]`
  }

  #object({ properties, required = [], additionalProperties, propertyNames }: Keywords): string {
    // A record whose keys are listed is an object with those properties.
    const listed = keywordsOf(propertyNames).enum?.map(
      (name) => [String(name), additionalProperties] as const,
    )
    const fields = listed ?? Object.entries(properties ?? {})
    const members = fields.flatMap(([name, schema]) => {
      const union = this.union(schema)
      const optional = !required.includes(name) || union.includes("undefined")
      // In JSON mode a field that is undefined does not cross, so a guest may pass one and never gets one.
      const defined = union.filter((member) => member !== "undefined")
      const type = show(
        optional && (this.#side === "input" || this.#scope.isStructured)
          ? [...defined, "undefined"]
          : defined,
      )
      return [...comment(keywordsOf(schema).description), `${key(name)}${optional ? "?" : ""}: ${type}`]
    })
    const others = additionalProperties ?? properties === undefined
    if (others && listed === undefined) {
      // TypeScript makes the named properties fit the index signature too.
      members.push(`[key: string]: ${fields.length > 0 ? "unknown" : show(this.union(others))}`)
    }
    return block("", members)
  }

  /** Recursive types need names. */
  #reference(ref: string): Union {
    let name = this.#names.get(ref)
    if (name === undefined) {
      const [start, ...steps] = ref.split("/").map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"))
      const id = steps.at(-1) ?? ""
      const target: JsonSchema | undefined = steps.reduce(
        (owner, step) => (Object.hasOwn(Object(owner), step) ? Object(owner)[step] : undefined),
        start === "#" ? this.root : undefined,
      )
      if (target === undefined) return UNKNOWN
      const index = this.#scope.aliases.push("") - 1
      name = `${/^[A-Za-z]\w*$/.test(id) ? id : "Type"}_${index + 1}`
      this.#names.set(ref, name)
      const alias = `type ${name} = ${show(this.union(target))}`
      this.#scope.aliases[index] = [...comment(keywordsOf(target).description), alias].join("\n")
    }
    return [`Beam.${name}`]
  }
}

export interface Described {
  readonly type: string
  readonly title: string | undefined
  readonly description: string | undefined
}

const unionOf = (
  schema: Schema,
  side: Side,
  scope: Scope,
): { readonly root: Keywords; readonly union: Union } => {
  const writer = new TypeWriter(schema, side, scope)
  scope.open.add(schema)
  const union = writer.union(writer.root)
  scope.open.delete(schema)
  return { root: keywordsOf(writer.root), union }
}

/** The type of a whole argument or result. `isOptional` leaves out `undefined`, which a parameter's `?` stands for. */
export const typeOf = (schema: Schema, side: Side, scope: Scope, isOptional = false): Described => {
  const { root, union } = unionOf(schema, side, scope)
  const type = show(isOptional ? union.filter((member) => member !== "undefined") : union)
  return { type: type === "undefined" ? "void" : type, title: root.title, description: root.description }
}
