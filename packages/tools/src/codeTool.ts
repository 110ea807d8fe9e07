// One tool, for the AI SDK or an MCP server, that runs a model's code in a pool of confined processes.
import { z } from "zod"
import {
  Boam,
  checkRecord,
  GuestError,
  LimitExceeded,
  misuse,
  onlyKeys,
  RuntimeExited,
  type RuntimePool,
  SourceError,
  ValueError,
} from "#core"
import { Dispatcher } from "#dispatcher"
import { answer, show } from "./answer.ts"

/** A pool's options, and the tool's own. Its handlers can need no Effect service. */
export interface CodeToolOptions extends Omit<RuntimePool.Options, "isolation"> {
  /** The most characters in an answer, at least 200. Default: 10,000. */
  readonly maxLength?: number | undefined
}

/** Whose jobs a tool runs. These are the options of `pool.run`. */
export interface JobOptions {
  /** Reaches handlers and `approve`. The model's code cannot see or change it. */
  readonly context?: unknown
  readonly tenant?: string | undefined
  readonly globals?: Readonly<Record<string, unknown>> | undefined
}

/** An AI SDK tool as it is. For an MCP server: `server.registerTool(name, tool, tool.callTool)`. */
export interface ModelTool {
  /** Tells the model how to use the tool, and declares the functions that its code can call. */
  readonly description: string
  readonly inputSchema: z.ZodObject<{ code: z.ZodString }>
  /** Answers with the logs, and the result or the code's error. Rejects only if aborted, stopped or misused. */
  readonly execute: (
    input: { code: string },
    options?: { readonly abortSignal?: AbortSignal | undefined },
  ) => Promise<string>
  /** The same answer, as an MCP result. */
  readonly callTool: (
    input: { code: string },
    extra?: { readonly signal?: AbortSignal | undefined },
  ) => Promise<{ content: Array<{ type: "text"; text: string }>; isError: boolean }>
}

/** A {@link ModelTool} that owns its pool. */
export interface CodeTool extends ModelTool, AsyncDisposable {
  /** The same tool on the same pool, for one user or request. */
  readonly with: (options: JobOptions) => ModelTool
  /** Stops the pool. */
  readonly stop: () => Promise<void>
}

const DEFAULT_LENGTH = 10_000
const LEAST_LENGTH = 200
const DEFAULT_CPU = "10 seconds"

const inputSchema = z.object({ code: z.string().describe("TypeScript to run") })

const describeTool = (options: CodeToolOptions, maxLength: number): string => {
  const { dispatcher, exports, expose, fallback, packages } = options
  const handlers =
    typeof dispatcher === "object" && "dispatch" in dispatcher ? dispatcher : { exports, expose, fallback }
  const declarations = Dispatcher.declarations(handlers, { compact: true, values: options.values }).trim()
  return [
    "Runs TypeScript in a sandbox, and answers with what it logs and returns.",
    "The code is the body of an async function: use await, and return the result.",
    options.reuse ? "" : "Nothing is kept between runs.",
    `The answer is cut at ${maxLength} characters, so filter and summarise in the code.`,
    `There is no file system${options.fetch === undefined ? " and no network" : ", but there is fetch"}.`,
    packages?.allow.length ? `It can import ${packages.allow.join(", ")}.` : "",
    declarations && `These are global. A result of type unknown may be JSON text.\n\n${declarations}`,
  ]
    .filter(Boolean)
    .join("\n")
}

/** Whether the model's code caused this error, and so could avoid it. */
const isFromCode = (error: unknown) =>
  error instanceof GuestError ||
  error instanceof ValueError ||
  error instanceof SourceError ||
  error instanceof LimitExceeded ||
  error instanceof RuntimeExited

const describeError = (error: Error): string => {
  if (error instanceof GuestError) return error.toString()
  const stack = error instanceof LimitExceeded ? error.guestStack : undefined
  return stack ? `${error.message}\n${stack}` : error.message
}

/**
 * Starts a pool with process isolation, and gives the tool that runs a model's code in it. Unless the options
 * say otherwise, values are structured and a job has 10 seconds of CPU time. Rejects with `StartError`.
 */
export const codeTool = async (options: CodeToolOptions = {}): Promise<CodeTool> => {
  checkRecord("The options", options)
  const { maxLength = DEFAULT_LENGTH, limits = {}, values = "structured", ...rest } = options
  checkRecord("limits", limits)
  if (!Number.isInteger(maxLength) || maxLength < LEAST_LENGTH)
    throw misuse("maxLength", `a whole number of at least ${LEAST_LENGTH}`, maxLength)
  if ("isolation" in rest && rest.isolation !== "process")
    throw misuse("A code tool's isolation", '"process"', rest.isolation)
  const pool = await Boam.pool({
    ...rest,
    isolation: "process",
    values,
    limits: { ...limits, cpu: limits.cpu ?? DEFAULT_CPU },
  })
  const description = describeTool({ ...options, values }, maxLength)
  let stopped = false

  const toolFor = (job: JobOptions): ModelTool => {
    checkRecord("The options", job)
    onlyKeys("with", job, ["context", "tenant", "globals"])
    const run = async (input: { code: string }, signal: AbortSignal | undefined) => {
      // Anything else could be a source that names a file of the host's.
      if (typeof input?.code !== "string") throw misuse("code", "a string", input?.code)
      try {
        const { value, logs } = await pool.run(input.code, { ...job, filename: "code.ts", signal })
        return { text: answer(`Result: ${show(value, maxLength)}`, logs, maxLength), isError: false }
      } catch (error) {
        if (stopped || !isFromCode(error)) throw error
        return { text: answer(`Failed: ${describeError(error)}`, error.logs ?? [], maxLength), isError: true }
      }
    }
    return {
      description,
      inputSchema,
      execute: async (input, call) => (await run(input, call?.abortSignal)).text,
      callTool: async (input, extra) => {
        const { text, isError } = await run(input, extra?.signal)
        return { content: [{ type: "text", text }], isError }
      },
    }
  }

  const stop = (): Promise<void> => {
    stopped = true
    return pool.stop()
  }
  return { ...toolFor({}), with: toolFor, stop, [Symbol.asyncDispose]: stop }
}
