// What a registry is at run time.
import { deliver } from "../../process/kernel/mailbox.ts"
import { checkName, type NameOwner, whereis } from "../../process/kernel/names.ts"
import { Proc, type ProcessTable } from "../../process/kernel/proc.ts"
import type { Name, Pid } from "../../process/types.ts"
import { checkRecord, misuse, onlyKeys } from "../../shared/check.ts"
import { Memberships } from "./memberships.ts"

/** Options of a registry. */
export interface Options {
  /** Processes that are sent an `Event` for each registration and its end. A name that nobody has is skipped. */
  readonly listeners?: ReadonlyArray<Pid | Name> | undefined
  /** What `meta` gives at first. */
  readonly meta?: Readonly<Record<string, unknown>> | undefined
}

export class RegistryState implements NameOwner {
  readonly label: string
  readonly keys: "unique" | "duplicate"
  readonly #listeners: ReadonlyArray<Proc | Name>
  readonly #firstMeta: ReadonlyArray<readonly [string, unknown]>

  constructor(label: string, keys: "unique" | "duplicate", options: Options) {
    if (typeof label !== "string") throw misuse("The label of a registry", "a string", label)
    onlyKeys("A registry", options, ["listeners", "meta"])
    const { listeners = [], meta = {} } = options
    if (!Array.isArray(listeners)) throw misuse("listeners", "an array of pids and names", listeners)
    checkRecord("meta", meta)
    this.label = label
    this.keys = keys
    this.#listeners = Array.from(listeners, (listener: Name) =>
      listener instanceof Proc ? listener : checkName(listener),
    )
    this.#firstMeta = Object.entries(meta)
    Object.freeze(this)
  }

  duplicates(processTable: ProcessTable): Memberships {
    return processTable.local(this, () => new Memberships(this))
  }

  meta(processTable: ProcessTable): Map<string, unknown> {
    return processTable.local(this.#firstMeta, () => new Map(this.#firstMeta))
  }

  registered(key: unknown, proc: Proc, value: unknown): void {
    this.#tell(proc, { _tag: "Registered", registry: this, key, pid: proc.pid, value })
  }

  unregistered(key: unknown, proc: Proc): void {
    this.#tell(proc, { _tag: "Unregistered", registry: this, key, pid: proc.pid })
  }

  #tell({ processTable }: Proc, event: object): void {
    for (const listener of this.#listeners) {
      const to = listener instanceof Proc ? listener : whereis(processTable, listener)
      if (to !== undefined) deliver(to, event)
    }
  }
}

export const stateOf = (registry: unknown): RegistryState => {
  if (registry instanceof RegistryState) return registry
  throw misuse("A registry", "one that Registry.unique or Registry.duplicate gave", registry)
}
