import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Schedule from "effect/Schedule"
import * as Scope from "effect/Scope"
import * as TestClock from "effect/testing/TestClock"
import fc from "fast-check"
import { expect, it } from "vitest"
import {
  DynamicSupervisor,
  ExitReason,
  GenServer,
  Introspection,
  Process,
  ProcessGroup,
  Registry,
  Supervisor,
} from "boam"
import { run } from "../process/support.ts"

const Keys = Registry.unique<string>("keys")
const Everyone = ProcessGroup.named<any>("everyone")

/** What a run has done, to be balanced at its end. */
class Chaos {
  releases: Array<number> = []
  outcomes: Array<Array<unknown>> = []
  names: Array<Process.Name> = []
  supervisors: Array<string> = []
  dynamics: Array<string> = []
  bystander!: Process.Pid<any>
  rolls: Iterator<number>

  constructor(rolls: Iterator<number>) {
    this.rolls = rolls
  }

  pick = <A>(...options: Array<A>): A => options[this.rolls.next().value % options.length]

  /** Nothing, a turn of the event loop, or some time: the moments at which faults land. */
  pause = Effect.suspend(() =>
    this.pick(Effect.void, Effect.void, Effect.yieldNow, Effect.sleep(this.pick(1, 3, 20))),
  )

  sometimesFail = Effect.suspend(() =>
    this.pick<any>(...Array(14).fill(Effect.void), Effect.fail("refused"), Effect.die("bug")),
  )

  /** Takes one of everything that a process can leave behind. */
  setUp = Effect.gen({ self: this }, function* () {
    const self: any = yield* Process.self
    yield* Effect.acquireRelease(
      Effect.sync(() => this.releases.push(0) - 1),
      (index) => Effect.map(this.pause, () => this.releases[index]++),
    )
    yield* Process.monitor(this.bystander)
    yield* Process.send(this.bystander, self)
    yield* Process.spawnLink(Effect.andThen(Process.trapExit(), Process.awaitExit(self)))
    yield* Process.sendAfter(self, "never", "1 day")
    yield* ProcessGroup.join(Everyone, self)
    yield* this.pause
    yield* this.sometimesFail
  })

  call(name = this.pick(...this.names)) {
    return Effect.suspend(() => {
      const outcomes: Array<unknown> = []
      const token = this.outcomes.push(outcomes)
      const timeout = this.pick(2, 50, Infinity)
      return GenServer.call<any, any>(name as any, { token }, { timeout }).pipe(
        Effect.onExit((exit) =>
          Effect.sync(() => outcomes.push(exit._tag === "Success" ? exit.value === token : true)),
        ),
        Effect.ignore,
      )
    })
  }

  server(options, name: Process.Name) {
    this.names.push(name)
    const work = Effect.andThen(this.pause, this.sometimesFail)
    const definition = GenServer.define<any>()({
      init: () =>
        Effect.as(Effect.andThen(Process.trapExit(this.pick(true, false)), this.setUp), { state: undefined }),
      handleCall: ({ token }) => this.pick<any>({ reply: token }, Effect.as(work, { reply: token })),
      handleInfo: () => {},
      terminate: () => work,
    })
    return GenServer.childSpec(definition, { ...options, name, mailboxCapacity: this.pick(1, undefined) })
  }

  childOptions() {
    return {
      restart: this.pick("permanent", "permanent", "transient", "temporary"),
      shutdown: this.pick(2, 100, "brutal_kill", "infinity"),
      backoff: this.pick(undefined, undefined, Schedule.spaced(5), Schedule.recurs(2)),
    } as any
  }

  tree(id: string, depth: number) {
    this.supervisors.push(id)
    const children = ["a", "b", "c", "d"]
      .slice(this.pick(0, 1, 2))
      .map((letter) => this.child(id + letter, depth))
    const strategy = this.pick("one_for_one", "one_for_all", "rest_for_one")
    return { name: id, strategy, maxRestarts: this.pick(1, 5, 20), within: 30, children } as any
  }

  child(id: string, depth: number) {
    const options = { ...this.childOptions(), id }
    switch (this.pick("server", "server", "via", "effect", "layer", "dynamic", "tree", "tree")) {
      case "effect":
        return Supervisor.child(
          Effect.andThen(
            this.setUp,
            Effect.andThen(
              Effect.suspend(() => this.call()),
              Effect.never,
            ),
          ),
          options,
        )
      case "layer":
        return Supervisor.child(Layer.effectDiscard(this.setUp), options)
      case "dynamic":
        this.dynamics.push(id)
        return DynamicSupervisor.childSpec({ ...options, name: id })
      case "via":
        return this.server(options, Registry.via(Keys, id))
      case "tree":
        if (depth > 0) return Supervisor.childSpec({ ...options, ...this.tree(id, depth - 1) })
    }
    return this.server(options, id)
  }

