// The arguments that cross for some handlers and not for others: a function, and `undefined`.
import { DispatchError } from "../errors.ts"
import { callbackOptionsOf, GuestFunction } from "../handlers/callback.ts"
import { abridge } from "../text.ts"
import { type Dispatcher, tableOf } from "./routing.ts"

const problemWith = (
  dispatcher: Dispatcher,
  name: string,
  index: number,
  isFunction: boolean,
): string | undefined => {
  const table = tableOf(dispatcher)
  const { input, rest } = table?.collected.routes.get(name)?.options ?? {}
  if (isFunction) {
    return callbackOptionsOf(input?.[index] ?? rest) === undefined
      ? `cannot pass a function at [${index}] in its arguments; the handler has no Dispatcher.callback there`
      : undefined
  }
  return input !== undefined || rest !== undefined || table?.exposedNames.has(name)
    ? undefined
    : `argument ${index + 1} is undefined; pass null, or leave it out`
}

/**
 * The error for a call that its handler must not see, if it is one. A function needs a callback's schema in its
 * place. In JSON mode, `undefined` needs a handler that has schemas, or that the guest has as a function.
 */
export const argumentError = (
  dispatcher: Dispatcher,
  name: string,
  args: ReadonlyArray<unknown>,
  isStructured: boolean,
): DispatchError | undefined => {
  for (let index = 0; index < args.length; index++) {
    const isFunction = args[index] instanceof GuestFunction
    if (!isFunction && (isStructured || args[index] !== undefined)) continue
    const problem = problemWith(dispatcher, name, index, isFunction)
    if (problem !== undefined)
      return new DispatchError({
        code: "invalid_args",
        dispatch: name,
        message: `${abridge(name)}: ${problem}`,
      })
  }
  return undefined
}
