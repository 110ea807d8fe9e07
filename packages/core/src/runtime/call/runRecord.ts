// Gathers one run's logs and usage while it is open.
import { performance } from "node:perf_hooks"
import type { ConsoleLevel, LogLine, RunReport } from "../runReport.ts"

/** What a line counts besides its text, so that empty lines are bounded too. */
const LINE_WEIGHT = 32

export class RunRecord {
  hostCalls = 0
  /** Milliseconds of the host's CPU time. */
  hostCpu = 0
  /** Whether the engine could not compile the latest source that was sent for this run. */
  isUnparsed = false
  private guestCpu = 0
  /** The guest's CPU time for earlier requests of this run. */
  private earlierCpu = 0
  private peakMemory = 0
  private began: number | undefined = undefined
  private readonly lines: Array<LogLine> = []
  private room = 0
  private dropped = 0

  /** The run has been given to a runtime, whose `limits.logs` is `logLimit`. */
  begin(logLimit: number): void {
    this.began = performance.now()
    this.room = logLimit
  }

  /** The run is sent again, as another request. */
  retry(): void {
    this.earlierCpu = this.guestCpu
    this.isUnparsed = false
  }

  log(level: ConsoleLevel, text: string): void {
    const room = this.room - LINE_WEIGHT
    if (room <= 0) return void this.dropped++
    // Copied, since a slice would keep the whole of a long text alive.
    this.lines.push({ level, text: text.length <= room ? text : structuredClone(`${text.slice(0, room)}…`) })
    this.room = room - text.length
  }

  /** The guest's report so far. A child process could send anything, so a figure never falls or stops being finite. */
  noteUsage(cpuMillis: number, peakMemory: number): void {
    if (Number.isFinite(cpuMillis)) this.guestCpu = Math.max(this.guestCpu, this.earlierCpu + cpuMillis)
    if (Number.isFinite(peakMemory)) this.peakMemory = Math.max(this.peakMemory, peakMemory)
  }

  report(): RunReport {
    const { lines, dropped, began, peakMemory, hostCalls } = this
    const text = `${dropped} more ${dropped === 1 ? "line was" : "lines were"} dropped (limits.logs)`
    return {
      logs: dropped === 0 ? lines : [...lines, { level: "warn", text }],
      usage: {
        cpuMillis: this.guestCpu + this.hostCpu,
        wallMillis: began === undefined ? 0 : performance.now() - began,
        peakMemory,
        hostCalls,
      },
    }
  }
}
