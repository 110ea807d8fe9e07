/**
 * A server whose answers depend on its state, in the manner of Erlang's `gen_statem`.
 *
 * ```ts
 * const door = StateMachine.define<Door, "locked" | "open">()({
 *   init: () => ({ state: "locked" }),
 *   handleEvent: {
 *     locked: (event) => (event._tag === "Cast" ? { state: "open", stateTimeout: "10 seconds" } : undefined),
 *     open: (event) => (event._tag === "StateTimeout" ? { state: "locked" } : { postpone: true }),
 *   },
 * })
 * const pid = yield* GenServer.make(door)
 * ```
 *
 * `GenServer` starts, supervises, calls and stops a machine. If no event has to wait for a later state, and no
 * timeout belongs to one, a plain GenServer is simpler.
 */
import { misuse } from "../shared/check.ts"
import { LoopDefinition } from "./genServer/behaviourLoop.ts"
import { PendingCall } from "./genServer/call.ts"
import type { DefinitionOf, From } from "./genServer/callbacks.ts"
import type { Callbacks, Protocol, Reply } from "./stateMachine/callbacks.ts"
import { checkMachine, type Machine, MachineLoop } from "./stateMachine/machineLoop.ts"
import { ReplyAction } from "./stateMachine/results.ts"

export type {
  Callbacks,
  Entered,
  Event,
  InitResult,
  Protocol,
  Reply,
  Timeout,
  Transition,
} from "./stateMachine/callbacks.ts"

/**
 * Defines a machine for the protocol `P`, with states `S` and data `D`. States are compared with Effect's `Equal`.
 * The second call infers its errors and services from the callbacks.
 *
 * @example
 * ```ts
 * import { GenServer, StateMachine } from "boam"
 * import { Effect } from "effect"
 *
 * interface Line {
 *   call: { status(): string }
 * }
 * const line = StateMachine.define<Line, "dialling" | "up">()({
 *   init: () => ({ state: "dialling", stateTimeout: "10 millis" }),
 *   handleEvent: {
 *     dialling: (event) => (event._tag === "StateTimeout" ? { state: "up" } : { postpone: true }),
 *     up: (event) => (event._tag === "Call" ? { reply: StateMachine.reply(event.from, "up") } : undefined),
 *   },
 * })
 *
 * const main = Effect.flatMap(GenServer.make(line), (pid) => GenServer.call(pid, { _tag: "status" }))
 * console.log(await Effect.runPromise(Effect.scoped(main))) // up
 * ```
 */
export const define =
  <P extends Protocol, S, D = undefined>() =>
  <const C extends Callbacks<P, S, D>>(callbacks: C): DefinitionOf<P, C> => {
    // The rest of a definition's type exists only for the compiler.
    const machine = checkMachine(callbacks as unknown as Machine)
    return new LoopDefinition((proc) => new MachineLoop(proc, machine)) as unknown as DefinitionOf<P, C>
  }

/** An answer to a call, for the `reply` of a result. The call may be an earlier one, whose `from` was kept. */
export const reply = <A>(from: From<A>, value: NoInfer<A>): Reply => {
  if (!(from instanceof PendingCall)) throw misuse("from", "that of a Call event", from)
  return new ReplyAction(from, value) as unknown as Reply // The brand exists only in types.
}
