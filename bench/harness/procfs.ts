// What Linux knows of this process and its children. Either may vanish between two reads.
import { readdirSync, readFileSync } from "node:fs"

const unlessGone = <A>(read: () => A, otherwise: A): A => {
  try {
    return read()
  } catch (error) {
    if (error instanceof Error && "code" in error && (error.code === "ENOENT" || error.code === "ESRCH"))
      return otherwise
    throw error
  }
}

const read = (path: string): string => unlessGone(() => readFileSync(path, "utf8"), "")

/** Processes and threads are named by their folders. */
export const SELF = `/proc/${process.pid}`

export const threadsOf = (folder: string): ReadonlyArray<string> =>
  unlessGone(() => readdirSync(`${folder}/task`), []).map((id) => `${folder}/task/${id}`)

/** All descendants, zombies too. */
export const children = (folder: string = SELF): ReadonlyArray<string> =>
  threadsOf(folder)
    .flatMap((thread) => read(`${thread}/children`).match(/\d+/g) ?? [])
    .flatMap((id) => [`/proc/${id}`, ...children(`/proc/${id}`)])

export const allThreads = (): ReadonlyArray<string> => [SELF, ...children()].flatMap(threadsOf)

export const nameOf = (thread: string): string => read(`${thread}/comm`).trim()

export const descriptors = (): number => readdirSync(`${SELF}/fd`).length

/** On a core, or waiting for one. */
export const isRunning = (thread: string): boolean => /^State:\s+R/m.test(read(`${thread}/status`))

export const cpuMillis = (thread: string): number => Number(read(`${thread}/schedstat`).split(" ")[0]) / 1e6

/** Resident bytes, now or at their peak. A process that has ended has none. */
export const resident = (folder: string, field: "VmRSS" | "VmHWM" = "VmRSS"): number =>
  Number(new RegExp(`^${field}:\\s+(\\d+)`, "m").exec(read(`${folder}/status`))?.[1] ?? 0) * 1024

/** Resident bytes, with each shared page divided among the processes that share it. */
export const proportional = (folder: string): number =>
  Number(/^Pss:\s+(\d+)/m.exec(read(`${folder}/smaps_rollup`))?.[1] ?? 0) * 1024
