// What the worker threads are asked, and what they answer.
import type { MapOutcome } from "../decodeMap.ts"
import type { StripJob, StripOutcome } from "../typescript/strip.ts"

export type Job =
  | ({ readonly kind: "strip" | "snippet" } & StripJob)
  | { readonly kind: "map"; readonly text: string }

/** The thread failed or ran out of time, and is not used again. */
export interface Failed {
  readonly _tag: "Failed"
  readonly reason: string
}

export interface Outcomes {
  readonly strip: StripOutcome | Failed
  readonly snippet: StripOutcome | Failed
  readonly map: MapOutcome | Failed
}

export type Outcome = Outcomes[Job["kind"]]
