// node:assert. An error has Node's fields. A generated message shows both values, without Node's diff.
import { coded, need, wrongType } from "../lib/errors.ts"
import { isObject, named } from "../lib/webidl.ts"
import { deepEqual, looselyEqual } from "../node/deepEqual.ts"
import type inspector from "./inspect.ts"

interface Failure {
  readonly message?: unknown
  readonly actual?: unknown
  readonly expected?: unknown
  readonly operator?: string | undefined
}

const show = (value: unknown): string => host.load<typeof inspector>("inspect").inspect(value, { depth: 8 })

class AssertionError extends Error {
  generatedMessage: boolean
  code = "ERR_ASSERTION"
  actual: unknown
  expected: unknown
  operator: string | undefined

  constructor({ message, actual, expected, operator }: Failure) {
    super(String((message ?? `${show(actual)} ${operator} ${show(expected)}`) as unknown))
    this.generatedMessage = message === undefined || message === null
    this.actual = actual
    this.expected = expected
    this.operator = operator
  }
}

named({ AssertionError })
Object.defineProperty(AssertionError.prototype, "name", {
  value: "AssertionError",
  writable: true,
  configurable: true,
})

/** A message that is an Error is thrown as it is. */
function raise(failure: Failure, describe: () => string): never {
  const { message } = failure
  if (message instanceof Error) throw message
  const error = new AssertionError({ ...failure, message: message ?? describe() })
  error.generatedMessage = message === undefined || message === null
  throw error
}

type Describe = (actual: string, expected: string) => string

const comparing = (operator: string, holds: (a: unknown, b: unknown) => boolean, describe: Describe) =>
  function (actual: unknown, expected: unknown, message?: unknown): void {
    need(arguments.length, "actual", "expected")
    if (!holds(actual, expected))
      raise({ message, actual, expected, operator }, () => describe(show(actual), show(expected)))
  }

const comparisons = {
  equal: comparing("==", looselyEqual, (a, b) => `${a} == ${b}`),
  notEqual: comparing(
    "!=",
    (a, b) => !looselyEqual(a, b),
    (a, b) => `${a} != ${b}`,
  ),
  strictEqual: comparing(
    "strictEqual",
    Object.is,
    (a, b) => `Expected values to be strictly equal:\n\n${a} !== ${b}\n`,
  ),
  notStrictEqual: comparing(
    "notStrictEqual",
    (a, b) => !Object.is(a, b),
    (a) => `Expected "actual" to be strictly unequal to: ${a}`,
  ),
  deepEqual: comparing(
    "deepEqual",
    (a, b) => deepEqual(a, b, false),
    (a, b) => `Expected values to be loosely deep-equal:\n\n${a}\n\nshould loosely deep-equal\n\n${b}`,
  ),
  notDeepEqual: comparing(
    "notDeepEqual",
    (a, b) => !deepEqual(a, b, false),
    (a) => `Expected "actual" not to be loosely deep-equal to:\n\n${a}`,
  ),
  deepStrictEqual: comparing(
    "deepStrictEqual",
    (a, b) => deepEqual(a, b, true),
    (a, b) => `Expected values to be strictly deep-equal:\n\n${a}\n\nshould equal\n\n${b}\n`,
  ),
  notDeepStrictEqual: comparing(
    "notDeepStrictEqual",
    (a, b) => !deepEqual(a, b, true),
    (a) => `Expected "actual" not to be strictly deep-equal to:\n\n${a}\n`,
  ),
  match: comparing(
    "match",
    (a, b) => finds(b, a) === true,
    (a, b) => `The input did not match the regular expression ${b}. Input:\n\n${a}\n`,
  ),
  doesNotMatch: comparing(
    "doesNotMatch",
    (a, b) => finds(b, a) === false,
    (a, b) => `The input was expected to not match the regular expression ${b}. Input:\n\n${a}\n`,
  ),
}

/** Undefined if `text` is not a string. */
function finds(pattern: unknown, text: unknown): boolean | undefined {
  if (!(pattern instanceof RegExp)) throw wrongType("regexp", "an instance of RegExp", pattern)
  return typeof text === "string" ? pattern.test(text) : undefined
}

