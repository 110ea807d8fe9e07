// What this process and its children hold, and whether it has stayed level.
import { setTimeout as sleep } from "node:timers/promises"
import { settledMemory } from "../harness/measure.ts"
import { allThreads, children, descriptors, resident, SELF } from "../harness/procfs.ts"
import { MiB } from "../harness/settings.ts"

export const measures = ["RSS (MiB)", "heap (MiB)", "threads", "descriptors", "children"] as const

export type Usage = Readonly<Record<(typeof measures)[number], number>>

/** The growth that still counts as level: garbage in the guests, and pages that allocators keep. */
export const slack: Usage = { "RSS (MiB)": 32, "heap (MiB)": 4, threads: 0, descriptors: 0, children: 0 }

export const readUsage = async (): Promise<Usage> => {
  settledMemory()
  // Ended threads and freed pages go back to the system a moment later.
  await sleep(500)
  const { heapUsed, external } = settledMemory()
  return {
    "RSS (MiB)": [SELF, ...children()].reduce((sum, folder) => sum + resident(folder), 0) / MiB,
    "heap (MiB)": (heapUsed + external) / MiB,
    threads: allThreads().length,
    descriptors: descriptors(),
    children: children().length,
  }
}

export const grown = (before: Usage, after: Usage): ReadonlyArray<string> =>
  measures.filter((measure) => after[measure] - before[measure] > slack[measure])
