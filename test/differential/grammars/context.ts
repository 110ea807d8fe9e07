/** What is valid at a place in a generated program. */
export interface Context {
  /** How many more levels may nest. */
  readonly depth: number
  readonly strict: boolean
  readonly async: boolean
  readonly generator: boolean
  /** In parameters, fields and static blocks, where nothing may suspend. */
  readonly mayNotSuspend: boolean
  readonly mayReturn: boolean
  readonly hasArguments: boolean
  readonly hasSuper: boolean
  readonly hasSuperCall: boolean
  readonly hasPrivateNames: boolean
  /** The `break` and `continue` statements that have a target. */
  readonly jumps: readonly string[]
  /** The names that the innermost scope has declared. */
  readonly declared: Set<string>
  /** The lexical names between here and the function, which a `var` may not repeat. */
  readonly enclosing: readonly Set<string>[]
}

export const outermost = (depth: number, strict: boolean): Context => ({
  depth,
  strict,
  async: false,
  generator: false,
  mayNotSuspend: false,
  mayReturn: true,
  hasArguments: true,
  hasSuper: false,
  hasSuperCall: false,
  hasPrivateNames: false,
  jumps: [],
  declared: new Set(),
  enclosing: [],
})

export const deeper = (at: Context, changes: Partial<Context> = {}): Context => ({
  ...at,
  depth: at.depth - 1,
  ...changes,
})

export const inBlock = (at: Context, changes: Partial<Context> = {}): Context =>
  deeper(at, { declared: new Set(), enclosing: [...at.enclosing, at.declared], ...changes })

export const inFunction = (at: Context, changes: Partial<Context> = {}): Context =>
  deeper(at, {
    async: false,
    generator: false,
    mayNotSuspend: false,
    mayReturn: true,
    jumps: [],
    declared: new Set(),
    enclosing: [],
    ...changes,
  })
