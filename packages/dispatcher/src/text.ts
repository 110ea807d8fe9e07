// Wording shared by error messages.

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/

export const isIdentifier = (key: string): boolean => IDENTIFIER.test(key)

/** Guests choose names and keys, so a message never repeats one at full length. */
export const abridge = (text: string, length = 200): string =>
  text.length > length ? `${text.slice(0, length)}…` : text

/** `.rows[0]["odd key"]`, to follow the name of the root. */
export const formatPath = (path: ReadonlyArray<PropertyKey>): string =>
  path
    .map((key) => {
      if (typeof key !== "string") return `[${String(key)}]`
      return isIdentifier(key) ? `.${abridge(key)}` : `[${JSON.stringify(abridge(key))}]`
    })
    .join("")

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error))

/** What came, for "expected X, got Y". */
export const describeValue = (value: unknown): string => {
  if (typeof value === "string") return `the string ${JSON.stringify(abridge(value, 40))}`
  if (typeof value === "function") return "a function"
  if (typeof value === "bigint" && BigInt.asIntN(128, value) !== value) return "a very large BigInt"
  if (typeof value !== "object" || value === null) return String(value)
  if (Array.isArray(value)) return "an array"
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name
  return typeof name === "string" && name !== "" && name !== "Object" ? `an instance of ${name}` : "an object"
}
