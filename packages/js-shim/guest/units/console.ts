// Most guests only log text and numbers, so the code that prints objects is loaded when one is logged.
import type { Level } from "../host.ts"
import { plain, type Primitive } from "../inspect/text.ts"
import { isObject, toText } from "../lib/webidl.ts"
import type inspection from "./inspect.ts"
import type tables from "./table.ts"

const counts = new Map<string, number>()
const started = new Map<string, number>()
let indent = ""

function format(args: readonly unknown[]): string {
  const [first] = args
  const simple =
    !args.some(isObject) && (args.length < 2 || typeof first !== "string" || !first.includes("%"))
  // No object is among them.
  return simple
    ? (args as Primitive[]).map(plain).join(" ")
    : host.load<typeof inspection>("inspect").format(args)
}

function write(level: Level, text: string): void {
  host.console(level, indent === "" ? text : indent + text.replaceAll("\n", `\n${indent}`))
}

function duration(ms: number): string {
  if (ms < 1000) return `${Number(ms.toFixed(3))}ms`
  if (ms < 60_000) return `${(ms / 1000).toFixed(3)}s`
  const clock = new Date(ms).toISOString().slice(14, 23)
  const hours = Math.floor(ms / 3_600_000)
  return hours > 0 ? `${hours}:${clock} (h:mm:ss.mmm)` : `${clock.replace(/^0/, "")} (m:ss.mmm)`
}

function logTime(method: string, label: string, args: readonly unknown[]): void {
  const start = started.get(label)
  if (start === undefined) write("warn", `No such label '${label}' for console.${method}()`)
  else write("log", format(["%s: %s", label, duration(host.now() - start), ...args]))
}

function group(args: readonly unknown[]): void {
  if (args.length > 0) write("log", format(args))
  indent += "  "
}

const console = {
  debug: (...args: unknown[]) => write("debug", format(args)),
  log: (...args: unknown[]) => write("log", format(args)),
  info: (...args: unknown[]) => write("info", format(args)),
  warn: (...args: unknown[]) => write("warn", format(args)),
  error: (...args: unknown[]) => write("error", format(args)),
  dirxml: (...args: unknown[]) => write("log", format(args)),
  group: (...args: unknown[]) => group(args),
  groupCollapsed: (...args: unknown[]) => group(args),

  groupEnd(): void {
    indent = indent.slice(2)
  },

  dir(value?: unknown, options?: object): void {
    write("log", host.load<typeof inspection>("inspect").inspect(value, { customInspect: false, ...options }))
  },

  table(data?: unknown, columns?: unknown): void {
    if (columns !== undefined && !Array.isArray(columns)) {
      const error = new TypeError('The "properties" argument must be an instance of Array.')
      throw Object.assign(error, { code: "ERR_INVALID_ARG_TYPE" })
    }
    const tabular = typeof data === "object" && data !== null
    write("log", tabular ? host.load<typeof tables>("table").table(data, columns) : format([data]))
  },

  assert(condition?: unknown, ...args: unknown[]): void {
    if (condition) return
    const [first, ...rest] = args
    write(
      "warn",
      format(
        typeof first === "string" ? [`Assertion failed: ${first}`, ...rest] : ["Assertion failed", ...args],
      ),
    )
  },

  trace(...args: unknown[]): void {
    const message = format(args)
    const frames = (new Error().stack ?? "").split("\n").filter((line) => line.startsWith("    at "))
    write("error", [message ? `Trace: ${message}` : "Trace", ...frames.slice(1)].join("\n"))
  },

  count(label: unknown = "default"): void {
    const name = toText(label)
    const count = (counts.get(name) ?? 0) + 1
    counts.set(name, count)
    write("log", `${name}: ${count}`)
  },

  countReset(label: unknown = "default"): void {
    if (!counts.delete(toText(label))) write("warn", `Count for '${toText(label)}' does not exist`)
  },

  time(label: unknown = "default"): void {
    const name = toText(label)
    if (started.has(name)) write("warn", `Label '${name}' already exists for console.time()`)
    else started.set(name, host.now())
  },

  timeLog: (label: unknown = "default", ...args: unknown[]) => logTime("timeLog", toText(label), args),

  timeEnd(label: unknown = "default"): void {
    logTime("timeEnd", toText(label), [])
    started.delete(toText(label))
  },

  // As in Node with no terminal and no inspector, these do nothing.
  clear(): void {},
  profile(): void {},
  profileEnd(): void {},
  timeStamp(): void {},
}

Object.defineProperty(console, Symbol.toStringTag, { value: "console", configurable: true })

export default { console }
