// One runtime for each tenant: started on its first call, found by key, and stopped when it is idle.
// A tenant that keeps crashing is dropped, and the others never notice.
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { DynamicSupervisor, Registry, Runtime } from "boam"
import { Effect, RcMap } from "effect"
import { z } from "zod"

const Tenants = Registry.unique<string>("tenants")
const prelude = "let visits = 0; const visit = () => ++visits"

const program = Effect.gen(function* () {
  // Without `perChild` the tenants would share one restart budget, and one of them could use it up.
  const supervisor = yield* DynamicSupervisor.make({
    maxChildren: 1000,
    perChild: { maxRestarts: 3, within: "1 minute" },
  })

  const stop = Effect.fn(function* (tenant: string) {
    for (const { pid } of yield* Registry.lookup(Tenants, tenant))
      yield* Effect.ignore(DynamicSupervisor.terminateChild(supervisor, pid))
    yield* Effect.log(`stopped ${tenant}`)
  })

  // The map counts who is using each tenant, and releases one that nobody has used for a while.
  const inUse = yield* RcMap.make({
    idleTimeToLive: "500 millis",
    lookup: Effect.fn(function* (tenant: string) {
      const name = Registry.via(Tenants, tenant)
      const started = DynamicSupervisor.getOrStart(supervisor, Runtime.childSpec({ name, prelude }))
      yield* Effect.acquireRelease(started, () => stop(tenant))
      yield* Effect.log(`started ${tenant}`)
      // By name, so that calls follow the runtime through its restarts.
      return Runtime.named(name)
    }),
  })

  const visit = Effect.fn(function* (tenant: string) {
    const js = yield* RcMap.get(inUse, tenant)
    yield* Effect.log(`${tenant}: visit ${yield* js.call("visit", [], { schema: z.number() })}`)
  }, Effect.scoped)

  yield* Effect.forEach(["acme", "globex", "acme", "acme"], visit, { concurrency: "unbounded" })

  // Three times it is restarted, and the fourth time dropped. It stays so until it has been idle.
  yield* Effect.scoped(
    Effect.gen(function* () {
      // Held, so that acme does not go idle meanwhile.
      yield* RcMap.get(inUse, "acme")
      const initech = yield* RcMap.get(inUse, "initech")
      for (let attempt = 1; attempt <= 5; attempt++) {
        const error = yield* Effect.flip(initech.eval("for (;;);", { timeout: "50 millis" }))
        yield* Effect.log(`initech: ${error.message}`)
      }
      yield* visit("acme")
    }),
  )

  yield* Effect.sleep("1 second")
  yield* Effect.log(`${(yield* DynamicSupervisor.countChildren(supervisor)).active} runtimes are left`)
  yield* visit("acme")
})

NodeRuntime.runMain(Effect.scoped(program))
