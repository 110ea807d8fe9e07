// Gives functions and classes the form that the standard prescribes for built-in ones.
import { type IntlKind, MOST_LOCALES } from "../../src/intlOptions.ts"
import { isObject } from "../lib/webidl.ts"
import { append, checkMatcher, toLocales } from "./recipe.ts"

type Method<Self> = (self: Self, first: unknown, second: unknown) => unknown

/** It has no prototype, so that what a guest puts on `Object.prototype` cannot add to it. */
const bare = <Fields extends object>(fields: Fields): Fields => Object.setPrototypeOf(fields, null)

const NO_TRAPS = bare({})

export const defineHidden = (owner: object, key: string, value: unknown): void =>
  void Object.defineProperty(owner, key, bare({ value, writable: true, configurable: true }))

/** A proxy prints as native code. */
function disguise<Target extends object>(target: Target, name: string, length: number): Target {
  Object.defineProperty(target, "length", bare({ value: length }))
  Object.defineProperty(target, "name", bare({ value: name }))
  return new Proxy(target, NO_TRAPS)
}

/** A function that is no constructor. `method` is given its `this` and its arguments. */
export function builtIn(name: string, length: number, method: Method<unknown>): () => unknown {
  const holder = {
    method(this: unknown, first?: unknown, second?: unknown) {
      return method(this, first, second)
    },
  }
  return disguise(Reflect.get(holder, "method"), name, length)
}

export function defineGetter(owner: object, name: string, get: (self: unknown) => unknown): void {
  Object.defineProperty(owner, name, bare({ get: builtIn(`get ${name}`, 0, get), configurable: true }))
}

export interface ClassOptions<State> {
  readonly name: string
  /** The host's class whose locales it supports. */
  readonly localesOf: IntlKind
  readonly create: (locales: unknown, options: unknown) => State
  /** Each with its `length`. */
  readonly methods: Readonly<Record<string, readonly [length: number, method: Method<State>]>>
}

/** Where an object that a constructor was called on keeps its formatter, as the first edition allowed. */
const FALLBACK = Symbol("IntlLegacyConstructedSymbol")

function supportedLocales(kind: IntlKind, locales: unknown, options: unknown): string[] {
  const tags = toLocales(locales)
  if (options === null) throw new TypeError("The options cannot be null")
  if (options !== undefined) checkMatcher(Object(options))
  const supported = new Set<string>()
  for (let start = 0; start < tags.length; start += MOST_LOCALES) {
    const batch: string[] = []
    for (let index = start; index < tags.length && batch.length < MOST_LOCALES; index++)
      append(batch, tags[index]!)
    // The service gives a list of tags.
    for (const tag of host.call("intl.supportedLocalesOf", kind, batch) as string[]) supported.add(tag)
  }
  return [...supported]
}

/** The two oldest classes can be called without `new`, and have a `format` that is bound. */
export function defineClass<State>({ name, localesOf, create, methods }: ClassOptions<State>): object {
  const isOld = name === "NumberFormat" || name === "DateTimeFormat"
  const states = new WeakMap<object, { state: State; format: unknown }>()
  const inherits = (value: unknown): value is object =>
    isOld && isObject(value) && Object.prototype.isPrototypeOf.call(Formatter.prototype, value)

  function slotsOf(self: unknown, method: string) {
    const mayWrap = (method === "format" || method === "resolvedOptions") && !states.has(Object(self))
    const slots = states.get(mayWrap && inherits(self) ? Reflect.get(self, FALLBACK) : self)
    if (!slots) throw new TypeError(`Method Intl.${name}.prototype.${method} called on incompatible receiver`)
    return slots
  }

  function Formatter(this: unknown, locales?: unknown, options?: unknown): object {
    if (!new.target && !isOld) throw new TypeError(`Constructor Intl.${name} requires 'new'`)
    const inheritsNothing = !new.target || Object.getPrototypeOf(this) === Object.prototype
    const self: object = inheritsNothing ? Object.create(Formatter.prototype) : Object(this)
    states.set(self, { state: create(locales, options), format: undefined })
    if (new.target || !inherits(this)) return self
    return Object.defineProperty(this, FALLBACK, bare({ value: self }))
  }

  const { prototype } = Formatter
  for (const [key, [length, method]] of Object.entries(methods)) {
    if (isOld && key === "format") {
      defineGetter(prototype, key, (self) => {
        const slots = slotsOf(self, key)
        return (slots.format ??= disguise((value: unknown) => method(slots.state, value, undefined), "", 1))
      })
    } else {
      const call: Method<unknown> = (self, first, second) => method(slotsOf(self, key).state, first, second)
      defineHidden(prototype, key, builtIn(key, length, call))
    }
  }
  const supported: Method<unknown> = (_, locales, options) => supportedLocales(localesOf, locales, options)
  defineHidden(Formatter, "supportedLocalesOf", builtIn("supportedLocalesOf", 1, supported))
  Object.defineProperty(prototype, Symbol.toStringTag, bare({ value: `Intl.${name}`, configurable: true }))
  Object.defineProperty(Formatter, "prototype", bare({ writable: false }))
  const Class = disguise(Formatter, name, name === "DisplayNames" ? 2 : 0)
  defineHidden(prototype, "constructor", Class)
  return Class
}
