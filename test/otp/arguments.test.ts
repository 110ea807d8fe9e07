// Every public function of the process and OTP modules, with wrong and awkward arguments, in every state.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Schedule from "effect/Schedule"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/testing/TestClock"
import fc from "fast-check"
import { expect, it } from "vitest"
import * as boam from "boam"
import { run, settle } from "../process/support.ts"

const {
  Agent,
  DynamicSupervisor,
  ExitReason,
  GenServer,
  Introspection,
  PartitionSupervisor,
  Process,
  ProcessGroup,
  Registry,
  StateMachine,
  Supervisor,
  Task,
  TaskSupervisor,
} = boam
const modules = {
  Agent,
  DynamicSupervisor,
  ExitReason,
  GenServer,
  Introspection,
  PartitionSupervisor,
  Process,
  ProcessGroup,
  Registry,
  StateMachine,
  Supervisor,
  Task,
  TaskSupervisor,
}

const trap = new Error("thrown by the caller's own value")
const boom = () => {
  throw trap
}
const cyclic: any = {}
cyclic.self = cyclic

const awkward = (): Array<unknown> => [
  undefined,
  null,
  true,
  0,
  -1,
  1.5,
  NaN,
  Infinity,
  1n,
  "",
  "nobody",
  "__proto__",
  Symbol("s"),
  [],
  [null],
  {},
  Object.create(null),
  cyclic,
  new Date(NaN),
  new Map(),
  Promise.resolve(1),
  () => {},
  () => 1,
  boom,
  { _tag: "crash" },
  { toString: boom, [Symbol.iterator]: boom },
  new Proxy({}, { get: boom, has: boom, ownKeys: boom, getPrototypeOf: boom }),
]

const callbacks = {
  init: () => ({ state: 0 }),
  handleCall: (request) =>
    request === "slow" ? Effect.as(Effect.sleep(50), { reply: "ok" }) : { reply: "ok" },
  handleCast: () => {},
  handleInfo: () => {},
}
const server = GenServer.define<any, number>()(callbacks)
const Keys = Registry.unique<any, any>("keys")
const Group = ProcessGroup.named<any>("group")
const slowToStop = Layer.effectDiscard(Effect.addFinalizer(() => Effect.sleep(50)))

const timeout = { timeout: 100 }
const start = { name: "new", timeout: 100, mailboxCapacity: 5 }
const child = {
  id: "new",
  name: "new",
  restart: "temporary",
  shutdown: 10,
  significant: false,
  backoff: Schedule.spaced(1),
}
const tree = {
  name: "new",
  children: [Effect.never],
  strategy: "one_for_all",
  maxRestarts: 1,
  within: 10,
  autoShutdown: "never",
}
const dynamic = { name: "new", maxChildren: 5, maxRestarts: 1, within: 10, perChild: { maxRestarts: 1 } }
const partitioned = { name: "new", child: Effect.never, partitions: 2, strategy: "one_for_one" }
const stream = { maxConcurrency: 2, ordered: true, timeout: 100, shutdown: 10 }
const spec = () => ({ ...Supervisor.child(Effect.never, child as any) })
const work = () => Effect.void
const one = () => 1
const each = (names: string, args) => Object.fromEntries(names.split(" ").map((name) => [name, args]))

