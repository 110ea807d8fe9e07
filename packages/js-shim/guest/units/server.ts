// Runs the callbacks of a guest server, and keeps its state. The host calls these one at a time.
import { unwrap } from "../lib/beam.ts"
import type snapshots from "./snapshot.ts"

type Callback = (...args: unknown[]) => unknown

const CALLBACKS = ["init", "handleCast", "handleInfo", "handleContinue", "terminate", "migrate"] as const

type Code = { readonly [Name in (typeof CALLBACKS)[number]]?: Callback } & {
  readonly init: Callback
  readonly handleCall?: Callback | Readonly<Record<string, Callback>>
}

let code: Code
let state: unknown
let step: unknown

async function load(name: string): Promise<Code> {
  const loaded = await import(name)
  if (loaded.init === undefined) throw new TypeError("A server's module must export a function named init")
  const wrong = CALLBACKS.find((key) => loaded[key] !== undefined && typeof loaded[key] !== "function")
  if (wrong !== undefined) throw new TypeError(`The export ${wrong} must be a function`)
  if (loaded.handleCall !== undefined && Object(loaded.handleCall) !== loaded.handleCall)
    throw new TypeError("The export handleCall must be a function, or an object of functions by tag")
  return loaded
}

const NEXT_KEYS = ["state", "continue", "timeout", "stop"]

const formsOf = (callback: string): string =>
  callback === "init"
    ? "{ state } or { stop }"
    : callback === "handleCall"
      ? "{ reply }, { noreply: true } or { stop }, with an optional state"
      : "nothing, { state } or { stop }"

/** Keeps the state and the step of a callback's result, and gives the rest for the host. */
function conclude(callback: string, value: unknown): object {
  const [isInit, isCall] = [callback === "init", callback === "handleCall"]
  if (value === undefined && !isInit && !isCall) return {}
  const isObject = typeof value === "object" && value !== null
  const result: Record<string, unknown> = Object.assign(Object.create(null), isObject && value)
  const keys = Object.keys(result)
  const isKnown = (key: string): boolean =>
    NEXT_KEYS.includes(key) || (isCall && (key === "reply" || key === "noreply"))
  const isComplete = isCall ? "reply" in result || result.noreply : !isInit || "state" in result
  if (!isObject || !keys.every(isKnown) || !(isComplete || result.stop !== undefined)) {
    const got = isObject ? `{ ${keys.slice(0, 8).join(", ")} }` : value === null ? "null" : typeof value
    throw new TypeError(`The result of ${callback} must be ${formsOf(callback)}, but got ${got}`)
  }
  if ("state" in result) state = result.state
  step = result.continue
  const { reply, stop, timeout } = result
  return { replies: "reply" in result, reply, stop, timeout, continues: step !== undefined }
}

async function run(name: "handleCast" | "handleInfo" | "handleContinue", message: unknown): Promise<object> {
  const callback = code[name]
  if (callback !== undefined) return conclude(name, await callback(message, state))
  if (name === "handleInfo") return { unhandled: true }
  throw new TypeError(`The server's module exports no ${name}`)
}

function callHandler(tag: string): Callback {
  const { handleCall = {} } = code
  if (typeof handleCall === "function") return handleCall
  if (Object.hasOwn(handleCall, tag)) return handleCall[tag]!.bind(handleCall)
  const known = Object.keys(handleCall).join(", ") || "none"
  throw new TypeError(`handleCall has no handler for ${JSON.stringify(tag)}; its tags are: ${known}`)
}

host.define("server.init", async (name: string, args: unknown, restores = false, saved?: unknown) => {
  code = await load(name)
  const next = conclude("init", await code.init(args))
  if (restores) state = saved
  return next
})

host.define("server.call", async (number: number, request: { readonly _tag: string }) => {
  const from = { reply: (value: unknown): void => void unwrap(host.call("beam.reply", number, value)) }
  return conclude("handleCall", await callHandler(request._tag)(request, state, from))
})

host.define("server.cast", (message: unknown) => run("handleCast", message))
host.define("server.info", (message: unknown) => run("handleInfo", message))
host.define("server.continue", () => run("handleContinue", step))
host.define("server.terminate", async (reason: unknown) => {
  await code.terminate?.(reason, state)
})
host.define("server.state", () => state)

host.define("server.replace", async (name: string, extra: unknown) => {
  const next = await load(name)
  if (next.migrate !== undefined) {
    const undo = host.load<typeof snapshots>("snapshot").snapshot(state)
    try {
      const migrated = await next.migrate(state, extra)
      if (migrated === undefined && state !== undefined)
        throw new TypeError("migrate must return the new state")
      state = migrated
    } catch (error) {
      undo()
      throw error
    }
  }
  code = next
})

export default {}
