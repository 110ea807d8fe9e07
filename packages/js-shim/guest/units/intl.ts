// The Intl classes that the engine lacks or has in part. The host's own Intl does the work.
import type { IntlKind } from "../../src/intlOptions.ts"
import { type Recipe, run, toAmount, toLocales, toRecipe } from "../lib/intl.ts"
import { named, toText } from "../lib/webidl.ts"

/** A method's parameters, as functions that convert each argument. */
type Parameters = readonly ((value: unknown) => unknown)[]

const hidden = (owner: object, key: string, value: unknown) =>
  Object.defineProperty(owner, key, { value, writable: true, configurable: true })

/** The two older classes can be called without `new`, and have a `format` that is bound. */
function define(kind: IntlKind, methods: Readonly<Record<string, Parameters>>): object {
  const older = kind === "NumberFormat" || kind === "DateTimeFormat"
  const states = new WeakMap<object, { recipe: Recipe; resolved: object; format?: unknown }>()

  function stateOf(self: object, method: string) {
    const state = states.get(self)
    if (!state) throw new TypeError(`Method Intl.${kind}.prototype.${method} called on incompatible receiver`)
    return state
  }

  function Formatter(this: object, locales?: unknown, options?: unknown): object {
    if (!new.target && !older) throw new TypeError(`Constructor Intl.${kind} requires 'new'`)
    const self: object = new.target ? this : Object.create(Formatter.prototype)
    const recipe = toRecipe(kind, locales, options)
    // Asking now also makes bad options fail here, not at the first use.
    states.set(self, { recipe, resolved: Object(run(recipe, "resolvedOptions")) })
    return self
  }

  const { prototype } = Formatter
  for (const [name, parameters] of Object.entries(methods)) {
    const call = (recipe: Recipe, first: unknown, second?: unknown) =>
      run(recipe, name, parameters[0]?.(first), parameters[1]?.(second))
    if (older && name === "format") {
      Object.defineProperty(prototype, name, {
        configurable: true,
        get(this: object) {
          const state = stateOf(this, name)
          return (state.format ??= (value: unknown) => call(state.recipe, value))
        },
      })
      continue
    }
    const method = function (this: object, first: unknown, second: unknown) {
      return call(stateOf(this, name).recipe, first, second)
    }
    Object.defineProperties(method, { name: { value: name }, length: { value: parameters.length } })
    hidden(prototype, name, method)
  }

  const shared = {
    resolvedOptions(this: object): object {
      return { ...stateOf(this, "resolvedOptions").resolved }
    },
  }
  const statics = {
    supportedLocalesOf: (locales: unknown): unknown =>
      host.call("intl.supportedLocalesOf", kind, toLocales(locales)),
  }
  hidden(prototype, "resolvedOptions", Reflect.get(shared, "resolvedOptions"))
  hidden(Formatter, "supportedLocalesOf", statics.supportedLocalesOf)
  Object.defineProperty(prototype, Symbol.toStringTag, { value: `Intl.${kind}`, configurable: true })
  Object.defineProperties(Formatter, {
    length: { value: kind === "DisplayNames" ? 2 : 0 },
    prototype: { writable: false },
  })
  named({ [kind]: Formatter })
  return Formatter
}

const toTime = (value: unknown) => (value === undefined ? Date.now() : Number(value))

/** The two ends of a range, neither of which has a default. */
function range(convert: (value: unknown) => unknown): Parameters {
  const end = (value: unknown) => {
    if (value === undefined) throw new TypeError("A range needs both a start and an end")
    return convert(value)
  }
  return [end, end]
}

const formats = (convert: (value: unknown) => unknown) => ({
  format: [convert],
  formatToParts: [convert],
  formatRange: range(convert),
  formatRangeToParts: range(convert),
})

export default {
  "Intl.NumberFormat": define("NumberFormat", formats(toAmount)),
  "Intl.DateTimeFormat": define("DateTimeFormat", formats(toTime)),
  "Intl.RelativeTimeFormat": define("RelativeTimeFormat", {
    format: [Number, toText],
    formatToParts: [Number, toText],
  }),
  "Intl.DisplayNames": define("DisplayNames", { of: [toText] }),
  "Intl.supportedValuesOf": named({
    supportedValuesOf: (key: unknown): unknown => host.call("intl.supportedValuesOf", toText(key)),
  }).supportedValuesOf,
}