/** Right arguments for each function. What would rightly end or change a process is aimed at a spare one. */
const signatures = ({ spare, task, ref, from }) => ({
  Agent: {
    ...each("make start startLink childSpec", [one, start]),
    ...each("get update", ["spare agent", one, timeout]),
    getAndUpdate: ["spare agent", () => [1, 1], timeout],
    cast: ["spare agent", one],
    named: ["agent"],
    stop: ["spare agent", ExitReason.normal, timeout],
  },
  DynamicSupervisor: {
    ...each("make startLink layer childSpec", [dynamic]),
    ...each("startChild getOrStart", ["dynamic", spec()]),
    ...each("whichChildren countChildren", ["dynamic"]),
    terminateChild: ["dynamic", spare],
    stop: ["spare tree", ExitReason.normal],
  },
  ExitReason: { ...each("shutdown crash", ["why"]), ...each("isAbnormal format", [ExitReason.crash("why")]) },
  GenServer: {
    define: [callbacks],
    ...each("make start startLink childSpec", [server, start]),
    named: ["server"],
    call: ["server", "hello", timeout],
    ...each("cast tryCast", ["server", "hello"]),
    reply: [from, 1],
    getState: ["server", timeout],
    stop: ["spare server", ExitReason.normal, timeout],
  },
  Introspection: {},
  PartitionSupervisor: {
    ...each("make startLink layer childSpec", [partitioned]),
    ...each("partitions whichChildren countChildren", ["parts"]),
    via: ["parts", "key"],
    resize: ["parts", 1],
    stop: ["spare tree", ExitReason.normal],
  },
  Process: {
    ...each("spawn spawnLink spawnMonitor run", [Effect.void, { mailboxCapacity: 1 }]),
    ...each("isPid link unlink monitor awaitExit isAlive info whereis", [spare]),
    send: ["server", "hello"],
    trySend: [spare, "hello"],
    sendAfter: ["server", "hello", 10],
    demonitor: [ref, { flush: true }],
    trapExit: [true],
    exit: [spare, ExitReason.shutdown()],
    exitSelf: [ExitReason.normal],
    register: [spare, "new"],
    unregister: ["spare server"],
    resolve: ["server"],
  },
  ProcessGroup: {
    named: ["group"],
    ...each("join leave", [Group, spare]),
    members: [Group],
    broadcast: [Group, "hello"],
  },
  Registry: {
    ...each("unique duplicate", ["new", { listeners: ["server"], meta: { a: 1 } }]),
    ...each("via register putMeta", [Keys, "key", 1]),
    ...each("lookup meta deleteMeta", [Keys, "key"]),
    ...each("entries count", [Keys]),
    unregister: [Keys, "key", { match: one }],
    updateValue: [Keys, "key", one],
    dispatch: [Keys, "agent", work],
    keys: [Keys, spare],
  },
  StateMachine: {
    define: [{ init: () => ({ state: "a" }), handleEvent: { a: () => {} }, enter: () => {} }],
    reply: [from, 1],
  },
  Supervisor: {
    ...each("make startLink layer childSpec", [tree]),
    launch: [Layer.empty],
    child: [Effect.never, child],
    startChild: ["root", spec()],
    ...each("terminateChild restartChild deleteChild", ["root", "spare"]),
    ...each("whichChildren countChildren", ["root"]),
    stop: ["spare tree", ExitReason.normal],
  },
  Task: {
    ...each("async asyncNolink", [Effect.void]),
    ...each("await yield", [task, timeout]),
    ...each("ignore monitor", [task]),
    ...each("shutdown shutdownOutcome", [task, 10]),
    completed: [1],
    awaitMany: [[task], timeout],
    yieldMany: [[task], { timeout: 10, limit: 1, onTimeout: "ignore" }],
    asyncStream: [[1, 2], work, stream],
  },
  TaskSupervisor: {
    ...each("make startLink layer childSpec", [dynamic]),
    ...each("async asyncNolink", ["tasks", Effect.void, { shutdown: 10 }]),
    startChild: ["tasks", Effect.void, { restart: "temporary", shutdown: 10 }],
    ...each("asyncStream asyncStreamNolink", ["tasks", [1, 2], work, stream]),
  },
})

const functions = Object.entries(modules).flatMap(([module, members]) =>
  Object.keys(members)
    .filter((name) => typeof members[name] === "function" && !Effect.isEffect(members[name]))
    .map((name) => [module, name]),
)

/** These wait for something that never happens here, when nothing is wrong with their arguments. */
const mayWait = new Set(["Process.awaitExit", "Supervisor.launch"])

/** Uses whatever a function gave, since some of them check nothing until then. */
const use = (result) => {
  if (Effect.isEffect(result)) return result
  if (Stream.isStream(result)) return Stream.runDrain(result)
  if (Layer.isLayer(result)) return Layer.build(result)
  return Effect.isEffect(result?.start) ? DynamicSupervisor.startChild("spare tree", result) : Effect.void
}

/** Replaces one argument, or one field of one, or makes reading that field throw. */
const spoil = (right: Array<any>, pick) => {
  const args = [...right]
  const at = pick(args.map((_, index) => index))
  const fields = args[at]?.constructor === Object || Array.isArray(args[at]) ? Object.keys(args[at]) : []
  const [field, value] = [pick([undefined, ...fields]), pick(awkward())]
  if (field === undefined) args[at] = value
  else {
    const copy = Array.isArray(args[at]) ? [...args[at]] : { ...args[at] }
    args[at] = Object.defineProperty(copy, field, pick([{ value }, { value }, { value }, { get: boom }]))
  }
  return { args, where: `argument ${at + 1}${field ? `.${field}` : ""}` }
}

const states = {
  idle: () => Effect.void,
  queued: () =>
    Effect.forkDetach(
      Effect.all(
        [
          GenServer.call<any, any>("server" as any, "slow" as any),
          ...["dynamic", "tasks"].map((name) =>
            DynamicSupervisor.startChild(name, Layer.effectDiscard(Effect.sleep(50))),
          ),
          Supervisor.startChild("root", Layer.effectDiscard(Effect.sleep(50))),
        ],
        { concurrency: "unbounded" },
      ),
      { startImmediately: true },
    ),
  restarting: () => Effect.flatMap(Process.resolve("root"), (root) => Process.exit(root, "kill")),
  stopping: () => Effect.forkDetach(Supervisor.stop("root"), { startImmediately: true }),
}

