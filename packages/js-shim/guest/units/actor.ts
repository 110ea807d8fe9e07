// The guest as a process. The mailbox is the host's; only messages that were asked for come here.
import { invalid, unwrap } from "../lib/beam.ts"
import { coded } from "../lib/errors.ts"

type Match = (message: unknown) => unknown

interface Waiter {
  readonly match: Match | undefined
  readonly timeout: number
  readonly resolve: (message: unknown) => void
  readonly reject: (error: unknown) => void
  timer: number | undefined
  /** Once its time is up: the number of the last message that had come by then, which it still gets to see. */
  horizon: number
}

const ask = (service: string, ...args: unknown[]): unknown => unwrap(host.call(service, ...args))

/** Messages that were delivered and that no `receive` has taken, oldest first. */
let passedOver: unknown[] = []
const waiters = new Set<Waiter>()
let handler: Match | undefined
let handling = false
let asked = false
let turnDue = false
let delivered = 0
/** A monitor that was removed while its `Down` was on the way. */
let unwanted: unknown

function finish(waiter: Waiter): void {
  waiters.delete(waiter)
  if (waiter.timer !== undefined) host.clearTimer(waiter.timer)
}

/** Says whether the waiter takes the message. One whose `match` throws is over, and leaves it. */
function offer(waiter: Waiter, message: unknown): boolean {
  const { match } = waiter
  try {
    if (match !== undefined && !match(message)) return false
  } catch (error) {
    finish(waiter)
    waiter.reject(error)
    return false
  }
  finish(waiter)
  waiter.resolve(message)
  return true
}

/** Runs as a request of the host's, so that each message has a time limit and keeps Node alive. */
async function handleNext(): Promise<void> {
  const current = handler
  if (current === undefined || handling || passedOver.length === 0) {
    advance()
    return
  }
  handling = true
  const message = passedOver.shift()
  advance()
  try {
    await current(message)
  } catch (error) {
    host.report(error)
  }
  handling = false
  advance()
}

function advance(): void {
  for (const waiter of waiters) {
    if (waiter.horizon > delivered) continue
    finish(waiter)
    waiter.reject(coded(Error, "timeout", `No matching message came within ${waiter.timeout} ms`))
  }
  const isFree = handler !== undefined && !handling
  if (isFree && passedOver.length > 0 && !turnDue) {
    turnDue = true
    host.cast("beam.turn")
  }
  if (!asked && (waiters.size > 0 || (isFree && passedOver.length === 0))) {
    asked = true
    host.cast("beam.want")
  }
}

const isDownOf = (monitor: unknown, message: unknown): boolean => {
  const fields: { _tag?: unknown; monitor?: unknown } = Object(message)
  return fields._tag === "Down" && fields.monitor === monitor
}

function place(message: unknown): void {
  if (unwanted !== undefined && isDownOf(unwanted, message)) return
  for (const waiter of waiters) if (offer(waiter, message)) return
  passedOver.push(message)
}

host.define("deliver", (number: number, ...content: unknown[]) => {
  asked = false
  delivered = number
  if (content.length > 0) place(content[0])
  return handleNext()
})

host.define("turn", () => {
  turnDue = false
  return handleNext()
})

// The host learns from the answer that the guest has had its chance to ask for another message.
host.define("probe", () => {})

const isServer = ask("beam.isServer")

function checkListening(name: string): void {
  if (isServer) throw invalid(`A server gets its messages in handleInfo, and cannot use ${name}`)
}

function optionsOf(name: string, options: unknown, keys: readonly string[]): Record<string, unknown> {
  if (
    typeof options === "object" &&
    options !== null &&
    Object.keys(options).every((key) => keys.includes(key))
  )
    return { ...options }
  throw invalid(`The options of ${name} must be an object with only ${keys.join(" and ")}`)
}

function receive(options: unknown = {}): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const { match, timeout = Infinity } = optionsOf("beam.receive", options, ["match", "timeout"])
    if (match !== undefined && typeof match !== "function") throw invalid("match must be a function")
    if (typeof timeout !== "number" || !(timeout >= 0))
      throw invalid("timeout must be a number of milliseconds")
    checkListening("beam.receive")
    // Any function can be called with a message.
    const waiter: Waiter = {
      match: match as Match | undefined,
      timeout,
      resolve,
      reject,
      timer: undefined,
      horizon: Infinity,
    }
    const expire = (): void => {
      waiter.timer = undefined
      waiter.horizon = Number(ask("beam.horizon"))
      advance()
    }
    if (timeout > 0 && timeout < Infinity) waiter.timer = host.setTimer(expire, timeout, false)
    waiters.add(waiter)
    for (let index = 0; index < passedOver.length && waiters.has(waiter); index++) {
      if (offer(waiter, passedOver[index])) passedOver.splice(index, 1)
    }
    if (timeout === 0 && waiters.has(waiter)) expire()
    else advance()
  })
}

function onMessage(next: Match | undefined): void {
  if (next !== undefined && typeof next !== "function")
    throw invalid("The handler must be a function, or undefined")
  checkListening("beam.onMessage")
  handler = next
  advance()
}

async function request(server: unknown, content: unknown, options: unknown = {}): Promise<unknown> {
  const { timeout = 5000 } = optionsOf("beam.request", options, ["timeout"])
  let answer: unknown
  try {
    answer = await host.callAsync("beam.request", server, content, timeout)
  } catch (error) {
    // Without a code, it is the reply that could not cross, or the limit on host calls.
    if (error instanceof Error && !("code" in error))
      Object.assign(error, { code: error instanceof RangeError ? "too_many" : "invalid_result" })
    throw error
  }
  return unwrap(answer)
}

function demonitor(monitor: unknown): void {
  if (ask("beam.demonitor", monitor)) unwanted = monitor
  passedOver = passedOver.filter((message) => !isDownOf(monitor, message))
}

function exit(...args: unknown[]): void {
  if (args.length > 1) ask("beam.signal", args[0], args[1])
  else ask("beam.exit", args[0] ?? { _tag: "normal" })
}

const whereis = (name: unknown): unknown => ask("beam.whereis", name)
const send = (target: unknown, message: unknown): void => void ask("beam.send", target, message)
const cast = (server: unknown, message: unknown): void => void ask("beam.cast", server, message)
const monitor = (target: unknown): unknown => ask("beam.monitor", target)
const link = (target: unknown): void => void ask("beam.link", target)
const unlink = (target: unknown): void => void ask("beam.unlink", target)
const trapExit = (trap: unknown = true): unknown => ask("beam.trapExit", trap)

const members = {
  whereis,
  send,
  receive,
  onMessage,
  request,
  cast,
  monitor,
  demonitor,
  link,
  unlink,
  trapExit,
  exit,
}
const bound: Record<string, unknown> = { "beam.self": ask("beam.self") }
for (const [name, member] of Object.entries(members)) {
  // Minifying renames them.
  bound[`beam.${name}`] = Object.defineProperty(member, "name", { value: name })
}

export default bound
