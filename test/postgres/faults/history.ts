// What the clients of a fault test saw, and the check of it.

/** One call. Times are milliseconds on one clock. */
export interface Operation {
  readonly key: number
  /** The value that it appends. Undefined for a read. */
  readonly value: number | undefined
  readonly began: number
  readonly ended: number
  readonly outcome: "acknowledged" | "not run" | "unknown"
  /** If it was acknowledged: the length of the list, up to and including its own value. */
  readonly length?: number
}

export interface History {
  readonly operations: ReadonlyArray<Operation>
  /** Each key's list at the end, freshly loaded from the database. */
  readonly lists: ReadonlyArray<ReadonlyArray<number>>
  /** The values whose calls any runner began. */
  readonly ran: ReadonlySet<number>
}

/** Gives a line for each broken promise. */
export const check = ({ operations, lists, ran }: History): Array<string> =>
  lists.flatMap((list, key) => {
    const problems: Array<string> = []
    const report = (problem: string): void => void problems.push(`key ${key}: ${problem}`)
    const own = operations.filter((each) => each.key === key)
    const sent = new Set(own.map(({ value }) => value))
    list.forEach((value, index) => {
      if (!sent.has(value)) report(`${value} was never sent to it`)
      if (list.indexOf(value) !== index) report(`${value} is there twice`)
    })
    for (const { value, outcome, length } of own) {
      if (value === undefined) continue
      const place = list.indexOf(value) + 1
      if (outcome === "not run" && (place > 0 || ran.has(value)))
        report(`${value} ran, but was reported as not run`)
      if (outcome !== "acknowledged" || place === length) continue
      report(
        place === 0 ? `${value} was acknowledged, and is lost` : `${value} moved from ${length} to ${place}`,
      )
    }
    // Whatever begins after an append was acknowledged must see it.
    const acknowledged = own.filter(({ outcome }) => outcome === "acknowledged")
    const appends = acknowledged.filter(({ value }) => value !== undefined)
    for (const later of acknowledged) {
      const seen = later.value === undefined ? later.length! : later.length! - 1
      const missed = appends.find(({ ended, length }) => ended < later.began && length! > seen)
      if (missed)
        report(
          `${later.value ?? "a read"} did not see ${missed.value}, which was acknowledged before it began`,
        )
    }
    return problems
  })
