/// <reference types="node" />
import { type ChildProcess, fork } from "node:child_process"
import { once } from "node:events"
import { readFileSync } from "node:fs"
import { Boam } from "boam"

/** What a program logged. `null` if it met a limit of the engine's own, and so proves nothing. */
export type Outcome = string | null

const TIMEOUT_MILLIS = 20_000

/** Plays many programs at once, and singly if one of them takes the engine down. */
async function isolating(
  sources: readonly string[],
  play: (sources: readonly string[]) => Promise<Outcome[]>,
  onFault: (error: unknown) => Outcome,
): Promise<Outcome[]> {
  try {
    return await play(sources)
  } catch (error) {
    if (sources.length === 1) return [onFault(error)]
    const outcomes: Outcome[] = []
    for (const source of sources) outcomes.push(...(await isolating([source], play, onFault)))
    return outcomes
  }
}

/** The V8 of the Node that runs this. */
export class V8 {
  #child: ChildProcess | undefined
  readonly #timeZone: string

  constructor(timeZone = "UTC") {
    this.#timeZone = timeZone
  }

  async #ask<T>(request: string, argument: unknown): Promise<T> {
    const child = (this.#child ??= fork(new URL("v8.mjs", import.meta.url), {
      env: { ...process.env, TZ: this.#timeZone },
      execArgv: ["--experimental-vm-modules", "--no-warnings"],
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    }))
    const exit = new AbortController()
    const abort = () => exit.abort()
    const timer = setTimeout(abort, TIMEOUT_MILLIS)
    child.once("exit", abort).send([request, argument])
    try {
      const [{ answer }] = await once(child, "message", { signal: exit.signal })
      return answer as T
    } catch (error) {
      this.stop()
      throw error
    } finally {
      clearTimeout(timer)
      child.off("exit", abort)
    }
  }

  play(sources: readonly string[]): Promise<Outcome[]> {
    return isolating(
      sources,
      (some) => this.#ask("play", some),
      () => null,
    )
  }

  /** What V8 can parse `text` as. */
  goalOf(text: string): Promise<"script" | "module" | "neither"> {
    return this.#ask("goalOf", text)
  }

  stop(): void {
    this.#child?.kill("SIGKILL")
    this.#child = undefined
  }
}

/** A boam runtime, which is replaced after a fault. */
export class Guest {
  #runtime: Awaited<ReturnType<typeof Boam.start>> | undefined
  readonly #timeZone: string

  constructor(timeZone = "UTC") {
    this.#timeZone = timeZone
  }

  async #playAll(sources: readonly string[]): Promise<Outcome[]> {
    this.#runtime ??= await Boam.start({
      prelude: readFileSync(new URL("observe.js", import.meta.url), "utf8"),
      timeZone: this.#timeZone,
      limits: { timeout: TIMEOUT_MILLIS },
      onUncaught: () => {},
    })
    try {
      return (await this.#runtime.call("playAll", [sources])) as Outcome[]
    } catch (error) {
      await this.stop()
      throw error
    }
  }

  play(sources: readonly string[]): Promise<Outcome[]> {
    return isolating(
      sources,
      (some) => this.#playAll(some),
      (error) => `the runtime failed: ${String(error)}`,
    )
  }

  async stop(): Promise<void> {
    await this.#runtime?.stop()
    this.#runtime = undefined
  }
}
