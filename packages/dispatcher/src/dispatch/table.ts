// The table in which a call finds its handler by name, with its validators and the services that it runs with.
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { CheckedOptions, Route } from "../handlers/collect.ts"
import { throwConfigError } from "../handlers/checkOptions.ts"
import type { PlainHandler } from "../handlers/handler.ts"
import type { Validator } from "../schema/schema.ts"
import { validatorOf } from "../schema/validator.ts"
import { describeValue } from "../text.ts"

/** A guest function or property to define, in the form that js-shim's `exposePrelude` takes. */
export type Entry =
  | {
      readonly kind: "function"
      readonly path: Array<string>
      readonly dispatch: string
      readonly length: number
      readonly async: boolean
    }
  | { readonly kind: "property"; readonly path: Array<string>; readonly get?: string; readonly set?: string }

export interface BoundHandler {
  readonly fn: PlainHandler
  readonly self: unknown
  readonly withCall: boolean
  readonly stream: boolean
  /** Undefined when the arguments pass unchecked. */
  readonly input: ReadonlyArray<Validator> | undefined
  readonly rest: Validator | undefined
  readonly output: Validator | undefined
}

export interface Table {
  readonly collected: CheckedOptions
  readonly handlers: ReadonlyMap<string, BoundHandler>
  readonly entries: ReadonlyArray<Entry>
  /** The dispatch names of the exposed functions. */
  readonly exposedNames: ReadonlySet<string>
  readonly services: Context.Context<never>
}

const resolveTarget = (route: Route, services: Context.Context<never>): Pick<BoundHandler, "fn" | "self"> => {
  const { target, place } = route
  // `collect` refused anything but a function.
  if (target._tag === "Function") return { fn: target.fn as PlainHandler, self: route.holder }
  const { owner, key } = target
  const self = Context.isKey(owner)
    ? Option.getOrElse(Context.getOption(services, owner), () =>
        throwConfigError(
          `${place} needs the service ${owner.key}. Provide its layer to whatever makes the dispatcher`,
        ),
      )
    : owner
  const member: unknown = Reflect.get(Object(self), key)
  if (Effect.isEffect(member)) return { fn: () => member, self }
  if (typeof member === "function") return { fn: member as PlainHandler, self }
  return throwConfigError(
    `${place}: ${JSON.stringify(key)} is ${describeValue(member)}, not a method of its owner`,
  )
}

const bind = (route: Route, services: Context.Context<never>): BoundHandler => {
  const { input, rest, output, withCall = false, stream = false } = route.options
  return {
    ...resolveTarget(route, services),
    withCall,
    stream,
    input: input?.map(validatorOf) ?? (rest && []),
    rest: rest && validatorOf(rest),
    output: output && validatorOf(output),
  }
}

const lengthOf = ({ input, fn, withCall }: BoundHandler): number =>
  input?.length ?? Math.max(0, fn.length - Number(withCall))

export const makeTable = (collected: CheckedOptions, services: Context.Context<never>): Table => {
  const handlers = new Map(Array.from(collected.routes, ([name, route]) => [name, bind(route, services)]))
  const entries = collected.exposed.map((exposed): Entry => {
    if (exposed.kind === "property") {
      const { description: _, ...entry } = exposed
      return entry
    }
    const { route, ...entry } = exposed
    const bound = handlers.get(entry.dispatch) ?? bind(route, services)
    return { ...entry, length: lengthOf(bound), async: route.options.async ?? false }
  })
  const exposedNames = new Set(entries.flatMap((entry) => (entry.kind === "function" ? entry.dispatch : [])))
  return { collected, handlers, entries, exposedNames, services }
}
