// A measure over time, as a line with the area under it.
import { shape } from "./dom.ts"
import { type Sample, SPAN } from "./model.ts"

const SIZE = 100
/** A page that has just opened spreads what it has over at least this long. */
const LEAST_SPAN = 10_000

/** The next round number, so that the scale seldom jumps. Bytes are round in powers of two. */
const ceiling = (value: number, measure: Measure): number => {
  if (measure === "memory") return 2 ** Math.max(20, Math.ceil(Math.log2(value)))
  const unit = 10 ** Math.floor(Math.log10(Math.max(1, value)))
  return unit * ([1, 2, 5].find((step) => step * unit >= value) ?? 10)
}

export type Measure = "memory" | "rate"

export class Plot {
  readonly svg = shape("svg", {
    viewBox: `0 0 ${SIZE} ${SIZE}`,
    preserveAspectRatio: "none",
    "aria-hidden": "true",
  })
  private readonly area = shape("path", { class: "area" })
  private readonly line = shape("path", { class: "curve" })
  private readonly marks = shape("path", { class: "marks" })
  private readonly measure: Measure

  constructor(measure: Measure) {
    this.measure = measure
    this.svg.classList.add("plot", measure)
    this.svg.append(this.area, this.marks, this.line)
  }

  /** Gives the value at the top edge, and the milliseconds from the left edge to the right. */
  draw(all: ReadonlyArray<Sample>, now: number): { readonly top: number; readonly span: number } {
    // A rate takes two samples, so the first has none.
    const samples = this.measure === "rate" ? all.slice(1) : all
    const top = ceiling(Math.max(0, ...samples.map((sample) => sample[this.measure])), this.measure)
    const span = Math.min(SPAN, Math.max(LEAST_SPAN, now - (all[0]?.time ?? now)))
    const x = ({ time }: Sample): string => (SIZE - ((now - time) / span) * SIZE).toFixed(2)
    const y = (sample: Sample): string => (SIZE - 1 - (sample[this.measure] / top) * (SIZE - 2)).toFixed(2)
    const line = samples
      .map((sample, index) => `${index === 0 ? "M" : "L"}${x(sample)} ${y(sample)}`)
      .join("")
    const restarts = samples.filter((sample) => sample.restarted)
    this.line.setAttribute("d", line)
    this.area.setAttribute("d", samples[0] ? `${line}V${SIZE}H${x(samples[0])}Z` : "")
    this.marks.setAttribute("d", restarts.map((sample) => `M${x(sample)} 0V${SIZE}`).join(""))
    return { top, span }
  }
}
