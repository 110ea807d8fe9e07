/**
 * A live page that shows the supervision tree, its restarts and crashes, and each runtime's memory and calls.
 *
 * ```ts
 * const App = Tree.pipe(Layer.provide(Observer.layer({ port: 4370 })))
 * ```
 *
 * It is for a person at a browser, on this machine or through a tunnel. For alerts and history, export the metrics.
 */
import { randomBytes } from "node:crypto"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import { misuse, onlyKeys } from "#core"
import { messageOf } from "#dispatcher"
import { readAssets } from "./assets.ts"
import { ObserverError } from "./errors.ts"
import { keepJournal } from "./journal.ts"
import { routes } from "./routes.ts"
import { serve } from "./server.ts"

/** The options of `Observer.layer`. */
export interface Options {
  /** The port on 127.0.0.1. Default: any free one. */
  readonly port?: number | undefined
  /** The secret in the page's address: 16 to 256 letters, digits, "-" and "_". Default: a random one. */
  readonly token?: string | Redacted.Redacted | undefined
  /** Gives the page a button that kills a process. Default: false. */
  readonly allowKill?: boolean | undefined
}

/** A running observer. */
export interface Observer {
  /** The page's address. It holds the token. */
  readonly url: string
}

/** The service that `Observer.layer` provides. */
export const Observer: Context.Service<Observer, Observer> = Context.Service("boam/Observer")

const LOOPBACK = "127.0.0.1"

const check = (options: Options) => {
  onlyKeys("The observer", options, ["port", "token", "allowKill"])
  const { port = 0, allowKill = false, token: given = randomBytes(24).toString("base64url") } = options
  const token = Redacted.isRedacted(given) ? Redacted.value(given) : given
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw misuse("port", "a whole number from 0 to 65535", port)
  if (typeof allowKill !== "boolean") throw misuse("allowKill", "true or false", allowKill)
  // The message leaves out what came, which is a secret.
  if (typeof token !== "string" || !/^[\w-]{16,256}$/.test(token))
    throw new TypeError('token must be 16 to 256 letters, digits, "-" and "_"; leave it out for a random one')
  return { port, token, allowKill }
}

const because = (what: string, cause: unknown): ObserverError =>
  new ObserverError({ message: `${what}: ${messageOf(cause)}`, cause })

const make = Effect.fnUntraced(function* (options: Options) {
  const { port, token, allowKill } = yield* Effect.try({
    try: () => check(options),
    catch: (cause) => because("Invalid options", cause),
  })
  const assets = yield* Effect.tryPromise({
    try: readAssets,
    catch: (cause) => because("The observer cannot read its page from the boam package", cause),
  })
  const journal = yield* keepJournal
  const actualPort = yield* Effect.mapError(
    serve({ host: LOOPBACK, port }, routes({ token, allowKill, assets, journal })),
    (cause) => because(`The observer cannot listen on port ${port}`, cause),
  )

  const origin = `http://${LOOPBACK}:${actualPort}`
  const url = `${origin}/${token}/`
  yield* Effect.logInfo(`The observer is at ${options.token === undefined ? url : `${origin}/<token>/`}`)
  return { url }
})

/**
 * Serves the page on loopback until the layer is released, and logs its address. A `token` that you gave is
 * left out of the log. Provide it to the tree, so that it starts first and sees the earliest crashes.
 */
export const layer = (options: Options = {}): Layer.Layer<Observer, ObserverError> =>
  Layer.effect(Observer, make(options))
