// A second node, which only runs keys. It stops gracefully when its parent lets go of it.
import { once } from "node:events"
import * as Effect from "effect/Effect"
import { Live } from "./carts.ts"

const released = once(process, "disconnect")
await Effect.runPromise(
  Effect.provide(
    Effect.promise(() => released),
    Live,
  ),
)
