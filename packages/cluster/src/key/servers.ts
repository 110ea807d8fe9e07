// What keyed guest servers and keyed GenServers have in common: their commands, and the handle that sends them.
import * as Effect from "effect/Effect"
import { encodeValue } from "../wire/values.ts"
import { type Callee, reset, send } from "./client.ts"
import type { ResetOptions } from "./definition.ts"

/** Its one value is the request or the message. */
export interface Command {
  readonly method: "call" | "cast" | "getState"
  readonly timeout: number | undefined
}

/** The public interfaces give each method its own result and errors. */
export const serverHandle = (callee: Callee, key: string) => {
  const ask = (
    name: Command["method"],
    keys: ReadonlyArray<string>,
    value: unknown,
    options: object | undefined,
  ) =>
    send<Command>(callee, key, { name, keys, reads: name === "getState" }, options, ({ timeout }) =>
      Effect.map(
        encodeValue(name === "call" ? "The request" : "The message", value, callee.valueLimits),
        (bytes) => ({ command: { method: name, timeout }, values: [bytes] }),
      ),
    )
  return {
    call: (request: unknown, options?: object) => ask("call", ["timeout"], request, options),
    cast: (message: unknown, options?: object) => ask("cast", [], message, options),
    getState: (options?: object) => ask("getState", ["timeout", "schema"], undefined, options),
    reset: (options?: ResetOptions) => reset(callee, key, options),
  }
}
