// What Standard Schema does not tell about a zod schema, read from the `_zod` field that zod documents for
// library authors. zod itself is never imported here, so it costs nothing to those who use another library.
import type { Schema, Validation, Validator } from "./schema.ts"

/** A value being parsed, and the issues found so far. */
interface Payload {
  readonly value: unknown
  readonly issues: Array<unknown>
}

interface SafeResult {
  readonly data?: unknown
  readonly error?: Pick<Required<Validation>, "issues">
}

const Guarded: unique symbol = Symbol("boam/zod/guarded")
const Parsed: unique symbol = Symbol("boam/zod/parsed")

/** zod hands a parse's context to every part of the schema. */
interface ParseContext {
  readonly async?: boolean
  /** Marks a parse of ours. */
  readonly [Guarded]?: true
  /** Makes the schema give this outcome, and not parse again. */
  readonly [Parsed]?: Payload
}

export interface ZodSchema extends Schema {
  readonly _zod: {
    readonly def: {
      readonly type?: string
      readonly check?: string
      readonly checks?: ReadonlyArray<ZodSchema>
      readonly keyType?: ZodSchema
      readonly valueType?: ZodSchema
    }
    readonly bag?: { readonly Class?: unknown }
    readonly innerType?: ZodSchema
    readonly optin?: string | undefined
    readonly optout?: string | undefined
    run: (payload: Payload, context: ParseContext) => Payload | Promise<Payload>
    check?: (payload: Payload) => unknown
  }
  safeParse(value: unknown, context?: ParseContext): SafeResult
  safeParseAsync(value: unknown): Promise<SafeResult>
}

export const isZod = (value: object): value is ZodSchema => "_zod" in value

const toValidation = ({ data, error }: SafeResult): Validation =>
  error?.issues ? { issues: error.issues } : { value: data }

const isUserCheck = ({ _zod: { def } }: ZodSchema): boolean =>
  def.check === "custom" || def.check === "overwrite"

/** Whether this part of a schema itself calls a function of the user's, such as a transform or a refinement. */
const callsUser = (schema: ZodSchema): boolean => {
  const { def } = schema._zod
  const isCall = (key: string): boolean =>
    key === "defaultValue" ||
    (key !== "error" && key !== "when" && typeof Reflect.get(def, key) === "function")
  return def.checks?.some(isUserCheck) === true || Object.keys(def).some(isCall)
}

/** The parts of a schema that call the user's functions. It does not look into `z.lazy`, which is one. */
const findUserParts = (value: unknown, seen: Set<object>): Array<ZodSchema> => {
  if (typeof value !== "object" || value === null || seen.has(value)) return []
  seen.add(value)
  if (!isZod(value)) return Object.values(value).flatMap((part) => findUserParts(part, seen))
  const { def } = value._zod
  // Reading a default would call the user's function that makes it.
  const parts = Object.keys(def).flatMap((key) =>
    key === "defaultValue" ? [] : findUserParts(Reflect.get(def, key), seen),
  )
  return typeof value._zod.run === "function" && callsUser(value) ? [value, ...parts] : parts
}

const guardedRuns = new WeakSet<ZodSchema>()
const guardedChecks = new WeakSet<ZodSchema>()
/** The payloads of our own parses. A check is given no context to tell by. */
const ourPayloads = new WeakSet<Payload>()

const handled = <A>(result: A): A => {
  if (result instanceof Promise) result.catch(() => {})
  return result
}

/** Turns a throw into a rejection, which zod waits for together with its other promises. */
const rejecting = <A>(step: () => A): A | Promise<never> => {
  try {
    return handled(step())
  } catch (error) {
    return handled(Promise.reject(error))
  }
}

/** In a parse that is not ours, a guarded part does exactly what it did before. */
const guard = (schema: ZodSchema): void => {
  if (guardedRuns.has(schema)) return
  guardedRuns.add(schema)
  const internals = schema._zod
  const { run, def } = internals
  let isLazy = def.type === "lazy"
  internals.run = (payload, context) => {
    if (context[Parsed] !== undefined) return context[Parsed]
    if (context[Guarded] === undefined) return run(payload, context)
    ourPayloads.add(payload)
    return rejecting(() => {
      if (isLazy) findUserParts(internals.innerType, new Set()).forEach(guard)
      isLazy = false
      return run(payload, context)
    })
  }
  for (const part of [schema, ...(def.checks ?? [])].filter(isUserCheck)) {
    const { check } = part._zod
    if (check === undefined || guardedChecks.has(part)) continue
    guardedChecks.add(part)
    part._zod.check = (payload) =>
      ourPayloads.has(payload) ? rejecting(() => check(payload)) : check(payload)
  }
}

/**
 * zod abandons promises, and an abandoned one that rejects ends Node. Its `validate` tries a synchronous parse,
 * and drops the first promise that it meets. Its asynchronous parse drops the promises that it has when a later
 * part throws, and awaits a value's checks one by one. So a schema that calls the user's functions is parsed
 * once, asynchronously only if it has to be, and with each such part guarded.
 */
export const zodValidator = (schema: ZodSchema): Validator => {
  const standard = schema["~standard"]
  const conclude = (payload: Payload): Validation =>
    // Only zod's own parse can give the issues their messages.
    payload.issues.length === 0
      ? { value: payload.value }
      : toValidation(schema.safeParse(undefined, { [Parsed]: payload }))
  let isPlain: boolean | undefined
  return (value) => {
    // Not before the first use, when the parts of a recursive schema all exist.
    if (isPlain === undefined) {
      const parts = findUserParts(schema, new Set())
      isPlain = parts.length === 0
      if (!isPlain) [schema, ...parts].forEach(guard)
    }
    if (isPlain) return standard.validate(value)
    const result = schema._zod.run({ value, issues: [] }, { async: true, [Guarded]: true })
    return result instanceof Promise ? result.then(conclude) : conclude(result)
  }
}

const hasEffects = (value: unknown, seen: Set<object>): boolean => {
  if (typeof value !== "object" || value === null || seen.has(value)) return false
  seen.add(value)
  const def: unknown = Reflect.get(value, "_def") ?? value
  const typeName: unknown = Reflect.get(Object(def), "typeName")
  if (typeName === "ZodEffects" || typeName === "ZodLazy") return true
  const parts: Array<unknown> = typeName === "ZodObject" ? [Reflect.get(value, "shape")] : []
  return [...parts, ...Object.values(Object(def))].some((part) => hasEffects(part, seen))
}

/** zod 3's `validate` drops a promise in the same way, so a schema that may make one is always parsed asynchronously. */
export const zod3Validator = (schema: Schema): Validator | undefined => {
  const parse: unknown = Reflect.get(schema, "safeParseAsync")
  if (schema["~standard"].vendor !== "zod" || typeof parse !== "function") return undefined
  let mayBeAsync: boolean | undefined
  return (value) => {
    mayBeAsync ??= hasEffects(schema, new Set())
    return mayBeAsync ? parse.call(schema, value).then(toValidation) : schema["~standard"].validate(value)
  }
}
