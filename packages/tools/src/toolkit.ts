// The tools of an Effect `Toolkit`.
import { randomUUID } from "node:crypto"
import type * as AiTool from "effect/ai/Tool"
import type * as Toolkit from "effect/ai/Toolkit"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Schema from "effect/Schema"
import { type Branch, branchOf, checkOptions, type Options, type Tool } from "./branch.ts"
import { jsonInputSchema, outputSchema } from "./schemas.ts"

/** Whoever has a toolkit has loaded these already, and other users of this package need not. */
const loadModules = Effect.promise(() =>
  Promise.all([import("effect/ai/Tool"), import("effect/Schema"), import("effect/Stream")]),
)

/**
 * The tools of a `Toolkit`, which run with the handlers and services that are provided here. Inputs and results
 * have their JSON encoding. A tool's typed failure reaches the guest as `error.data`.
 */
export const fromToolkit = <Tools extends Record<string, AiTool.Any>, E = never, R = never>(
  toolkit: Effect.Effect<Toolkit.WithHandler<Tools>, E, R>,
  options: Options = {},
): Effect.Effect<Branch<keyof Tools & string>, E, R | AiTool.HandlerServices<Tools[keyof Tools]>> =>
  Effect.gen(function* () {
    checkOptions(options)
    const [{ getDescription, getJsonSchema, getJsonSchemaFromSchema }, Schemas, Stream] = yield* loadModules
    const { tools, handle } = yield* toolkit
    const services = yield* Effect.context<AiTool.HandlerServices<Tools[keyof Tools]>>()
    // The services of the call, such as its span and scope, win over those that were captured.
    const provided = <A>(effect: Effect.Effect<A, unknown, unknown>): Effect.Effect<A, unknown> =>
      // The type of `fromToolkit` has asked for all that the tools need.
      Effect.updateContext(
        effect,
        (own: Context.Context<never>) => Context.merge(services, own) as Context.Context<unknown>,
      )

    const toolOf = ([name, tool]: [string, AiTool.Any]): Tool => ({
      name,
      description: getDescription(tool),
      input: jsonInputSchema(getJsonSchema(tool)),
      output: outputSchema(getJsonSchemaFromSchema(tool.successSchema)),
      needsApproval: (input) =>
        provided(
          Effect.gen(function* () {
            const { needsApproval, parametersSchema } = tool
            if (typeof needsApproval !== "function") return Boolean(needsApproval)
            const params = yield* Schemas.decodeUnknownEffect(Schemas.toCodecJson(parametersSchema))(input)
            const answer = needsApproval(params, { toolCallId: randomUUID(), messages: [] })
            return Effect.isEffect(answer) ? yield* answer : answer
          }),
        ),
      run: (input) =>
        provided(
          Effect.gen(function* () {
            // `jsonInputSchema` gives JSON.
            const results = yield* handle(name, input as Schema.Json)
            const { isFailure, encodedResult } = Option.getOrThrow(yield* Stream.runLast(results))
            return isFailure ? yield* Effect.fail(encodedResult) : encodedResult
          }),
        ),
    })
    return branchOf<keyof Tools & string>(Object.entries(tools).map(toolOf), options)
  })
