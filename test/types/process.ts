import type * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { expectTypeOf } from "vitest"
import { ExitReason, Process, type ProcessExited } from "boam"

class Db extends Context.Service<Db, { readonly url: string }>()("Db") {}
declare const runnable: <A, E>(effect: Effect.Effect<A, E>) => void
declare const numbers: Process.Pid<number>
declare const self: Process.Self<number | string>

// Messages are typed.
expectTypeOf(Process.spawn((me: Process.Self<number>) => me.receive())).toEqualTypeOf<
  Effect.Effect<Process.Pid<number>>
>()
runnable(Process.send(numbers, 1))
// @ts-expect-error not a number
runnable(Process.send(numbers, "1"))
// @ts-expect-error not a number
runnable(Process.sendAfter(numbers, "1", 10))
expectTypeOf(self.pid).toExtend<Process.Pid<number>>()
expectTypeOf(numbers).not.toExtend<Process.Pid<number | string>>()

// An error shows only where it can happen.
expectTypeOf(Process.send(numbers, 1)).toEqualTypeOf<Effect.Effect<void>>()
expectTypeOf(Process.send("name", 1)).toEqualTypeOf<Effect.Effect<void, ProcessExited>>()
expectTypeOf(self.receive()).toEqualTypeOf<Effect.Effect<number | string>>()
expectTypeOf(self.receive({ timeout: 5 })).toEqualTypeOf<Effect.Effect<number | string, Cause.TimeoutError>>()
expectTypeOf(self.receive({ match: (message) => typeof message === "string" })).toEqualTypeOf<
  Effect.Effect<string>
>()
expectTypeOf(Process.run(Effect.as(Effect.fail("no" as const), 1))).toEqualTypeOf<
  Effect.Effect<number, "no" | ProcessExited>
>()

// Spawning provides the process and a Scope, and nothing else.
runnable(Process.spawn(Effect.andThen(Process.link(numbers), Effect.scope)))
expectTypeOf(Process.spawn(Db)).toEqualTypeOf<Effect.Effect<Process.Pid, never, Db>>()
// @ts-expect-error only a process can link
runnable(Process.link(numbers))

// A process may ask for signals only if its mailbox accepts them.
runnable(Process.spawn((_self: Process.Self<number | Process.Down>) => Process.monitor(numbers)))
// @ts-expect-error it does not accept Down
runnable(Process.spawn((_self: Process.Self<number>) => Process.monitor(numbers)))
// @ts-expect-error it does not accept Exit
runnable(Process.spawn((_self: Process.Self<Process.Down>) => Process.trapExit()))

// @ts-expect-error reasons are a closed union
runnable(Process.exit(numbers, "boom"))
runnable(Process.exit(numbers, ExitReason.crash("boom")))
