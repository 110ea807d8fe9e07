import type { Proc } from "../../process/kernel/proc.ts"
import { Malformed } from "./protocol.ts"

/** The pids that one guest has been handed. It cannot name any other, even from a hostile child process. */
export class PidTable {
  private readonly handed = new Map<number, { readonly proc: Proc; times: number }>()

  hand(proc: Proc): number {
    const entry = this.handed.get(proc.id)
    if (entry === undefined) this.handed.set(proc.id, { proc, times: 1 })
    else entry.times++
    return proc.id
  }

  /** For a fork, which has the pids that its template had. */
  inherit(template: PidTable): void {
    for (const [id, entry] of template.handed) this.handed.set(id, { ...entry })
  }

  get(id: number): Proc {
    const entry = this.handed.get(id)
    if (entry === undefined) throw new Malformed("a pid was never handed to this guest")
    return entry.proc
  }

  /** Counting keeps a pid that is on its way to the guest while the guest's release is on its way here. */
  release(id: number, times: number): void {
    const entry = this.handed.get(id)
    if (entry !== undefined && (entry.times -= times) <= 0) this.handed.delete(id)
  }
}
