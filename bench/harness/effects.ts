import * as Effect from "effect/Effect"
import * as References from "effect/References"
import * as Scope from "effect/Scope"

/** Runs an Effect with a scope that lasts as long as the process. Kills are on purpose, so logs are off. */
export const runOpen = <A, E>(effect: Effect.Effect<A, E, Scope.Scope>): Promise<A> =>
  effect.pipe(
    Scope.provide(Scope.makeUnsafe()),
    Effect.provideService(References.MinimumLogLevel, "None"),
    Effect.runPromise,
  )
