import {
  GenServer,
  GuestServer,
  type LimitExceeded,
  Process,
  type StartError,
  Supervisor,
  type ValueError,
} from "boam"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { expectTypeOf } from "vitest"
import { z } from "zod"

class Catalog extends Context.Service<Catalog, { readonly size: number }>()("Catalog") {}

const source = "export const init = () => ({ state: 0 })"
const schemas = {
  call: {
    add: { request: z.object({ by: z.number(), note: z.string().default("") }), reply: z.number() },
    label: { request: z.object({}), reply: z.number().transform(String) },
    any: {},
  },
  cast: z.literal("clear"),
  info: z.object({ tick: z.number() }),
}
type Counter = GuestServer.Protocol<typeof schemas>

// The schemas give the protocol, and the handlers the requirements.
const exports = { size: () => Effect.map(Catalog, ({ size }) => size) }
expectTypeOf(GuestServer.make({ source, schemas, exports })).toEqualTypeOf<
  Effect.Effect<GenServer.Server<Counter>, StartError, Scope.Scope | Catalog>
>()
expectTypeOf(GuestServer.start({ source, schemas })).toEqualTypeOf<
  Effect.Effect<GenServer.Server<Counter>, StartError>
>()
expectTypeOf<Effect.Services<ReturnType<typeof linked>>>().toEqualTypeOf<Process.Current>()
const linked = () => GuestServer.startLink({ source })
const tree = Supervisor.layer({
  children: [GuestServer.childSpec({ source, exports, name: "counter", restart: "transient" })],
})
expectTypeOf<Layer.Services<typeof tree>>().toEqualTypeOf<Catalog>()

declare const pid: GenServer.Server<Counter>
const counter = GenServer.named<Counter>("counter")
expectTypeOf(GenServer.call(counter, { _tag: "add", by: 1 })).toEqualTypeOf<
  Effect.Effect<number, GenServer.CallError>
>()
expectTypeOf(GuestServer.call(pid, { _tag: "label" })).toEqualTypeOf<
  Effect.Effect<string, GenServer.CallError | ValueError | LimitExceeded>
>()
expectTypeOf(GenServer.call(pid, { _tag: "any", field: 1 })).toEqualTypeOf<
  Effect.Effect<unknown, GenServer.CallError>
>()
expectTypeOf(GuestServer.getState(pid, { schema: z.number() })).toEqualTypeOf<
  Effect.Effect<number, GuestServer.RequestError>
>()
export const accepted = [
  GenServer.cast(counter, "clear"),
  Process.send(pid, { tick: 1 }),
  GuestServer.replaceCode(counter, { file: "counter.ts" }, { extra: 1 }),
  // Without schemas it takes anything.
  Effect.flatMap(GuestServer.make({ source }), (server) =>
    Effect.all([
      GenServer.call(server, { _tag: "x", y: 1 }),
      GenServer.cast(server, 1),
      Process.send(server, 1),
    ]),
  ),
]

export const refused = [
  // @ts-expect-error No such tag.
  GenServer.call(counter, { _tag: "subtract", by: 1 }),
  // @ts-expect-error A field of the wrong type.
  GuestServer.call(counter, { _tag: "add", by: "1" }),
  // @ts-expect-error A missing field.
  GenServer.call(counter, { _tag: "add" }),
  // @ts-expect-error Not a cast that it takes.
  GenServer.cast(counter, "reset"),
  // @ts-expect-error Not a message that it takes.
  Process.send(pid, "tick"),
  // @ts-expect-error There is no source.
  GuestServer.make({ schemas }),
  // @ts-expect-error Only a child spec has this option.
  GuestServer.make({ source, restart: "permanent" }),
  // @ts-expect-error A call's schemas are a request and a reply.
  GuestServer.make({ source, schemas: { call: { add: z.number() } } }),
]
