// What the server sends the page. Every string may have come from a guest.

interface Identity {
  readonly id?: string | undefined
  readonly name?: string | undefined
  readonly kind: string
  readonly pid?: number | undefined
}

/** A process, or a supervisor's child that has none. Its children are the deeper rows that follow it. */
export interface Row extends Identity {
  readonly depth: number
  readonly status: string
  readonly restarts: number
  readonly lastExit?: string | undefined
  readonly mailbox: number
  readonly stats?: Readonly<Record<string, number>> | undefined
}

export interface Entry extends Identity {
  readonly serial: number
  readonly tag: string
  readonly time: number
  readonly summary: string
  readonly stack?: string | undefined
}

export interface State {
  /** Differs for each run of the program, whose pids and serial numbers start again. */
  readonly run: string
  readonly time: number
  readonly allowKill: boolean
  readonly rows: ReadonlyArray<Row>
  /** The latest entry's number. Asking with `after` set to it leaves out the entries up to there. */
  readonly serial: number
  readonly crashes: ReadonlyArray<Entry>
  readonly restarts: ReadonlyArray<Entry>
  readonly totals: { readonly crashes: number; readonly restarts: number }
}
