// The chaos of chaos.test.ts, for children that hold things. Time is virtual, so the bounds are exact.
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Schedule from "effect/Schedule"
import * as TestClock from "effect/testing/TestClock"
import fc from "fast-check"
import { expect, it } from "vitest"
import { DynamicSupervisor, ExitReason, GenServer, Process, Supervisor } from "boam"
import { run } from "../process/support.ts"

const shutdown = 100
/** A worker's and its helper's `terminate` and finalizers each take at most this, so all fit in `shutdown`. */
const slowest = 20

/** One incarnation of a worker. */
interface Worker {
  id: string
  /** When one of its finalizers began to hang. */
  hungAt?: number
}

class Chaos {
  held = new Map<string, Worker>()
  faults: Array<string> = []
  counts = { acquired: 0, hung: 0, orderChecks: 0 }
  supervisors: Array<string> = []
  dynamics: Array<string> = []
  workers: Array<string> = []
  /** These are stopped out of turn, on request. */
  singledOut = new Set<string>()
  hung = new Set<Process.Pid>()
  rolls: Iterator<number>
  now: () => number

  constructor(rolls: Iterator<number>, clock: Clock.Clock) {
    this.rolls = rolls
    this.now = () => clock.currentTimeMillisUnsafe()
  }

  pick = <A>(...options: Array<A>): A => options[this.rolls.next().value % options.length]
  rarely = (effect) => Effect.suspend(() => this.pick<any>(effect, ...Array(19).fill(Effect.void)))
  /** It never merely yields, since the test clock could move on meanwhile. */
  pause = Effect.suspend(() => this.pick(Effect.void, Effect.sleep(this.pick(1, 5, slowest))))

  /** Those that still hold something, though they have not yet hung for as long as they must be waited for. */
  holders = (match: (key: string) => boolean) =>
    [...this.held]
      .filter(
        ([key, { hungAt }]) =>
          match(key) && !(hungAt !== undefined && this.now() - hungAt >= shutdown - 3 * slowest),
      )
      .map(([key]) => key)

  hold(key: string, worker: Worker) {
    const hang = Effect.flatMap(Process.self, (self) => {
      worker.hungAt ??= this.now()
      if (key.endsWith("/helper")) this.hung.add(self)
      this.counts.hung++
      return Effect.never
    })
    return Effect.acquireRelease(
      Effect.sync(() => {
        if (this.holders((other) => other === key).length > 0) this.faults.push(`${key} is held twice`)
        this.held.set(key, worker)
        this.counts.acquired++
      }),
      () =>
        this.rarely(hang).pipe(
          Effect.andThen(this.pause),
          Effect.map(() => this.held.get(key) === worker && this.held.delete(key)),
          Effect.andThen(this.rarely(Effect.die("a finalizer's bug"))),
        ),
    )
  }

  /** When a supervisor stops a child, those that it started later must have let go. */
  checkOrder({ id }: Worker, reason: ExitReason.ExitReason) {
    const bySupervisor = reason._tag === "shutdown" && reason.detail === undefined
    if (!bySupervisor || this.singledOut.has(id) || id.includes(":")) return
    this.counts.orderChecks++
    const [parent, letter] = [id.slice(0, -1), id.at(-1)!]
    for (const key of this.holders((other) => other.startsWith(parent) && other[parent.length] > letter))
      this.faults.push(`${id} was stopped before ${key}`)
  }

  server(init, terminate: (reason) => unknown = () => {}) {
    const traps = Effect.suspend(() => Process.trapExit(this.pick(true, false)))
    return GenServer.define<any>()({
      init: () => Effect.as(Effect.andThen(traps, init), { state: undefined }),
      handleCast: () => Effect.die("bug"),
      handleInfo: ({ reason }) => ({ stop: ExitReason.crash(reason) }),
      terminate: (reason) => (terminate(reason), Effect.asVoid(this.pause)),
    })
  }

  worker(id: string, options) {
    this.workers.push(id)
    const setUp = Effect.gen({ self: this }, function* () {
      const worker: Worker = { id }
      const self = yield* Process.self
      yield* this.hold(id, worker)
      const helps = this.hold(`${id}/helper`, worker)
      yield* this.pick<any>(
        Effect.void,
        Process.spawnLink(Effect.andThen(helps, Effect.never)),
        GenServer.startLink(this.server(helps)),
      )
      yield* Effect.andThen(
        this.pause,
        this.rarely(this.pick(Effect.fail("refused"), Effect.die("bug"), Effect.sleep("1 second"))),
      )
      yield* Effect.addFinalizer(() =>
        Effect.flatMap(Process.isAlive(self), (alive) =>
          alive
            ? Effect.void
            : Effect.map(Process.awaitExit(self), (reason) => this.checkOrder(worker, reason)),
        ),
      )
    })
    const all = { ...options, name: id, shutdown }
    if (this.pick(true, false, false)) return Supervisor.child(Layer.effectDiscard(setUp), all)
    return GenServer.childSpec(
      this.server(setUp, (reason) => this.checkOrder({ id }, reason)),
      all,
    )
  }

