// What a run says of itself besides its value.

/** The `console` method that a guest's message came from. */
export type ConsoleLevel = "debug" | "log" | "info" | "warn" | "error"

/** One call of a `console` method. */
export interface LogLine {
  readonly level: ConsoleLevel
  readonly text: string
}

/** What one run used. */
export interface Usage {
  /** The CPU time of the guest's thread for this run, and of the host's while it served this run's calls. */
  readonly cpuMillis: number
  /** From when the run was given to its runtime until it ended. A wait for a pool's worker is not included. */
  readonly wallMillis: number
  /** The most bytes that the runtime held while this run computed, with its prelude and any garbage. */
  readonly peakMemory: number
  /** How many times the run called a handler. */
  readonly hostCalls: number
}

/** What comes with a run's value, and with its errors. */
export interface RunReport {
  /** The run's console output, in order, up to `limits.logs`. */
  readonly logs: ReadonlyArray<LogLine>
  readonly usage: Usage
}

/** The outcome of a run that succeeded. */
export interface RunResult<A = unknown> extends RunReport {
  readonly value: A
}
