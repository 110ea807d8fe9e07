export type Path = ReadonlyArray<string | number>

/** The steps of a path that are reported. A value that is too deep has thousands. */
const PATH_LIMIT = 32

/** Why a value cannot cross. `message` is a noun phrase, such as "a function". */
export class EncodeError extends Error {
  /** One of `Problem`. */
  readonly problem: number
  readonly path: Path

  constructor(problem: number, what: string, path: Path, options?: ErrorOptions) {
    super(what, options)
    this.problem = problem
    this.path = path.slice(0, PATH_LIMIT)
  }
}