  childOptions = (): any => ({
    restart: this.pick("permanent", "permanent", "permanent", "transient", "temporary"),
    backoff: this.pick(undefined, undefined, Schedule.spaced(5)),
  })

  tree(id: string, depth: number): any {
    this.supervisors.push(id)
    const children = ["a", "b", "c"].slice(this.pick(0, 0, 1)).map((letter) => {
      const [name, kind] = [id + letter, this.pick("worker", "worker", "worker", "tree", "dynamic")]
      if (kind === "tree" && depth > 0)
        return Supervisor.childSpec({ ...this.childOptions(), ...this.tree(name, depth - 1) })
      if (kind !== "dynamic") return this.worker(name, this.childOptions())
      this.dynamics.push(name)
      return DynamicSupervisor.childSpec({ name, perChild: this.pick(undefined, { maxRestarts: 1 }) })
    })
    const strategy = this.pick("one_for_one", "one_for_all", "rest_for_one")
    return { name: id, strategy, maxRestarts: this.pick(2, 20), within: 100, children }
  }

  act(): Effect.Effect<unknown, unknown, any> {
    const signal = (reason) =>
      Effect.flatMap(Process.list, (pids) => {
        // The root is mostly spared, or little else would get tested.
        const victims = pids.slice(this.pick(0, ...Array(9).fill(1)))
        return victims.length === 0 ? Effect.void : Process.exit(this.pick(...victims), reason)
      })
    const supervisor = this.pick(...this.supervisors)
    const child = supervisor + this.pick("a", "b", "c")
    const dynamic = this.pick("absent", ...this.dynamics)
    return this.pick<() => Effect.Effect<unknown, unknown, any>>(
      () => signal("kill"),
      () => signal(this.pick(ExitReason.crash("boom"), ExitReason.shutdown("chaos"))),
      () => Effect.ignoreCause(GenServer.cast<any>(this.pick<any>("absent", ...this.workers), "crash")),
      () => (this.singledOut.add(child), Supervisor.terminateChild(supervisor, child)),
      () => Supervisor.restartChild(supervisor, child),
      () =>
        DynamicSupervisor.getOrStart(
          dynamic,
          this.worker(`${dynamic}:${this.pick(1, 2)}`, this.childOptions()),
        ),
      () => Effect.void,
    )()
  }
}

const play = function* (rolls: Iterator<number>) {
  const chaos = new Chaos(rolls, yield* Clock.Clock)
  const fibers: Array<Fiber.Fiber<unknown, unknown>> = []
  const begin = (effect) =>
    Effect.tap(Effect.forkDetach(effect, { startImmediately: true }), (fiber) =>
      Effect.sync(() => fibers.push(fiber)),
    )
  const database = Layer.effectDiscard(
    Effect.addFinalizer(() =>
      Effect.sync(() =>
        chaos.faults.push(...chaos.holders(() => true).map((key) => `the layer closed before ${key}`)),
      ),
    ),
  )
  const program = Supervisor.launch(Layer.provide(Supervisor.layer(chaos.tree("r", 2)), database))
  let main
  for (let step = 0; step < 60; step++) {
    if (main === undefined || main.pollUnsafe() !== undefined) main = yield* begin(program)
    const action = yield* begin(chaos.act())
    yield* chaos.pick<any>(Effect.void, Effect.yieldNow, TestClock.adjust(chaos.pick(1, 5, 40, 150)))
    if (chaos.pick(true, false, false)) action.interruptUnsafe()
    if (chaos.pick(true, ...Array(14).fill(false))) main.interruptUnsafe()
  }
  main.interruptUnsafe()
  // Each worker in turn may use up its shutdown time, and so may its helper.
  yield* TestClock.adjust(2 * shutdown * (new Set(chaos.workers).size + 1))

  // Nothing ends a helper that hangs in its own finalizer, since it has no supervisor.
  const left = (yield* Process.list).filter((pid) => !chaos.hung.has(pid))
  expect(chaos.faults).toEqual([])
  expect(fibers.filter((fiber) => fiber.pollUnsafe() === undefined)).toHaveLength(0)
  expect([left, yield* Process.registered]).toEqual([[], []])
  return chaos.counts
}

it("nothing is held twice, and all is released in order, whatever ends or is interrupted whenever", async () => {
  const totals = { acquired: 0, hung: 0, orderChecks: 0 }
  const numRuns = Number(process.env.CHAOS_RUNS ?? 100)
  await fc.assert(
    fc.asyncProperty(fc.infiniteStream(fc.noBias(fc.nat(2 ** 20)), { noHistory: true }), async (rolls) => {
      const counts = await run(() => play(rolls))
      for (const key in totals) totals[key] += counts[key]
    }),
    { seed: Number(process.env.CHAOS_SEED ?? 1), numRuns, endOnFailure: true },
  )
  expect(totals.acquired).toBeGreaterThan(numRuns * 10)
  expect(totals.orderChecks).toBeGreaterThan(numRuns * 2)
  expect(totals.hung).toBeGreaterThan(numRuns / 2)
})
