// Host handlers from a Node module, for `--expose` and `boam types`.
import { existsSync } from "node:fs"
import { register } from "node:module"
import { resolve } from "node:path"
import { pathToFileURL } from "node:url"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { describeValue, Dispatcher, isDispatcher, makeUnsafe, messageOf } from "#dispatcher"
import { installedFile } from "#js-shim"
import { type Failure, failure } from "./failure.ts"
import { print } from "./output.ts"

const HOOKS = "packages/cli/dist/command/typescriptHooks.js"

/** What Node and compilers add to the exports of a CommonJS module. */
const NOT_HANDLERS = ["default", "module.exports", "__esModule"]

const toDispatcher = (exported: Readonly<Record<string, unknown>>): Dispatcher.Dispatcher => {
  const { default: main = {} } = exported
  if (isDispatcher(main)) return main
  if (typeof main !== "object" || main === null || Array.isArray(main))
    throw new Error(
      `its default export must be an object of handlers or a Dispatcher, but is ${describeValue(main)}`,
    )
  // Descriptors, so that a getter stays a live property of the guest.
  const members = { ...Object.getOwnPropertyDescriptors(exported), ...Object.getOwnPropertyDescriptors(main) }
  const handlers = Object.entries(members).filter(([name]) => !NOT_HANDLERS.includes(name))
  if (handlers.length === 0)
    throw new Error("it exports nothing; export the functions that the guest may call")
  return makeUnsafe({ expose: Object.defineProperties({}, Object.fromEntries(handlers)) }, Context.empty())
}

export const loadHandlers = (file: string): Effect.Effect<Dispatcher.Dispatcher, Failure> =>
  Effect.tryPromise({
    try: async () => {
      if (!existsSync(file)) throw new Error("there is no such file")
      if (/\.m?ts$/.test(file)) register(pathToFileURL(installedFile(HOOKS)))
      return toDispatcher(await import(pathToFileURL(resolve(file)).href))
    },
    catch: (error) => failure("misuse", `Cannot use the handlers in ${file}: ${messageOf(error)}`),
  })

export const printTypes = (
  file: string,
  values: Dispatcher.DeclarationsOptions["values"],
): Effect.Effect<void, Failure> =>
  Effect.map(loadHandlers(file), (dispatcher) =>
    print(Dispatcher.declarations(dispatcher, { values }).trimEnd()),
  )