  act(): Effect.Effect<unknown, unknown, any> {
    const supervisor = this.pick(...this.supervisors)
    const child = supervisor + this.pick("a", "b", "c", "d")
    const tenant = () => this.server(this.childOptions(), Registry.via(Keys, this.pick("t1", "t2")))
    const signal = (reason) =>
      Effect.flatMap(Process.list, (pids) => {
        // The oldest is the bystander. The root is mostly spared, or little else would get tested.
        const victims = pids.slice(this.pick(1, 2, 2, 2, 2, 2, 2, 2))
        return victims.length === 0 ? Effect.void : Process.exit(this.pick(...victims), reason)
      })
    return this.pick<() => Effect.Effect<unknown, unknown, any>>(
      () => this.call(),
      () => this.call(),
      () => Effect.timeout(this.call(), 2),
      () => signal("kill"),
      () => signal("kill"),
      () => signal(this.pick(ExitReason.crash("boom"), ExitReason.shutdown())),
      () => Supervisor.terminateChild(supervisor, child),
      () => Supervisor.restartChild(supervisor, child),
      () => Supervisor.startChild(supervisor, this.server(this.childOptions(), `extra${this.names.length}`)),
      () => DynamicSupervisor.getOrStart(this.pick("absent", ...this.dynamics), tenant()),
    )()
  }
}

const play = function* (rolls: Iterator<number>) {
  const chaos = new Chaos(rolls)
  chaos.names.push("absent")
  // It links to, and monitors, every worker, and outlives them all.
  chaos.bystander = yield* Process.spawn((self: Process.Self<any>) =>
    Effect.andThen(
      Process.trapExit(),
      Effect.forever(
        Effect.flatMap(self.receive(), (pid) =>
          Process.isPid(pid) ? Effect.all([Process.link(pid), Process.monitor(pid)]) : Effect.void,
        ),
        { disableYield: true },
      ),
    ),
  )
  const actions: Array<any> = []
  const begin = (effect) =>
    Effect.map(Effect.forkDetach(effect, { startImmediately: true }), (fiber) => actions.push(fiber))
  const scope = yield* Scope.make()
  yield* begin(Effect.retry(Scope.provide(Supervisor.make(chaos.tree("r", 2)), scope), { times: 3 }))
  const closeAt = chaos.pick(3, 25, 35)
  for (let step = 0; step < 40; step++) {
    if (step === closeAt) yield* begin(Scope.close(scope, Exit.void))
    yield* begin(chaos.act())
    yield* chaos.pick<any>(Effect.void, Effect.yieldNow, TestClock.adjust(chaos.pick(1, 5, 40)))
  }
  yield* TestClock.adjust("1 minute")

  const exits = actions.map((fiber) => fiber.pollUnsafe())
  expect(exits.filter((exit) => exit === undefined || Exit.hasDies(exit))).toEqual([])
  expect((yield* Introspection.snapshot).map(({ pid, name }) => name ?? pid)).toEqual([chaos.bystander])
  expect(yield* Process.info(chaos.bystander)).toMatchObject({ links: [], monitors: [], monitoredBy: [] })
  expect([yield* Process.registered, yield* Registry.count(Keys), yield* ProcessGroup.whichGroups]).toEqual([
    [],
    0,
    [],
  ])
  for (const name of [...chaos.names, ...chaos.supervisors]) {
    expect(
      (yield* Effect.forkChild(Process.resolve(name), { startImmediately: true })).pollUnsafe()?._tag,
    ).toBe("Failure")
  }
  expect(((yield* Clock.Clock) as TestClock.TestClock).stateUnsafe().sleeps).toEqual([])
  expect(chaos.releases).toEqual(chaos.releases.map(() => 1))
  expect(chaos.outcomes).toEqual(chaos.outcomes.map(() => [true]))
  return chaos.releases.length
}

it("leaves nothing behind, whatever is killed whenever", async () => {
  let workers = 0
  const numRuns = Number(process.env.CHAOS_RUNS ?? 150)
  await fc.assert(
    fc.asyncProperty(fc.infiniteStream(fc.noBias(fc.nat(2 ** 20)), { noHistory: true }), async (rolls) => {
      workers += await run(() => play(rolls))
    }),
    { seed: Number(process.env.CHAOS_SEED ?? 1), numRuns, endOnFailure: true },
  )
  expect(workers).toBeGreaterThan(numRuns * 5)
})
