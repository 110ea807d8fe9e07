// A benchmark, and the rows of the table that it gives.
import type { Figures } from "./measure.ts"
import type { Peer } from "./settings.ts"

export interface Row {
  readonly work: string
  readonly unit: string
  readonly ours: number
  /** Every peer's figure. Lower is better in every row. */
  readonly peers: Figures
  /** The peer that `ratio` divides by. */
  readonly peer?: string | undefined
  readonly ratio?: number | undefined
  /** The most that `ratio` may be; in a row that has no peers by design, the most that `ours` may be. */
  readonly target?: number | undefined
  /** Undefined without a target, or without the peer that the target is about. */
  readonly met?: boolean | undefined
  readonly note?: string | undefined
}

export interface Benchmark {
  /** For `--only`. */
  readonly id: string
  readonly peers: ReadonlyArray<Peer>
  /** It reads /proc. */
  readonly linuxOnly?: boolean
  /** What it needs and has not been given. */
  readonly lacks?: () => string | undefined
  readonly run: () => Promise<ReadonlyArray<Row>>
}

interface Comparison {
  readonly target?: number | undefined
  /** Default: the best of the peers. */
  readonly against?: string
  readonly note?: string
}

/** A row that compares `figures.ours` with the other figures. */
export const compared = (
  work: string,
  unit: string,
  { ours, ...peers }: Figures,
  { target, against, note }: Comparison = {},
): Row => {
  if (ours === undefined) throw new Error(`"${work}" has no figure of ours`)
  const [best] = Object.entries(peers)
    .filter(([name]) => against === undefined || name === against)
    .toSorted((a, b) => a[1] - b[1])
  const ratio = best && ours / best[1]
  const met = ratio === undefined || target === undefined ? undefined : ratio <= target
  return { work, unit, ours, peers, peer: best?.[0], ratio, target, met, note }
}

/** A row with a figure of ours alone. */
export const alone = (
  work: string,
  unit: string,
  ours: number,
  { target, note }: Omit<Comparison, "against"> = {},
): Row => ({
  work,
  unit,
  ours,
  peers: {},
  target,
  met: target === undefined ? undefined : ours <= target,
  note,
})
