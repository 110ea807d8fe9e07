// A program for launch.test.ts. It prints "ready" at the moment that its arguments name, and waits for SIGTERM.
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import { GenServer, Process, Runtime, RuntimePool, Supervisor } from "boam"

const [launch, moment] = process.argv.slice(2)
const say = (text) => Effect.sync(() => console.log(text))
const closes = (name) => Effect.addFinalizer(() => Effect.andThen(Effect.sleep(30), say(`${name} closed`)))

let starts = 0
const last = GenServer.define()({
  init: Effect.fnUntraced(function* () {
    yield* closes("last")
    if (moment === "restart" && ++starts === 1) return { state: 0, continue: "crash" }
    yield* say("ready")
    return moment === "rest" ? { state: 0 } : yield* Effect.never
  }),
  handleContinue: () => Effect.die("bug"),
})

const checksGuests = Effect.addFinalizer(() =>
  Effect.flatMap(
    Effect.flatMap(Process.list, (pids) => Effect.forEach(pids, Process.info)),
    (all) =>
      say(
        `runtime and pool are ${all.some(({ kind }) => kind === "runtime" || kind === "pool") ? "alive" : "gone"}`,
      ),
  ),
)

const Tree = Supervisor.layer({
  children: [
    Layer.effectDiscard(closes("first")),
    Supervisor.child(Layer.effectDiscard(Effect.addFinalizer(() => Effect.never)), { shutdown: 50 }),
    Layer.effectDiscard(checksGuests),
    Runtime.childSpec(),
    RuntimePool.childSpec({ size: 1 }),
    Supervisor.childSpec({ children: [GenServer.childSpec(last)] }),
  ],
})

const App = Tree.pipe(Layer.provide(Layer.effectDiscard(closes("db"))), Layer.provide(Logger.layer([])))
NodeRuntime.runMain(launch === "Layer.launch" ? Layer.launch(App) : Supervisor.launch(App))
