// How soon a runaway guest is stopped, and how much it takes first.
import { setImmediate as nextTurn } from "node:timers/promises"
import { Runtime } from "boam"
import * as Effect from "effect/Effect"
import { runOpen } from "../harness/effects.ts"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, interleave, percentile, settledMemory } from "../harness/measure.ts"
import { guestSource } from "../harness/peers.ts"
import { allThreads, children, isRunning, resident, SELF } from "../harness/procfs.ts"
import { alone, type Benchmark, compared, type Row } from "../harness/row.ts"
import { type Isolation, isolations, MiB, sized } from "../harness/settings.ts"
import { figure } from "../harness/table.ts"

const TIMEOUT = 10
const GIVE_UP = 10_000

// Nothing replaces a runtime from `make`, so no new engine is mistaken for the old one.
const startRunaway = (options: Runtime.Options<{}, {}, never>): Promise<Runtime.Runtime> =>
  runOpen(Runtime.make({ ...options, prelude: guestSource("runaway.js") }))

const expectKill = async (call: Effect.Effect<unknown, Runtime.CallError>, limit: string): Promise<void> => {
  const error = await Effect.runPromise(Effect.flip(call))
  check(error._tag === "LimitExceeded" ? error.limit : error, limit)
}

const timeKills = inFreshProcess("time-kills", async (isolation: Isolation): Promise<ReadonlyArray<Row>> => {
  const nodeThreads = new Set(allThreads())
  const guestsRun = (): boolean =>
    allThreads().some((thread) => !nodeThreads.has(thread) && isRunning(thread))
  const kill = (loop: string) => async () => {
    const js = await startRunaway({ isolation })
    // The guest's clock starts a little after this one, so the figures err on the high side.
    const deadline = performance.now() + TIMEOUT
    const lateness = (): number => performance.now() - deadline
    await expectKill(js.call(`loops.${loop}`, [], { timeout: TIMEOUT }), "time")
    const rejection = lateness()
    while (guestsRun()) {
      if (lateness() > GIVE_UP)
        throw new Error(`The ${loop} loop still runs ${GIVE_UP} ms after its deadline`)
      await nextTurn()
    }
    return { rejection, "an idle CPU": lateness() }
  }
  const loops = ["bytecode", "promises", "regex", "builtin", "bigint"]
  const samples = await interleave(Object.fromEntries(loops.map((loop) => [loop, kill(loop)])), sized(100, 2))
  return (["rejection", "an idle CPU"] as const).map((event) => {
    const p99 = (kills: (typeof samples)[string]): number =>
      percentile(
        kills.map((each) => each[event]),
        99,
      )
    const note = Object.entries(samples)
      .map(([loop, kills]) => `${loop} ${figure(p99(kills))}`)
      .join(", ")
    return alone(`Deadline to ${event}, p99, ${isolation}`, "ms", p99(Object.values(samples).flat()), {
      target: 10,
      note,
    })
  })
})

export const deadline: Benchmark = {
  id: "deadline",
  peers: [],
  linuxOnly: true,
  run: async () => [...(await timeKills("thread")), ...(await timeKills("process"))],
}

const peakGrowth = inFreshProcess(
  "peak-growth",
  async (isolation: Isolation, kind: string, memory: number) => {
    const js = await startRunaway({ isolation, limits: { memory } })
    settledMemory()
    const holder = isolation === "thread" ? SELF : children()[0]
    if (holder === undefined) throw new Error("The runtime has no child process")
    const before = resident(holder)
    let peak = before
    const look = (): void => void (peak = Math.max(peak, resident(holder, "VmHWM")))
    // A child takes its high-water mark with it, so its last millisecond goes unseen.
    const watching = isolation === "process" ? setInterval(look, 1) : undefined
    await expectKill(js.call(`hoards.${kind}`), "memory")
    clearInterval(watching)
    await Effect.runPromise(js.stop())
    look()
    return peak - before
  },
)

export const memoryKill: Benchmark = {
  id: "memory-kill",
  peers: [],
  linuxOnly: true,
  run: async () => {
    const limit = sized(128, 8)
    const rows: Array<Row> = []
    for (const isolation of isolations) {
      for (const kind of ["objects", "strings", "buffers"]) {
        const ours = (await peakGrowth(isolation, kind, limit * MiB)) / MiB
        const work = `Peak RSS growth at a memory kill, ${kind}, ${isolation}`
        rows.push(compared(work, "MiB", { ours, limit }, { target: 1.25 }))
      }
    }
    return rows
  },
}
