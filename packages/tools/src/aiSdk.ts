// The tools of the AI SDK, the package `ai`.
import { randomUUID } from "node:crypto"
import * as Effect from "effect/Effect"
import { checkRecord, misuse } from "#core"
import { type Dispatcher, isSchema, jsonSchemaOf, messageOf, type Schema, validatorOf } from "#dispatcher"
import { type Branch, branchOf, checkOptions, type Options, type Tool, toolError } from "./branch.ts"
import { inputSchema, jsonInputSchema, outputSchema } from "./schemas.ts"

/** The part of the AI SDK's `Tool` that is used. Its schemas may have any form that the SDK takes. */
export interface AiSdkTool {
  readonly description?: unknown
  readonly inputSchema?: unknown
  readonly outputSchema?: unknown
  readonly needsApproval?:
    | boolean
    | ((input: never, options: never) => boolean | PromiseLike<boolean>)
    | undefined
  readonly execute?: ((input: never, options: never) => unknown) | undefined
}

/** What the SDK's `jsonSchema()` and `zodSchema()` make. */
interface SdkSchema {
  readonly jsonSchema: unknown
  readonly validate?: (value: unknown) => PromiseLike<SdkValidation> | SdkValidation
}
type SdkValidation =
  | { readonly success: true; readonly value: unknown }
  | { readonly success: false; readonly error: unknown }

const schemaOf = (place: string, given: unknown): Schema | SdkSchema => {
  const schema: unknown = typeof given === "function" && !isSchema(given) ? given() : given
  if (isSchema(schema) || (typeof schema === "object" && schema !== null && "jsonSchema" in schema))
    return schema
  throw misuse(place, "a zod schema, another Standard Schema, or the result of the SDK's jsonSchema()", given)
}

const inputOf = async (name: string, given: unknown): Promise<Schema> => {
  if (given === undefined) return jsonInputSchema({ type: "object", properties: {} })
  const schema = schemaOf(`The inputSchema of ${name}`, given)
  if (isSchema(schema)) {
    const validate = validatorOf(schema)
    return inputSchema(jsonSchemaOf(schema, "input"), (value) => {
      const result = validate(value)
      return "then" in result ? Promise.resolve(result) : result
    })
  }
  const { validate } = schema
  if (validate === undefined) return jsonInputSchema(await schema.jsonSchema)
  return inputSchema(await schema.jsonSchema, async (value) => {
    const result = await validate(value)
    return result.success ? { value: result.value } : { issues: [{ message: messageOf(result.error) }] }
  })
}

const outputOf = async (name: string, given: unknown): Promise<Schema | undefined> => {
  if (given === undefined) return undefined
  const schema = schemaOf(`The outputSchema of ${name}`, given)
  return outputSchema(isSchema(schema) ? jsonSchemaOf(schema, "output") : await schema.jsonSchema)
}

/** A tool that streams gives its result last. */
const finalValue = async (result: unknown, signal: AbortSignal): Promise<unknown> => {
  if (typeof result !== "object" || result === null || !(Symbol.asyncIterator in result)) return result
  let last: unknown
  // It has the method that makes it one.
  for await (last of result as AsyncIterable<unknown>) signal.throwIfAborted()
  return last
}

const toolOf = async (name: string, tool: AiSdkTool): Promise<Tool> => {
  if (typeof tool?.execute !== "function")
    throw misuse(`The tool ${name}`, "an object with an execute function", tool)
  const { execute, needsApproval } = tool
  const ids = new WeakMap<Dispatcher.Call, string>()
  const apply = (fn: (...args: Array<never>) => unknown, input: unknown, call: Dispatcher.Call) => {
    const { context, signal } = call
    const toolCallId = ids.get(call) ?? randomUUID()
    ids.set(call, toolCallId)
    // The SDK's name for the context depends on its version.
    const options = { toolCallId, messages: [], abortSignal: signal, context, experimental_context: context }
    return Effect.tryPromise({
      try: async () => finalValue(Reflect.apply(fn, tool, [input, options]), signal),
      catch: (cause) => toolError(name, cause),
    })
  }
  return {
    name,
    description: typeof tool.description === "string" ? tool.description : undefined,
    input: await inputOf(name, tool.inputSchema),
    output: await outputOf(name, tool.outputSchema),
    needsApproval: (input, call) =>
      typeof needsApproval === "function"
        ? Effect.map(apply(needsApproval, input, call), Boolean)
        : Effect.succeed(Boolean(needsApproval)),
    run: (input, call) => apply(execute, input, call),
  }
}

/** The tools of an AI SDK tool set. Rejects with a TypeError for one that has no `execute`, or a bad schema. */
export const fromAiSdk = async <Name extends string>(
  tools: Readonly<Record<Name, AiSdkTool>>,
  options: Options = {},
): Promise<Branch<Name>> => {
  checkOptions(options)
  checkRecord("The tools", tools)
  const made = Object.entries<AiSdkTool>(tools).map(([name, tool]) => toolOf(name, tool))
  return branchOf(await Promise.all(made), options)
}
