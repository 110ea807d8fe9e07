import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { expectTypeOf } from "vitest"
import {
  Agent,
  DynamicSupervisor,
  ExitReason,
  GenServer,
  PartitionSupervisor,
  Process,
  ProcessGroup,
  Registry,
  StateMachine,
  Supervisor,
  Task,
} from "boam"

class Db extends Context.Service<Db, { readonly url: string }>()("Db") {}
class Mail extends Context.Service<Mail, { readonly from: string }>()("Mail") {}
class Cache extends Context.Service<Cache, { readonly size: number }>()("Cache") {}
declare const runnable: <A, E>(effect: Effect.Effect<A, E>) => void

interface Counter {
  call: { add(request: { by: number }): number; label(): string }
  cast: "reset"
  info: { _tag: "tick" }
}

const counter = GenServer.define<Counter, number>()({
  init: () => ({ state: 0 }),
  handleCall: {
    add: ({ by }, count) => ({ reply: count + by, state: count + by }),
    label: (_, count) => ({ reply: `${count}`, timeout: "1 second" }),
  },
  handleCast: () => ({ state: 0 }),
  handleInfo: (message, count) =>
    message._tag === "tick" ? { state: count + 1 } : { stop: ExitReason.normal },
})

const stored = GenServer.define<Pick<Counter, "call">, { count: number }>()({
  init: Effect.fn(function* () {
    yield* Process.trapExit()
    yield* Effect.addFinalizer(() => Effect.void)
    const { url } = yield* Db
    if (url === "") return yield* Effect.fail("no url" as const)
    return url === "off" ? "ignore" : { state: { count: 0 } }
  }),
  handleCall: {
    add: Effect.fn(function* ({ by }, { count }) {
      yield* Mail
      return { reply: count + by }
    }),
    label: (_, __, from) => Effect.as(GenServer.reply(from, "later"), { noreply: true }),
  },
})

// Errors, services and ignoring are inferred from the callbacks.
expectTypeOf(GenServer.start(counter)).toEqualTypeOf<
  Effect.Effect<GenServer.Server<Counter>, GenServer.StartFailure>
>()
expectTypeOf(GenServer.make(stored)).toEqualTypeOf<
  Effect.Effect<
    GenServer.Server<Pick<Counter, "call">> | undefined,
    "no url" | GenServer.StartFailure,
    Db | Mail | Scope.Scope
  >
>()

// Each request has its own reply.
declare const server: GenServer.Server<Counter>
expectTypeOf(GenServer.call(server, { _tag: "add", by: 1 })).toEqualTypeOf<
  Effect.Effect<number, GenServer.CallError>
>()
expectTypeOf(GenServer.call(GenServer.named<Counter>("c"), { _tag: "label" })).toEqualTypeOf<
  Effect.Effect<string, GenServer.CallError>
>()
// @ts-expect-error a wrong field
runnable(GenServer.call(server, { _tag: "add", by: "1" }))
// @ts-expect-error a missing field
runnable(GenServer.call(server, { _tag: "add" }))
// @ts-expect-error an unknown request
runnable(GenServer.call(server, { _tag: "double" }))
// @ts-expect-error a name needs a protocol
runnable(GenServer.call("c", { _tag: "label" }))
runnable(GenServer.cast(server, "reset"))
// @ts-expect-error an unknown cast
runnable(GenServer.cast(server, "clear"))
runnable(Process.send(server, { _tag: "tick" }))
// @ts-expect-error an unknown message
runnable(Process.send(server, { _tag: "tock" }))

const define = GenServer.define<{ call: { get(): number } }, number>()
// @ts-expect-error a reply of the wrong type
define({ init: () => ({ state: 0 }), handleCall: { get: () => ({ reply: "1" }) } })
// @ts-expect-error no reply
define({ init: () => ({ state: 0 }), handleCall: { get: () => ({ state: 1 }) } })
// @ts-expect-error a state of the wrong type
define({ init: () => ({ state: "0" }), handleCall: { get: () => ({ reply: 1 }) } })
// @ts-expect-error a missing handler
define({ init: () => ({ state: 0 }), handleCall: {} })
// @ts-expect-error no handleCall
define({ init: () => ({ state: 0 }) })

// A tree needs what its children need, at any depth, and no more.
const Tree = Supervisor.layer({
  strategy: "rest_for_one",
  children: [
    GenServer.childSpec(counter),
    DynamicSupervisor.childSpec({ name: "dynamic" }),
    Supervisor.child(Effect.never),
    Supervisor.child((_self: Process.Self<Process.Exit>) => Process.trapExit()),
    Effect.andThen(Db, Process.self),
    Supervisor.childSpec({ children: [Layer.effectDiscard(Cache), GenServer.childSpec(stored)] }),
  ],
})
expectTypeOf<Layer.Services<typeof Tree>>().toEqualTypeOf<Db | Mail | Cache>()
expectTypeOf<Layer.Services<ReturnType<typeof Supervisor.layer<[]>>>>().toBeNever()
runnable(
  Supervisor.launch(
    Supervisor.layer({ children: [GenServer.childSpec(counter), Supervisor.child(Layer.empty)] }),
  ),
)
// @ts-expect-error Mail and Cache are missing
runnable(Supervisor.launch(Layer.provide(Tree, Layer.succeed(Db, { url: "" }))))
// @ts-expect-error not a strategy
Supervisor.layer({ strategy: "oneForOne", children: [] })
// @ts-expect-error Db and Mail are missing
runnable(DynamicSupervisor.startChild("dynamic", GenServer.childSpec(stored)))

