import * as Effect from "effect/Effect"
import { GenServer, Process } from "boam"

export interface Echo {
  call: { pid(): Process.Pid; run(request: { effect: Effect.Effect<any, any, any> }): unknown }
  cast: Effect.Effect<any, any, any>
}

/** A server that runs the Effects it is sent. */
export const echo = (init: Effect.Effect<any, any, any> = Effect.void, terminate: any = Effect.void) =>
  GenServer.define<Echo>()({
    init: () => Effect.as(init, { state: undefined }),
    handleCall: {
      pid: () => Effect.map(Process.self, (reply) => ({ reply })),
      run: ({ effect }) => Effect.map(effect, (reply) => ({ reply })),
    },
    handleCast: (effect) => Effect.asVoid(effect),
    terminate: () => terminate,
  }) as GenServer.Definition<Echo, any>

/** The pid that answers to a name, or the reason why none does. */
export const answerer = (name: Process.Name) =>
  Effect.catchTag(
    GenServer.call(GenServer.named<Echo>(name), { _tag: "pid" }, { timeout: Infinity }),
    "ProcessExited",
    ({ reason }) => Effect.succeed(reason._tag),
  )

export const kill = (name: Process.Name) =>
  Effect.tap(Process.resolve(name), (pid) => Process.exit(pid, "kill"))

export const fork = (effect) => Effect.forkChild(effect, { startImmediately: true }) as Effect.Effect<any>

/** Something that only one may hold, such as a port. Letting go of it takes `release`. */
export const exclusive = (release: Effect.Effect<unknown> = Effect.sleep(20)) => {
  let held = false
  return Effect.acquireRelease(
    Effect.suspend(() => (held ? Effect.fail("it is held") : Effect.sync(() => (held = true)))),
    () => Effect.map(release, () => (held = false)),
  )
}
