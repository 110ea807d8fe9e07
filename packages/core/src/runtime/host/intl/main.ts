// The entry point of the Node process that answers Intl requests, one at a time.
import { Worker } from "node:worker_threads"
import { installedFile, type IntlRequest, makeIntl } from "#js-shim"

export type Outcome =
  | { readonly _tag: "Returned"; readonly value: unknown }
  | { readonly _tag: "Threw"; readonly name: string; readonly message: string }

/** Each request gets both. `memory` is the resident size of this process, in bytes. */
export type Report = "begun" | { readonly outcome: Outcome; readonly memory: number }

/** Formatters kept for all guests together. */
const FORMATTERS = 256

const answer = makeIntl(FORMATTERS)

const outcomeOf = (request: IntlRequest): Outcome => {
  try {
    return { _tag: "Returned", value: answer(request) }
  } catch (error) {
    const { name, message } = error instanceof Error ? error : new Error(String(error))
    return { _tag: "Threw", name, message }
  }
}

const report = (message: Report): void => void process.send?.(message)

new Worker(installedFile("packages/core/dist/runtime/host/intl/orphanGuard.js")).unref()

process.on("message", (request: IntlRequest) => {
  report("begun")
  report({ outcome: outcomeOf(request), memory: process.memoryUsage.rss() })
})
