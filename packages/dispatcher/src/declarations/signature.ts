import type { HandlerOptions } from "../handlers/handler.ts"
import { isOptional } from "./jsonSchema.ts"
import { comment, isBindable } from "./syntax.ts"
import { typeOf } from "./types.ts"

/** A handler as a guest sees it. */
export interface Signature {
  readonly doc: ReadonlyArray<string>
  readonly parameters: ReadonlyArray<string>
  /** The type of the first argument, for a setter. */
  readonly first: string
  readonly result: string
}

export const signatureOf = (options: HandlerOptions, aliases: Array<string>): Signature => {
  const { input = [], rest, output } = options
  const required = input.findLastIndex((schema) => !isOptional(schema)) + 1
  const described = [...input, ...(rest ? [rest] : [])].map((schema) => typeOf(schema, "input", aliases))
  // `dispatch` is the name of the first parameter of `beam.call`.
  const taken = new Set(["dispatch"])
  const tags: Array<string> = []
  const parameters = described.map(({ type, title, description }, index) => {
    const usable = title !== undefined && isBindable(title) && !taken.has(title) && !/^arg\d+$/.test(title)
    const name = usable ? title : `arg${index + 1}`
    taken.add(name)
    if (description) tags.push(`@param ${name} ${description}`)
    return index === input.length
      ? `...${name}: Array<${type}>`
      : `${name}${index < required ? "" : "?"}: ${type}`
  })
  const result = output && typeOf(output, "output", aliases)
  if (result?.description) tags.push(`@returns ${result.description}`)
  return {
    doc: comment(options.description, ...tags),
    parameters: options.input === undefined && rest === undefined ? ["...args: Array<unknown>"] : parameters,
    first: described[0]?.type ?? "unknown",
    result: result?.type ?? "unknown",
  }
}
