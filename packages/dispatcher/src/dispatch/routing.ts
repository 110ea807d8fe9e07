// Dispatchers, built-in and custom, and the runtime's way into them.
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Tracer from "effect/Tracer"
import type { Call, Caller } from "../call.ts"
import { collect } from "../handlers/collect.ts"
import type { DispatchError } from "../errors.ts"
import type { Done, HostCall } from "./invocation.ts"
import { HandlerStream } from "./handlerStream.ts"
import { Invocation } from "./invocation.ts"
import type { Entry, Table } from "./table.ts"
import { makeTable } from "./table.ts"
import { abridge } from "../text.ts"

/**
 * Answers guests' host calls. `Dispatcher.make` builds one from handlers; write your own for custom routing.
 * The calling runtime applies `dispatchTimeout` and logs crashes either way.
 *
 * To wrap one and keep the guest functions that it exposes, spread it: `{ ...inner, dispatch }`.
 */
export interface Dispatcher {
  readonly dispatch: (
    name: string,
    args: Array<unknown>,
    caller: Caller,
  ) => Effect.Effect<unknown, DispatchError>
}

/** The service that `Dispatcher.layer` provides, and that a runtime without handlers of its own uses. */
export const Dispatcher: Context.Service<Dispatcher, Dispatcher> = Context.Service("boam/Dispatcher")

export interface TracedHostCall extends HostCall {
  /** When given, the handler runs in a child span of it. */
  readonly parentSpan?: Tracer.AnySpan | undefined
}

const TableId: unique symbol = Symbol("boam/Dispatcher/Table")

interface Built extends Dispatcher {
  /** The table keeps the original `dispatch`. If the dispatcher's differs, it is a spread copy with its own routing. */
  readonly [TableId]?: Table & Dispatcher
}

export const isDispatcher = (value: unknown): value is Dispatcher =>
  typeof value === "object" && value !== null && "dispatch" in value && typeof value.dispatch === "function"

export const tableOf = (dispatcher: Built): (Table & Dispatcher) | undefined => dispatcher[TableId]

/** The guest functions and properties that a runtime using this dispatcher defines. */
export const entriesOf = (dispatcher: Dispatcher): ReadonlyArray<Entry> => tableOf(dispatcher)?.entries ?? []

/** Whether a handler has this name. A fallback does not count, nor does custom routing. */
export const has = (dispatcher: Dispatcher, name: string): boolean =>
  tableOf(dispatcher)?.handlers.has(name) ?? false

/** The dispatch names of all handlers. */
export const namesOf = (dispatcher: Dispatcher): Array<string> => [
  ...(tableOf(dispatcher)?.handlers.keys() ?? []),
]

const invoke = (table: Table, request: HostCall, done: Done): (() => void) | undefined =>
  new Invocation(request, table.services, done).start(
    table.handlers.get(request.name),
    table.collected.fallback,
  )

/** `Dispatcher.make`, without the Effect. Throws DispatcherConfigError. */
export const makeUnsafe = (options: unknown, services: Context.Context<never>): Dispatcher => {
  // A handler's parent span is its call's, not the one that was open when the dispatcher was made.
  const table = makeTable(collect(options), Context.omit(Tracer.ParentSpan)(services))
  const dispatch: Dispatcher["dispatch"] = (name, args, { runtime, context }) =>
    Effect.contextWith((current: Context.Context<never>) =>
      Effect.callback<unknown, DispatchError>((resume) => {
        const request = { name, args, runtime, context, timeout: Infinity, services: current }
        const cancel = invoke(table, request, (error, value) =>
          resume(error ? Effect.fail(error) : Effect.succeed(value)),
        )
        return cancel && Effect.sync(cancel)
      }),
    )
  const built: Built = { dispatch, [TableId]: { ...table, dispatch } }
  return built
}

const causeOf = (error: DispatchError): Cause.Cause<unknown> => {
  try {
    return Cause.isCause(error.cause) ? error.cause : Cause.die(error.cause ?? error)
  } catch {
    // What the handler threw is a proxy that throws when it is looked at.
    return Cause.die(new Error(error.message))
  }
}

const logCrash = ({ services, runtime }: TracedHostCall, error: DispatchError): void => {
  const dispatch = abridge(error.dispatch)
  Effect.logError(`The handler for ${JSON.stringify(dispatch)} crashed`, causeOf(error)).pipe(
    Effect.annotateLogs({ dispatch, runtime: runtime.name ?? String(runtime.pid) }),
    Effect.runForkWith(services),
  )
}

const route = (dispatcher: Built, request: TracedHostCall, done: Done): (() => void) | undefined => {
  const logged: Done = (error, value) => {
    if (error?.code === "crashed") logCrash(request, error)
    if (HandlerStream.is(value)) value.onCrash = (crash) => logCrash(request, crash)
    done(error, value)
  }
  const table = dispatcher[TableId]
  if (table?.dispatch === dispatcher.dispatch) return invoke(table, request, logged)
  const custom = (name: string, args: Array<unknown>, call: Call) => dispatcher.dispatch(name, args, call)
  return new Invocation(request, undefined, logged).start(undefined, custom)
}

const routeInSpan = (
  dispatcher: Dispatcher,
  request: TracedHostCall,
  done: Done,
): (() => void) | undefined => {
  const name = abridge(request.name)
  const span = Effect.runSyncWith(request.services)(
    Effect.makeSpan(`boam.dispatch ${name}`, {
      parent: request.parentSpan,
      attributes: { "boam.dispatch": name },
    }),
  )
  const end = (exit: Exit.Exit<unknown, unknown>): void => {
    if (span.status._tag === "Ended") return
    span.end(Context.get(request.services, Clock.Clock).currentTimeNanosUnsafe(), exit)
  }
  const overlay = () => Context.add(request.overlay?.() ?? Context.empty(), Tracer.ParentSpan, span)
  const { args, runtime, context, timeout, services, onFork } = request
  const traced = { name: request.name, args, runtime, context, timeout, services, overlay, onFork }
  const cancel = route(dispatcher, traced, (error, value) => {
    if (error) span.attribute("boam.dispatch.error", error.code)
    end(error ? Exit.fail(error) : Exit.void)
    done(error, value)
  })
  if (cancel === undefined) return undefined
  return () => {
    cancel()
    end(Exit.interrupt())
  }
}

/**
 * Runs one host call. If the handler answers at once, `done` has been called and the result is undefined.
 * Otherwise the result cancels the call, after which `done` is never called. It never throws.
 */
export const begin = (
  dispatcher: Dispatcher,
  request: TracedHostCall,
  done: Done,
): (() => void) | undefined =>
  request.parentSpan === undefined ? route(dispatcher, request, done) : routeInSpan(dispatcher, request, done)
