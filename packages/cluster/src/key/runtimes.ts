// The commands of a keyed runtime: the handle that sends them, and what runs them on the key's node.
import * as Effect from "effect/Effect"
import {
  type CallContext,
  callOptionKeys,
  checkRecord,
  classify,
  misuse,
  readSource,
  Runtime,
  withInlineMap,
  withReport,
} from "#core"
import { encodeArguments, encodeValue } from "../wire/values.ts"
import { type Callee, type Order, reset, send, type Validate } from "./client.ts"
import { guestOptions, type Kind, type Persistence, type ResetOptions } from "./definition.ts"

type SourceMethod = "eval" | "exec" | "loadModule"

interface Source {
  readonly text: string
  readonly filename: string | undefined
  /** Undefined leaves it to `run` to find out. */
  readonly language: Runtime.Language | undefined
}

/** Its values are the call's context, then for `call` and `run` the list of arguments, and then a run's globals. */
export type Command = { readonly timeout: number | undefined; readonly cpu: number | undefined } & (
  | { readonly method: "call"; readonly name: string }
  | (Source & { readonly method: "run"; readonly sourceMap: string | undefined })
  | (Source & { readonly method: SourceMethod; /** A module's name. */ readonly name: string | undefined })
)

/** A global that exists only between two steps of a start, before any call. */
const SETTER = "$boamRestore"

const toPersistence = (variable: unknown): Persistence<Runtime.Runtime> => {
  // The name goes into source code.
  if (typeof variable !== "string" || !/^[A-Za-z_$][\w$]*$/.test(variable))
    throw misuse("persist", 'the name of a global variable, such as "state"', variable)
  // The first assignment finds a constant or a missing variable at once, and not when a saved state comes back.
  const check = `"use strict"; ${variable} = ${variable};`
  const setter = `globalThis.${SETTER} = function () { delete globalThis.${SETTER}; ${variable} = arguments[0] }`
  return {
    read: (js) => js.eval(variable),
    restore: (js, saved) =>
      saved ? Effect.andThen(js.exec(check + setter), js.call(SETTER, [saved.state])) : js.exec(check),
  }
}

export const kind: Kind<Runtime.Options, Runtime.Runtime, Command> = {
  ownKeys: ["values"],
  childSpec: (chosen, context) => Runtime.childSpec(guestOptions(chosen, context)),
  toPersistence,
  fromPid: Runtime.fromPid,
  perform: (js, command, values) => {
    // These are what the handle sends with each command.
    const [context, args, globals] = values as [unknown, Array<unknown>, Runtime.RunOptions["globals"]]
    const { timeout, cpu } = command
    if (command.method === "call") return js.call(command.name, args, { timeout, cpu, context })
    const { text, filename, language } = command
    const options = { timeout, cpu, context, filename, language }
    if (command.method === "run")
      return js.run(text, { ...options, sourceMap: command.sourceMap, args, globals })
    return command.method === "loadModule"
      ? js.loadModule(command.name!, text, options)
      : js[command.method](text, options)
  },
}

const contextOf = ({ valueLimits }: Callee, call: CallContext) =>
  encodeValue("The context", call.context, valueLimits)

/** The runner strips a source's types, as it needs the original for the lines in its errors. */
const readText = (
  { settings }: Callee,
  source: Runtime.Source,
  filename: string | undefined,
  { timeout }: CallContext,
) =>
  Effect.map(
    readSource(settings, { source, language: "javascript" }, { filename, timeout, ignoreMap: true }),
    ({ text }) => text,
  )

