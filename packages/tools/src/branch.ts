// What all sources of tools share: a tool becomes a handler, which asks for approval and then runs it.
import * as Effect from "effect/Effect"
import { checkRecord, misuse, onlyKeys } from "#core"
import { Dispatcher, messageOf, type Schema } from "#dispatcher"

/** A call of a tool that has not run yet. */
export interface ToolCall {
  /** The tool's own name. */
  readonly name: string
  /** Its input, which has passed its schema. */
  readonly input: unknown
  /** The `context` option of the job that made the call. */
  readonly context: unknown
  /** Aborts when the call times out or its job ends. The tool then does not run, whatever the answer. */
  readonly signal: AbortSignal
  /** Whether the tool's own `needsApproval` asks for it. An MCP tool has none. */
  readonly needsApproval: boolean
}

/** The options of `fromMcp`, `fromAiSdk` and `fromToolkit`. */
export interface Options {
  /**
   * Asked before each call. Only `true` lets the tool run; a string refuses, and tells the guest why. Default:
   * calls run, unless the tool's own `needsApproval` asks for approval.
   */
  readonly approve?: ((call: ToolCall) => boolean | string | PromiseLike<boolean | string>) | undefined
}

/** Async guest functions by tool name, to put under a key of `expose`. */
export type Branch<Name extends string = string> = { readonly [Key in Name]: Dispatcher.Handler<never> }

/** A tool of any SDK. */
export interface Tool {
  readonly name: string
  readonly description: string | undefined
  readonly input: Schema
  readonly output: Schema | undefined
  readonly needsApproval?: (input: unknown, call: Dispatcher.Call) => Effect.Effect<boolean, unknown>
  readonly run: (input: unknown, call: Dispatcher.Call) => Effect.Effect<unknown, unknown>
}

/** What the guest finds as `error.data`. Of a thrown error only the message crosses, as its fields may hold secrets. */
export const toolError = (tool: string, cause: unknown) =>
  ({ _tag: "ToolError", tool, message: `${tool} failed: ${messageOf(cause)}` }) as const

const refusal = (tool: string, reason: unknown) =>
  ({
    _tag: "ToolRefused",
    tool,
    message: `${tool} was refused${typeof reason === "string" ? `: ${reason}` : ""}`,
  }) as const

/** Throws a TypeError for bad options. */
export const checkOptions = (options: Options): void => {
  checkRecord("The options", options)
  onlyKeys("A branch of tools", options, ["approve"])
  if (options.approve !== undefined && typeof options.approve !== "function")
    throw misuse("approve", "a function", options.approve)
}

const handlerOf = (tool: Tool, { approve }: Options): Dispatcher.Handler<never> => {
  const { name, description, output } = tool
  return Dispatcher.handler(
    { description, input: [tool.input], output, async: true, withCall: true },
    Effect.fnUntraced(function* (call: Dispatcher.Call, input: unknown) {
      const needsApproval = tool.needsApproval !== undefined && (yield* tool.needsApproval(input, call))
      const { context, signal } = call
      const answer =
        approve === undefined
          ? !needsApproval || "it needs approval, and the host has no approve hook"
          : yield* Effect.promise(async () => approve({ name, input, context, signal, needsApproval }))
      return yield* answer === true ? tool.run(input, call) : Effect.fail(refusal(name, answer))
    }),
  )
}

export const branchOf = <Name extends string>(tools: ReadonlyArray<Tool>, options: Options): Branch<Name> =>
  // The callers take the names from an object with the keys `Name`.
  Object.fromEntries(tools.map((tool) => [tool.name, handlerOf(tool, options)])) as Branch<Name>