// A started child keeps its type.
const found = DynamicSupervisor.getOrStart("dynamic", GenServer.childSpec(counter, { name: "c" }))
expectTypeOf<Effect.Success<typeof found>>().toEqualTypeOf<GenServer.Server<Counter>>()
runnable(found)
const started = DynamicSupervisor.startChild("dynamic", GenServer.childSpec(counter))
expectTypeOf<Effect.Success<typeof started>>().toEqualTypeOf<GenServer.Server<Counter> | undefined>()

const Rooms = Registry.unique<string>("rooms")
const Topics = Registry.duplicate<string, number, "news">("topics")
Registry.via(Rooms, "lobby")
// @ts-expect-error a key of the wrong type
Registry.via(Rooms, 1)
// @ts-expect-error a duplicate key is no name
Registry.via(Topics, "a")
expectTypeOf(Registry.register(Topics, "a", 1)).toEqualTypeOf<
  Effect.Effect<void, never, Process.Current<"news">>
>()
runnable(Process.run(Registry.register(Rooms, "lobby", undefined)))
// @ts-expect-error it does not accept the registry's messages
runnable(Process.run(Registry.register(Topics, "a", 1)))
// @ts-expect-error it does not accept the group's messages
runnable(ProcessGroup.join(ProcessGroup.named<string>("group"), server))

const awaited = Effect.flatMap(Task.asyncNolink(Effect.as(Db, 1)), (task) => Task.await(task))
expectTypeOf<[Effect.Success<typeof awaited>, Effect.Services<typeof awaited>]>().toEqualTypeOf<
  [number, Db]
>()
// @ts-expect-error only a process can own a linked task
runnable(Task.async(Effect.void))

interface Door {
  call: { code(request: { digits: string }): boolean; tries(): number }
  cast: "slam"
  internal: "log"
  timeout: "relock"
}
type DoorState = { _tag: "locked" } | { _tag: "open"; by: string }

const door = StateMachine.define<Door, DoorState, number>()({
  init: () => Effect.as(Db, { state: { _tag: "locked" as const }, data: 0 }),
  handleEvent: {
    locked: (event, tries) => {
      if (event._tag !== "Call") return { postpone: true }
      if (event.name === "tries") return { reply: StateMachine.reply(event.from, tries) }
      // @ts-expect-error -- The reply to `code` is a boolean.
      StateMachine.reply(event.from, tries)
      return {
        state: { _tag: "open", by: event.request.digits },
        reply: StateMachine.reply(event.from, true),
        stateTimeout: { after: "1 second", message: "relock" },
        insert: [{ _tag: "Internal", message: "log" }],
      }
    },
    open: (event, _, state) => {
      expectTypeOf(state.by).toEqualTypeOf<string>()
      return event._tag === "StateTimeout" ? { state: { _tag: "locked" } } : undefined
    },
  },
  enter: { open: () => Effect.asVoid(Mail) },
})
expectTypeOf(GenServer.childSpec(door)).toEqualTypeOf<
  Supervisor.ChildSpec<Db | Mail, GenServer.Server<Door>>
>()
StateMachine.define<Door, "a" | "b">()({
  init: () => ({ state: "a" }),
  // @ts-expect-error -- Each state needs a handler.
  handleEvent: { a: () => {} },
})
StateMachine.define<Door, "a">()({
  init: () => ({ state: "a" }),
  // @ts-expect-error -- There is no such state.
  handleEvent: () => ({ state: "b" }),
})

const url = Agent.childSpec(Effect.map(Db, (db) => db.url))
expectTypeOf(url).toEqualTypeOf<Supervisor.ChildSpec<Db, Agent.Agent<string>>>()
// @ts-expect-error -- Its state is a string.
void Agent.update(Agent.named<string>("url"), () => 1)
expectTypeOf<Layer.Services<ReturnType<typeof partitioned>>>().toEqualTypeOf<Db>()
const partitioned = () => PartitionSupervisor.layer({ name: "urls", child: () => url })

const watch = Effect.flatMap(Task.asyncNolink(Effect.succeed(1)), Task.monitor)
runnable(Process.spawn((_self: Process.Self<Task.Done<number>>) => watch))
// @ts-expect-error -- Its mailbox does not take the result.
runnable(Process.spawn((_self: Process.Self<Task.Done<string>>) => watch))