/** Whether a thrown value fits a pattern, a class, a validating function or an object of expected fields. */
function fits(thrown: unknown, expected: unknown): boolean {
  if (expected instanceof RegExp) return expected.test(String(thrown))
  if (typeof expected === "function") {
    if (expected.prototype !== undefined && thrown instanceof expected) return true
    const isErrorClass = expected === Error || expected.prototype instanceof Error
    return !isErrorClass && Reflect.apply(expected, {}, [thrown]) === true
  }
  if (!isObject(expected))
    throw wrongType("error", "of type function or an instance of Error, RegExp, or Object", expected)
  const keys = [...Object.keys(expected), ...(expected instanceof Error ? ["name", "message"] : [])]
  return keys.every((key) => {
    if (!isObject(thrown) || !(key in thrown)) return false
    const [got, wanted]: unknown[] = [Reflect.get(thrown, key), Reflect.get(expected, key)]
    return typeof got === "string" && wanted instanceof RegExp
      ? wanted.test(got)
      : deepEqual(got, wanted, true)
  })
}

/** What was thrown, in a list that is empty if nothing was. */
type Outcome = [] | [unknown]

function attempt(run: unknown): Outcome {
  if (typeof run !== "function") throw wrongType("fn", "of type function", run)
  try {
    run()
    return []
  } catch (error) {
    return [error]
  }
}

async function settle(given: unknown): Promise<Outcome> {
  const promise: unknown = typeof given === "function" ? given() : given
  if (!isObject(promise) || !("then" in promise)) {
    if (promise === given) throw wrongType("promiseFn", "of type function or an instance of Promise", given)
    throw coded(TypeError, "ERR_INVALID_RETURN_VALUE", 'Expected a Promise from the "promiseFn" function')
  }
  return Promise.resolve(promise).then(
    (): Outcome => [],
    (error: unknown): Outcome => [error],
  )
}

const nounOf = (operator: string): string => (/reject/i.test(operator) ? "rejection" : "exception")
const ending = (message: unknown): string => (typeof message === "string" ? `: ${message}` : ".")
/** A string in place of the expected error is the message. */
const split = ([first, second]: unknown[]): unknown[] =>
  typeof first === "string" ? [undefined, first] : [first, second]

function expectFailure(operator: string, outcome: Outcome, rest: unknown[]): void {
  const [expected, message] = split(rest)
  const [actual] = outcome
  if (outcome.length === 0) {
    const name =
      isObject(expected) && "name" in expected && expected.name
        ? ` (${String(expected.name as unknown)})`
        : ""
    throw new AssertionError({
      expected,
      operator,
      message: `Missing expected ${nounOf(operator)}${name}${ending(message)}`,
    })
  }
  if (expected !== undefined && expected !== null && !fits(actual, expected))
    raise(
      { message, actual, expected, operator },
      () => `The error does not match ${show(expected)}:\n\n${show(actual)}`,
    )
}

function expectSuccess(operator: string, outcome: Outcome, rest: unknown[]): void {
  if (outcome.length === 0) return
  const [expected, message] = split(rest)
  const [actual] = outcome
  if (expected !== undefined && expected !== null && !fits(actual, expected)) throw actual
  const said = `Actual message: "${String(Reflect.get(Object(actual), "message"))}"`
  throw new AssertionError({
    actual,
    expected,
    operator,
    message: `Got unwanted ${nounOf(operator)}${ending(message)}\n${said}`,
  })
}

function ok(actual?: unknown, message?: unknown): void {
  if (!actual)
    raise(
      { message, actual, expected: true, operator: "==" },
      () => "The expression evaluated to a falsy value",
    )
}

const members = {
  ...comparisons,
  AssertionError,
  ok,
  fail: (message?: unknown) => raise({ message, operator: "fail" }, () => "Failed"),
  ifError(actual: unknown): void {
    if (actual === undefined || actual === null) return
    const message = `ifError got unwanted exception: ${actual instanceof Error ? actual.message : show(actual)}`
    throw new AssertionError({ message, actual, expected: null, operator: "ifError" })
  },
  throws: (run: unknown, ...rest: unknown[]) => expectFailure("throws", attempt(run), rest),
  doesNotThrow: (run: unknown, ...rest: unknown[]) => expectSuccess("doesNotThrow", attempt(run), rest),
  rejects: async (run: unknown, ...rest: unknown[]) => expectFailure("rejects", await settle(run), rest),
  doesNotReject: async (run: unknown, ...rest: unknown[]) =>
    expectSuccess("doesNotReject", await settle(run), rest),
}

const strict = Object.assign((value?: unknown, message?: unknown) => ok(value, message), members, {
  equal: members.strictEqual,
  notEqual: members.notStrictEqual,
  deepEqual: members.deepStrictEqual,
  notDeepEqual: members.notDeepStrictEqual,
})

export default Object.assign(ok, members, { strict: Object.assign(strict, { strict }) })
