// What Standard Schema does not tell about a zod schema, read from the `_zod` field that zod documents for
// library authors. zod itself is never imported here, so it costs nothing to those who use another library.
import type { Schema, Validation, Validator } from "./schema.ts"

export interface ZodSchema extends Schema {
  readonly _zod: {
    readonly def: { readonly type?: string; readonly check?: string; readonly fn?: unknown }
    readonly optin?: string | undefined
    readonly optout?: string | undefined
  }
  safeParseAsync(
    value: unknown,
  ): Promise<{ readonly data?: unknown; readonly error?: Pick<Required<Validation>, "issues"> }>
}

export const isZod = (value: object): value is ZodSchema => "_zod" in value

/** Whether an async function, or a `superRefine` that may hide one, is somewhere in a schema. */
const mayBeAsync = (value: unknown, seen: Set<object>): boolean => {
  if (typeof value === "function") return Reflect.get(value, Symbol.toStringTag) === "AsyncFunction"
  if (typeof value !== "object" || value === null || seen.has(value)) return false
  seen.add(value)
  if (!isZod(value)) return Object.values(value).some((part) => mayBeAsync(part, seen))
  const { def } = value._zod
  if (def.check === "custom" && def.fn === undefined) return true
  // Reading a default would call the user's function that makes it.
  return Object.keys(def).some((key) => key !== "defaultValue" && mayBeAsync(Reflect.get(def, key), seen))
}

/**
 * zod's `validate` tries a synchronous parse and abandons it at the first promise. An async check would so run
 * twice, and a rejection of its first run would be unhandled, which ends Node. Such schemas skip the attempt.
 */
export const zodValidator = (schema: ZodSchema): Validator => {
  const standard = schema["~standard"]
  let async: boolean | undefined
  return (value) => {
    // Not before the first use, when the parts of a recursive schema all exist.
    async ??= mayBeAsync(schema, new Set())
    if (async) {
      return schema
        .safeParseAsync(value)
        .then(({ data, error }) => (error?.issues ? { issues: error.issues } : { value: data }))
    }
    const result = standard.validate(value)
    async = result instanceof Promise
    return result
  }
}
