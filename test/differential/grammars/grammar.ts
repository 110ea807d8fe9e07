import type { Random } from "../random.ts"
import { statement, type Tree } from "../tree.ts"

/** A source of programs. Each is the body of a function of `log`, and of `fuel`, which soon turns false. */
export interface Grammar {
  readonly generate: (random: Random, timeZone: string) => Tree
  /** The zones to play in, if they matter. */
  readonly timeZones?: readonly string[]
}

/** Whether the V8 of this Node parses `source`. Grammars leave out what it lacks. */
export function v8Parses(source: string): boolean {
  try {
    // oxlint-disable-next-line no-implied-eval -- only compiled, never called
    return Boolean(Function(source))
  } catch {
    return false
  }
}

/** A statement that logs the value of an expression, or its error. */
export const logged = (value: Tree): Tree => statement`try { log(${value}) } catch (e) { log(e) }`
