// The bodies of the requests that `js.fetch` is serving, which a guest reads by number.
import type { Environment } from "../instance/environment.ts"
import { Exchange } from "./exchange.ts"
import { FINISHED, readingFrom } from "./messages.ts"

/** By runtime and not by context, since a reset may come between a call and its turn. Only its call ends a body. */
const lent = new WeakMap<Environment, Map<number, Exchange>>()
let lastId = 0

export const requestBodyOf = (environment: Environment, id: number): Exchange | undefined =>
  lent.get(environment)?.get(id)

/**
 * Gives the number by which a guest will read `stream`, and the way to let it, which gives the way to stop.
 * The stream stays unlocked unless the guest reads it.
 */
export const lendable = (
  stream: ReadableStream<unknown>,
): { readonly id: number; readonly lendTo: (environment: Environment) => () => void } => {
  // Negative, unlike the numbers of a guest's own requests.
  const id = --lastId
  const lendTo = (environment: Environment) => {
    // The guest reads at its own pace, into its own memory, within the time limit of its call.
    const exchange = new Exchange({ size: Infinity, timeout: Infinity })
    const table = lent.get(environment) ?? new Map<number, Exchange>()
    let reader: ReadableStreamDefaultReader<unknown> | undefined
    exchange.setDownload(readingFrom(() => (reader ??= stream.getReader())))
    lent.set(environment, table.set(id, exchange))
    return (): void => {
      table.delete(id)
      exchange.end(FINISHED)
      // Not a cancel, which in a Node server would close the connection before the response is written.
      reader?.releaseLock()
    }
  }
  return { id, lendTo }
}