const attempt = function* (module: string, name: string, state: string, pick) {
  const children = [
    GenServer.childSpec(server, { name: "server" }),
    Agent.childSpec(one, { name: Registry.via(Keys, "agent") }),
    DynamicSupervisor.childSpec({ name: "dynamic" }),
    TaskSupervisor.childSpec({ name: "tasks" }),
    PartitionSupervisor.childSpec({ name: "parts", partitions: 2, child: Effect.never }),
    Supervisor.child(slowToStop, { id: "spare" }),
  ]
  const scope = yield* Scope.make()
  let from
  const keepsFrom = GenServer.define<any>()({
    ...callbacks,
    handleCall: (_, __, given) => ((from = given), { reply: 1 }),
  } as any)
  const top = yield* Effect.all([
    Supervisor.make({
      children: [Supervisor.childSpec({ name: "root", backoff: Schedule.spaced(50), children })],
    }),
    DynamicSupervisor.make({ name: "spare tree", perChild: {} }),
    Agent.make(one, { name: "spare agent" }),
    Effect.tap(GenServer.make(keepsFrom, { name: "spare server" }), (pid: any) =>
      GenServer.call<any, any>(pid, {} as any),
    ),
  ]).pipe(
    Scope.provide(scope),
    Effect.map(([first]) => first),
  )
  const [spare, task] = [yield* Process.spawn(Effect.never), yield* Task.asyncNolink(Effect.sleep(20))]
  yield* Effect.andThen(states[state](), settle)

  let label = ""
  const call = Effect.flatMap(Process.monitor(spare), (ref) => {
    const { args, where } = spoil(signatures({ spare, task, ref, from })[module][name], pick)
    label = `${module}.${name}, ${where}, while ${state}`
    const fn = modules[module][name]
    const result = name === "define" ? GenServer.make(fn()(...args)) : fn(...args)
    return Effect.as(name === "completed" || module === "ExitReason" ? Effect.void : use(result), "returned")
  })
  let cleanedUp = false
  const caller = yield* Effect.forkDetach(
    Process.run(
      Effect.ensuring(
        call,
        Effect.sync(() => (cleanedUp = true)),
      ) as any,
    ),
  )
  yield* TestClock.adjust("10 seconds")

  const exit = caller.pollUnsafe()
  if (!mayWait.has(`${module}.${name}`))
    expect([exit !== undefined, cleanedUp], `${label} ends`).toEqual([true, true])
  if (exit !== undefined && Exit.hasDies(exit)) {
    const defect: any = Cause.squash(exit.cause)
    // A TypeError of the engine's own, such as "x is not a function", does not name the cause.
    const isClear =
      defect === trap ||
      (defect instanceof TypeError &&
        /must be|has no option|takes its options|Not a valid effect: the body|needs /.test(defect.message))
    expect(isClear, `${label} died of ${String(defect?.stack ?? defect)}`).toBe(true)
  }

  const good = Effect.all([
    GenServer.call<any, any>("server" as any, "hello" as any),
    Agent.get(Agent.named(Registry.via(Keys, "agent")), one),
    Effect.flatMap(TaskSupervisor.asyncNolink("tasks", Effect.succeed(2)), Task.await),
    Effect.map(DynamicSupervisor.startChild("dynamic", Effect.never), Process.isPid),
    Effect.map(Supervisor.whichChildren(top), ([root]) => root.restarts),
  ])
  const next = yield* Effect.forkDetach(Effect.ensuring(good, Scope.close(scope, Exit.void)))
  yield* TestClock.adjust("10 seconds")
  const restarts = state === "restarting" || state === "stopping" ? 1 : 0
  expect(next.pollUnsafe(), `after ${label}`).toEqual(Exit.succeed(["ok", 1, 2, true, restarts]))
  caller.interruptUnsafe()
}

it("the table has every public function", () => {
  const table = signatures({} as any)
  const listed = Object.keys(table).flatMap((module) =>
    Object.keys(table[module]).map((name) => `${module}.${name}`),
  )
  expect(listed.toSorted()).toEqual(functions.map((path) => path.join(".")).toSorted())
})

it.each(functions)("%s.%s fails alone, and the next good call answers", async (module, name) => {
  const seed =
    Number(process.env.CHAOS_SEED ?? 1) * 1000 + functions.findIndex(([m, n]) => m === module && n === name)
  const rolls = fc.sample(fc.infiniteStream(fc.noBias(fc.nat(2 ** 20))), { seed, numRuns: 1 })[0]
  const pick = (options) => options[rolls.next().value % options.length]
  for (let round = 0; round < Number(process.env.ARGUMENT_ROUNDS ?? 2); round++)
    for (const state of Object.keys(states)) await run(() => attempt(module, name, state, pick))
})
