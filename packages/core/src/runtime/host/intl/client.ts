// The Intl of guests in process isolation. ICU can abort the Node that calls it, so one shared helper
// process does the work, a request at a time: if it dies or hangs, only that request is lost.
import type { ChildProcess } from "node:child_process"
// Not the globals, which a test runner's fake timers replace.
import { clearTimeout, setImmediate, setTimeout } from "node:timers"
import * as Effect from "effect/Effect"
import { type IntlDefaults, type IntlRequest, intlRequests } from "#js-shim"
import type { Outcome, Report } from "./main.ts"
import { spawnIntl } from "./spawn.ts"

const START_MS = 30_000
const REQUEST_MS = 5_000
const IDLE_MS = 60_000
/** The heap's limit does not cover ICU's memory. */
const MAX_RESIDENT_BYTES = 200 * 2 ** 20

interface Job {
  readonly request: IntlRequest
  readonly settle: (outcome: Outcome) => void
}

const queue = new Set<Job>()
let current: Helper | undefined

const lost = (how: string): Outcome => ({
  _tag: "Threw",
  name: "Error",
  message: `Intl gave no answer, because the process that runs it ${how}`,
})

class Helper {
  job: Job | undefined
  /** The host's TZ when it started. */
  readonly zone = process.env.TZ
  readonly #child: ChildProcess = spawnIntl()
  /** `offered` is a job sent to a helper that has worked before, and not yet begun. */
  #state: "starting" | "idle" | "offered" | "working" = "starting"
  #timer: NodeJS.Timeout | undefined

  constructor() {
    this.#child.on("message", (report: Report) => this.#receive(report))
    this.#child.on("error", (error) => this.#lose(`could not be started (${error.message})`))
    // Unlike "exit", this comes after its last message.
    this.#child.on("close", (code, signal) =>
      this.#lose(signal === null ? `exited with code ${code}` : `was killed by ${signal}`),
    )
  }

  run(job: Job): void {
    this.job = job
    if (this.#state === "idle") this.#state = "offered"
    this.#allow(this.#state === "starting" ? START_MS : REQUEST_MS)
    // A request that cannot be sent means a dead child, whose own event says why.
    if (this.#child.connected) this.#child.send(job.request, () => {})
  }

  stop(): void {
    current = undefined
    clearTimeout(this.#timer)
    // A child that could not be started has no id.
    if (this.#child.pid !== undefined) this.#child.kill("SIGKILL")
  }

  #receive(report: Report): void {
    if (current !== this) return
    if (report === "begun") {
      if (this.#state === "starting") this.#allow(REQUEST_MS)
      this.#state = "working"
      return
    }
    const { job } = this
    this.job = undefined
    this.#state = "idle"
    if (report.memory > MAX_RESIDENT_BYTES) this.stop()
    else this.#allow(IDLE_MS)
    job?.settle(report.outcome)
    advance()
  }

  /** Gives up on the helper after `ms`, which costs nothing if it has no job. */
  #allow(ms: number): void {
    clearTimeout(this.#timer)
    // If it was the host that stalled, the answer is waiting, and one more turn of the loop reads it.
    const timer = setTimeout(
      () => setImmediate(() => this.#timer === timer && this.#lose(`took more than ${ms} ms`)),
      ms,
    ).unref()
    this.#timer = timer
  }

  #lose(how: string): void {
    if (current !== this) return
    this.stop()
    // A job that it never began is not to blame. A new helper gets no such excuse, so this cannot loop.
    if (this.job !== undefined && this.#state === "offered") begin(this.job)
    else this.job?.settle(lost(how))
    advance()
  }
}

const begin = (job: Job): void => {
  if (current !== undefined && current.zone !== process.env.TZ) current.stop()
  try {
    current ??= new Helper()
  } catch (error) {
    return job.settle(lost(`could not be started (${String(error)})`))
  }
  current.run(job)
}

const advance = (): void => {
  for (const job of queue) {
    if (current?.job !== undefined) return
    queue.delete(job)
    begin(job)
  }
}

const ask = (request: IntlRequest): Effect.Effect<unknown, Error> =>
  Effect.callback((resume) => {
    const job: Job = {
      request,
      settle: (outcome) =>
        resume(
          outcome._tag === "Returned"
            ? Effect.succeed(outcome.value)
            : Effect.fail(Object.assign(new Error(outcome.message), { name: outcome.name })),
        ),
    }
    queue.add(job)
    advance()
    return Effect.sync(() => queue.delete(job))
  })

/** The Intl service of that name, if there is one. It checks its arguments here, so only short ones travel. */
export const isolatedIntlService = (
  name: string,
  defaults: IntlDefaults,
): ((args: ReadonlyArray<unknown>) => Effect.Effect<unknown, Error>) | undefined => {
  const check = Object.hasOwn(intlRequests, name) ? intlRequests[name] : undefined
  return check && ((args) => ask(check(args, defaults)))
}
