// JSON Schema is the one description of a type that every Standard Schema library can give.
import type { StandardJSONSchemaV1 } from "effect/StandardSchema"
import type { Schema } from "../schema/schema.ts"
import { isThenable } from "../schema/schema.ts"
import type { ZodSchema } from "../schema/zod.ts"
import { isZod } from "../schema/zod.ts"

/** `input` is what a guest passes; `output`, what it gets. */
export type Side = "input" | "output"

/** The keywords that bear on a type, from draft 2020-12 and the older drafts that tools use. */
export interface Keywords {
  readonly $ref?: string
  readonly type?: string | ReadonlyArray<string>
  readonly const?: unknown
  readonly enum?: ReadonlyArray<unknown>
  readonly anyOf?: ReadonlyArray<JsonSchema>
  readonly oneOf?: ReadonlyArray<JsonSchema>
  readonly allOf?: ReadonlyArray<JsonSchema>
  readonly not?: JsonSchema
  readonly items?: JsonSchema | ReadonlyArray<JsonSchema>
  readonly prefixItems?: ReadonlyArray<JsonSchema>
  readonly minItems?: number
  readonly properties?: Readonly<Record<string, JsonSchema>>
  readonly required?: ReadonlyArray<string>
  readonly additionalProperties?: JsonSchema
  readonly propertyNames?: JsonSchema
  readonly title?: string
  readonly description?: string
  /** Not a standard keyword: the value may also be undefined. */
  readonly boamOptional?: boolean
  /** Not a standard keyword: the value is of the class at this position in a list of `StructuredType`. */
  readonly boamStructured?: number
}

export type JsonSchema = boolean | Keywords

const isString = (value: unknown): boolean => typeof value === "string"
const isRecord = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !Array.isArray(value)
const isSchema = (value: unknown): boolean => typeof value === "boolean" || isRecord(value)

const FORMS: Readonly<Record<keyof Keywords, (value: unknown) => boolean>> = {
  $ref: isString,
  type: (value) => [value].flat().every(isString),
  const: () => true,
  enum: Array.isArray,
  anyOf: Array.isArray,
  oneOf: Array.isArray,
  allOf: Array.isArray,
  not: isRecord,
  items: (value) => isSchema(value) || Array.isArray(value),
  prefixItems: Array.isArray,
  minItems: Number.isInteger,
  properties: isRecord,
  required: Array.isArray,
  additionalProperties: isSchema,
  propertyNames: isSchema,
  title: isString,
  description: isString,
  boamOptional: (value) => value === true,
  boamStructured: Number.isInteger,
}

/**
 * The keywords of one level of a schema. A tool's schema is another program's data, so a keyword of the wrong
 * form is left out, and anything but an object has none.
 */
export const keywordsOf = (schema: unknown): Keywords =>
  Object.fromEntries(
    Object.entries(FORMS).flatMap(([name, fits]) => {
      if (!isRecord(schema) || !Object.hasOwn(schema, name)) return []
      const value: unknown = Reflect.get(schema, name)
      return fits(value) ? [[name, value]] : []
    }),
  )

const NEVER: Keywords = { not: {} }

/** The keywords for a zod type that JSON Schema cannot express, as its values are after crossing. */
const crossing = (side: Side, type: string | undefined): Keywords | undefined => {
  switch (type) {
    case "optional":
      return { boamOptional: true }
    case "undefined":
    case "void":
      return { ...NEVER, boamOptional: true }
    case "nan":
      return { type: "number" }
    // A Date crosses as the string that its toJSON gives.
    case "date":
      return side === "output" ? { type: "string" } : NEVER
    case "bigint":
    case "function":
    case "map":
    case "set":
    case "symbol":
      return NEVER
    default:
      return undefined
  }
}

/** A type that only structured values have. `parts` are the schemas of its type arguments. */
export interface StructuredType {
  readonly name: string
  readonly parts: ReadonlyArray<Schema | undefined>
}

/** The classes that cross as themselves. */
const CLASSES = new Set(
  `AggregateError ArrayBuffer BigInt64Array BigUint64Array DataView Date Error EvalError Float32Array Float64Array
  Int8Array Int16Array Int32Array RangeError ReferenceError RegExp SyntaxError TypeError URIError Uint8Array
  Uint8ClampedArray Uint16Array Uint32Array`.split(/\s+/),
)

const structuredTypeOf = ({ _zod: { def, bag } }: ZodSchema): StructuredType | undefined => {
  if (def.type === "date" || def.type === "bigint")
    return { name: def.type === "date" ? "Date" : "bigint", parts: [] }
  if (def.type === "map") return { name: "Map", parts: [def.keyType, def.valueType] }
  if (def.type === "set") return { name: "Set", parts: [def.valueType] }
  // For `z.instanceof`, the nearest class that crosses. A Buffer is so declared as a Uint8Array.
  for (let Class = bag?.Class; typeof Class === "function"; Class = Object.getPrototypeOf(Class)) {
    if (Class === Map) return { name: "Map", parts: [undefined, undefined] }
    if (Class === Set) return { name: "Set", parts: [undefined] }
    if (CLASSES.has(Class.name)) return { name: Class.name, parts: [] }
  }
  return undefined
}

const zodOptions = (side: Side, structured: Array<StructuredType> | undefined) => ({
  unrepresentable: "any",
  override: ({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: object }): void => {
    const { def } = zodSchema._zod
    const coerced = side === "input" && "coerce" in def && def.coerce === true
    if (coerced) return
    const type = structured && structuredTypeOf(zodSchema)
    Object.assign(jsonSchema, type ? { boamStructured: structured.push(type) - 1 } : crossing(side, def.type))
  },
})

const describes = (schema: Schema): schema is Schema & StandardJSONSchemaV1 =>
  "jsonSchema" in schema["~standard"]

/**
 * A schema that cannot describe itself allows anything, as far as the declarations go. If values are structured,
 * give a list as `structured`, and the types that JSON lacks are added to it.
 */
export const jsonSchemaOf = (schema: Schema, side: Side, structured?: Array<StructuredType>): Keywords => {
  try {
    const libraryOptions = isZod(schema) ? zodOptions(side, structured) : {}
    if (describes(schema))
      return schema["~standard"].jsonSchema[side]({ target: "draft-2020-12", libraryOptions })
    if (!isZod(schema)) return {}
    // zod/mini, and zod before 4.2, leave the converter out of their schemas.
    // zod may not be installed, so a bundler must not see this request. A CommonJS bundle has no `import.meta.url`.
    const { createRequire } = process.getBuiltinModule("node:module")
    const { toJSONSchema } = createRequire(import.meta.url ?? __filename)("zod/v4/core")
    return toJSONSchema(schema, { ...libraryOptions, io: side })
  } catch {
    return {}
  }
}

/** Whether a guest may leave this argument out. */
export const isOptional = (schema: Schema): boolean => {
  if (isZod(schema)) return schema._zod.optin !== undefined
  try {
    const result = schema["~standard"].validate(undefined)
    if (!isThenable(result)) return !result.issues
    result.then(undefined, () => {})
  } catch {
    // A schema that throws on undefined does not accept it.
  }
  return false
}
