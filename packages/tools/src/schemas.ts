// Gives the dispatcher JSON Schemas as Standard Schemas, which it can both check and declare.
import { createContext, Script } from "node:vm"
import { type OutputUnit, type SchemaDraft, Validator } from "@cfworker/json-schema"
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "effect/StandardSchema"
import { messageOf, type Schema } from "#dispatcher"

type Validate = Schema["~standard"]["validate"]

/** A pattern or `uniqueItems` can take very long on input that a guest chooses, and runs on Node's event loop. */
const CHECK_MILLIS = 1000
/** Errors of these keywords only say that a part of the value has errors of its own. */
const ENCLOSING =
  /^(\$ref|(all|any)Of|if|(prefix|additional)?items|(pattern|additional|unevaluated)?properties)$/i

const callTask = new Script("task()")
const sandbox = createContext({})

const withinTimeLimit = <A>(task: () => A): A => {
  try {
    return callTask.runInContext(Object.assign(sandbox, { task }), { timeout: CHECK_MILLIS })
  } finally {
    sandbox["task"] = undefined
  }
}

/** A schema that checks with `validate`, and is declared as `json`. */
const described = (json: unknown, validate: Validate): Schema & StandardJSONSchemaV1 => {
  const describe = (): Record<string, unknown> => Object(json)
  return {
    "~standard": { version: 1, vendor: "boam", validate, jsonSchema: { input: describe, output: describe } },
  }
}

/** A tool's input. A call with no argument passes `{}`. */
export const inputSchema = (json: unknown, validate: Validate): Schema =>
  described({ ...Object(json), title: "input" }, (value) => validate(value === undefined ? {} : value))

/** A tool's result, which is declared and not checked: the tool has run, so its answer must not be lost. */
export const outputSchema = (json: unknown): Schema => described(json, (value) => ({ value }))

const issueOf = ({ keyword, error, instanceLocation }: OutputUnit): StandardSchemaV1.Issue => ({
  message: keyword === "false" ? "This is not allowed here." : error,
  path: instanceLocation
    .split("/")
    .slice(1)
    .map((step) => decodeURI(step).replaceAll("~1", "/").replaceAll("~0", "~"))
    .map((step) => (/^\d+$/.test(step) ? Number(step) : step)),
})

/** Servers in other languages write patterns that JavaScript cannot compile. Those are left to the server. */
const dropForeignPattern = (key: string, value: unknown): unknown => {
  try {
    if (key === "pattern" && typeof value === "string") RegExp(value, "u")
    return value
  } catch {
    return undefined
  }
}

/** The validator looks for properties with `in`, which would find `constructor` in every object. */
const withoutPrototype = (_: string, value: unknown): unknown =>
  typeof value === "object" && value !== null && !Array.isArray(value)
    ? Object.setPrototypeOf(value, null)
    : value

const draftOf = (uri: unknown): SchemaDraft => {
  const number = /draft-0([467])/.exec(String(uri))?.[1]
  return number === undefined ? "2020-12" : number === "4" ? "4" : "7"
}

/** A tool's input, checked against a JSON Schema. The tool gets it as JSON would carry it. */
export const jsonInputSchema = (json: unknown): Schema => {
  let validator: Validator | undefined
  const check = (input: unknown): StandardSchemaV1.Result<unknown> => {
    // A copy, as the validator writes into its schema.
    const made = (validator ??= new Validator(
      JSON.parse(JSON.stringify(json ?? {}), dropForeignPattern),
      draftOf(Object(json).$schema),
    ))
    const text = JSON.stringify(input)
    const { valid, errors } = made.validate(JSON.parse(text, withoutPrototype))
    if (valid) return { value: JSON.parse(text) }
    const own = errors.filter(({ keyword }) => !ENCLOSING.test(keyword))
    // A property that fails its own schema is also reported as an additional one.
    const specific = own.filter(({ keyword }) => keyword !== "false")
    return { issues: ([specific, own].find((list) => list.length > 0) ?? errors).map(issueOf) }
  }
  return inputSchema(json, (input) => {
    try {
      return withinTimeLimit(() => check(input))
    } catch (error) {
      return {
        issues: [{ message: `it could not be checked against the tool's schema (${messageOf(error)})` }],
      }
    }
  })
}
