import { ExitReason, GenServer, Process, Supervisor } from "boam"
import { Singleton } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import { expect, test } from "vitest"
import { node } from "./support.ts"

/** A node with a tree of these singletons. `note` puts an event where `next` takes it. */
const tree = (make: (note) => Array<any>) => {
  const events = Effect.runSync(Queue.unbounded<any>())
  const children = make((event) => Queue.offer(events, event)).map(Singleton.childSpec)
  const { run, stop } = node(Supervisor.layer({ children, maxRestarts: 1 }))
  return { run, stop, next: () => run(Queue.take(events)), left: () => Effect.runSync(Queue.clear(events)) }
}

const worker = (note, label) =>
  Supervisor.child(
    Effect.flatMap(Process.self, (pid) => note({ label, pid })).pipe(
      Effect.andThen(Effect.never),
      Effect.ensuring(note("stopped")),
    ),
  )

test("a singleton is restarted with a higher epoch, until its supervisor gives up", async () => {
  const { run, next } = tree((note) => [{ name: "only", start: ({ epoch }) => worker(note, epoch) }])
  const first = await next()
  await run(Process.exit(first.pid, "kill"))
  expect(await next()).toBe("stopped")
  const second = await next()
  expect(second.label).toBeGreaterThan(first.label)
  await run(Process.exit(second.pid, "kill"))
  expect((await run(Supervisor.Supervisor.use(Process.awaitExit)))._tag).toBe("shutdown")
})

test("it stops before its node does", async () => {
  const { next, stop, left } = tree((note) => [{ name: "only", start: () => worker(note, 1) }])
  await next()
  await stop()
  expect(left()).toEqual(["stopped"])
})

test("of two with one name on a node, the second runs when the first has ended", async () => {
  const { run, next } = tree((note) =>
    ["a", "b"].map((id) => ({ name: "only", id, restart: "transient", start: () => worker(note, id) })),
  )
  const first = await next()
  await run(Process.exit(first.pid, ExitReason.shutdown()))
  expect([first.label, await next(), (await next()).label]).toEqual(["a", "stopped", "b"])
})

test("its child can be a server with a name", async () => {
  const server = (note) =>
    GenServer.define<any, number>()({ init: () => Effect.as(note("up"), { state: 7 }) } as any)
  const { run, next } = tree((note) => [
    { name: "only", start: () => GenServer.childSpec(server(note), { name: "local" }) },
  ])
  await next()
  expect(await run(GenServer.getState(GenServer.named("local")))).toBe(7)
})

test("a start that gives no child spec is a crash", async () => {
  const { run } = tree(() => [{ name: "only", start: () => undefined }])
  const reason = await run(Supervisor.Supervisor.use(Process.awaitExit))
  expect(ExitReason.format(reason)).toContain("shutdown")
})

test.for<[any, RegExp]>([
  [{ start: () => {} }, /name must be/],
  [{ name: "a" }, /start must be/],
  [{ name: "a", start: () => {}, shutdown: 1 }, /no option "shutdown"/],
])("%j is refused", ([options, message]) => {
  expect(() => Singleton.childSpec(options)).toThrow(message)
})