const sendSource = (
  callee: Callee,
  key: string,
  method: SourceMethod,
  name: string | undefined,
  source: Runtime.Source,
  options: Runtime.SourceOptions | undefined,
) =>
  send(
    callee,
    key,
    { name: method, keys: callOptionKeys[method] },
    options,
    Effect.fnUntraced(function* (call): Effect.fn.Return<Order<Command>, unknown> {
      if (method === "loadModule" && typeof name !== "string")
        throw misuse("A module's name", "a string", name)
      const own = yield* Effect.fromResult(classify(source, options ?? {}))
      const { filename, typescript } =
        own.filename === undefined
          ? yield* Effect.fromResult(classify(source, { ...options, filename: name }))
          : own
      const read = yield* readText(callee, source, filename, call)
      // A map travels inside the text, so that a stored call keeps its format.
      const text = own.sourceMap === undefined ? read : withInlineMap(read, own.sourceMap)
      const language = typescript ? "typescript" : "javascript"
      return {
        command: { method, name, timeout: call.timeout, cpu: call.cpu, text, filename, language },
        values: [yield* contextOf(callee, call)],
      }
    }),
  )

const noReport = (): Runtime.RunReport => ({
  logs: [],
  usage: { cpuMillis: 0, wallMillis: 0, peakMemory: 0, hostCalls: 0 },
})

const reporting = <A, R>(run: Effect.Effect<A, unknown, R>, report: () => Runtime.RunReport) =>
  Effect.mapError(run, (error) =>
    error instanceof Error && !("usage" in error) ? withReport(error, report()) : error,
  )

const withSchema = (result: unknown, validate: Validate) => {
  // It is what `run` gave on the key's node.
  const { value, ...report } = result as Runtime.RunResult
  return reporting(
    Effect.map(validate(value), (valid) => ({ value: valid, ...report })),
    () => report,
  )
}

const sendRun = (callee: Callee, key: string, source: Runtime.Source, options: Runtime.RunOptions = {}) =>
  send(
    callee,
    key,
    { name: "run", keys: callOptionKeys.run, withSchema },
    options,
    Effect.fnUntraced(function* (call): Effect.fn.Return<Order<Command>, unknown> {
      const { globals, args = [] } = options
      if (globals !== undefined) checkRecord("globals", globals)
      if (!Array.isArray(args)) throw misuse("args", "an array", args)
      const values = [
        yield* contextOf(callee, call),
        yield* encodeArguments(args, callee.valueLimits),
        yield* encodeValue("globals", globals, callee.valueLimits),
      ]
      const { filename, typescript, sourceMap } = yield* Effect.fromResult(classify(source, options))
      const language = typescript ? "typescript" : options.language && "javascript"
      const text = yield* readText(callee, source, filename, call)
      return {
        command: { method: "run", timeout: call.timeout, cpu: call.cpu, text, filename, language, sourceMap },
        values,
      }
    }),
  )

/** The public interface gives each method its own result and errors. */
export const runtimeHandle = (callee: Callee, key: string) => ({
  eval: (source: Runtime.Source, options?: Runtime.SourceOptions) =>
    sendSource(callee, key, "eval", undefined, source, options),
  exec: (source: Runtime.Source, options?: Runtime.SourceOptions) =>
    sendSource(callee, key, "exec", undefined, source, options),
  loadModule: (name: string, source: Runtime.Source, options?: Runtime.SourceOptions) =>
    sendSource(callee, key, "loadModule", name, source, options),
  run: (source: Runtime.Source, options?: Runtime.RunOptions) =>
    // In JSON's values, a field that is undefined does not cross.
    reporting(
      Effect.map(sendRun(callee, key, source, options), (result) => ({
        value: undefined,
        ...Object(result),
      })),
      noReport,
    ),
  call: (name: string, args: ReadonlyArray<unknown> = [], options?: Runtime.CallOptions) =>
    send<Command>(callee, key, { name: "call", keys: callOptionKeys.call }, options, (call) => {
      if (typeof name !== "string") throw misuse("A function's name", "a string", name)
      if (!Array.isArray(args)) throw misuse("The arguments of call", "an array", args)
      const command = { method: "call", name, timeout: call.timeout, cpu: call.cpu } as const
      return Effect.zipWith(
        contextOf(callee, call),
        encodeArguments(args, callee.valueLimits),
        (...values) => ({ command, values }),
      )
    }),
  reset: (options?: ResetOptions) => reset(callee, key, options),
})
