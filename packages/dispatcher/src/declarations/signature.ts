import { type CallbackOptions, callbackOptionsOf } from "../handlers/callback.ts"
import type { HandlerOptions } from "../handlers/handler.ts"
import { isOptional } from "./jsonSchema.ts"
import { comment, isBindable } from "./syntax.ts"
import { type Described, type Scope, typeOf } from "./types.ts"

/** A handler as a guest sees it. */
export interface Signature {
  readonly doc: ReadonlyArray<string>
  readonly parameters: ReadonlyArray<string>
  /** The type of the first argument, for a setter. */
  readonly first: string
  readonly result: string
}

const UNCHECKED = "...args: Array<unknown>"

/** Parameters named by their schemas' titles, but not as any in `taken`. */
const namesOf = (described: ReadonlyArray<Described>, taken: Set<string>): Array<string> =>
  described.map(({ title }, index) => {
    const usable = title !== undefined && isBindable(title) && !taken.has(title) && !/^arg\d+$/.test(title)
    const name = usable ? title : `arg${index + 1}`
    taken.add(name)
    return name
  })

/** The guest gets a callback's arguments and gives its result, so the sides are the reverse of a handler's. */
const callbackType = ({ input, output }: CallbackOptions, scope: Scope): Described => {
  const described = input?.map((schema) => typeOf(schema, "output", scope))
  const parameters =
    described && namesOf(described, new Set()).map((name, index) => `${name}: ${described[index]!.type}`)
  const result = output === undefined ? "unknown" : typeOf(output, "input", scope).type
  const returned = result === "unknown" ? result : `${result} | PromiseLike<${result}>`
  const type = `(${parameters?.join(", ") ?? UNCHECKED}) => ${returned}`
  return { type, title: undefined, description: undefined }
}

export const signatureOf = (options: HandlerOptions, scope: Scope): Signature => {
  const { input = [], rest, output } = options
  const optional = input.map(isOptional)
  const required = optional.lastIndexOf(false) + 1
  const described = [...input, ...(rest ? [rest] : [])].map((schema, index): Described => {
    const callback = callbackOptionsOf(schema)
    if (callback !== undefined) return callbackType(callback, scope)
    const found = typeOf(schema, "input", scope, optional[index])
    const mayBeSkipped = optional[index] && index < required && found.type !== "unknown"
    return mayBeSkipped ? { ...found, type: `${found.type} | undefined` } : found
  })
  // `dispatch` is the name of the first parameter of `beam.call`.
  const names = namesOf(described, new Set(["dispatch"]))
  const parameters = described.map(({ type }, index) =>
    index === input.length
      ? `...${names[index]}: Array<${type}>`
      : `${names[index]}${index < required ? "" : "?"}: ${type}`,
  )
  const tags = described.map(
    ({ description }, index) => description && `@param ${names[index]} ${description}`,
  )
  const result = output && typeOf(output, "output", scope)
  const resultType = result?.type ?? "unknown"
  return {
    doc: comment(options.description, ...tags, result?.description && `@returns ${result.description}`),
    parameters: options.input === undefined && rest === undefined ? [UNCHECKED] : parameters,
    first: described[0]?.type ?? "unknown",
    result: options.stream ? `AsyncIterable<${resultType}>` : resultType,
  }
}
