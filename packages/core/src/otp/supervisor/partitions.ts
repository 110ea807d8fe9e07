// The names of a PartitionSupervisor's children, and the way from a key to one of them.
import * as Hash from "effect/Hash"
import { findEntry, type NameEntry, type NameOwner, ViaKey } from "../../process/kernel/names.ts"
import type { Proc, ProcessTable } from "../../process/kernel/proc.ts"
import type { Name } from "../../process/types.ts"

interface Routing {
  count: number
}

/** By the entry of the supervisor's name, which lasts through its restarts, and by its process. */
const routings = new WeakMap<NameEntry | Proc, Routing>()

export const setPartitions = (supervisor: Proc, name: Name, count: number): void => {
  const routing = { count }
  routings.set(supervisor, routing)
  const entry = findEntry(supervisor.processTable, name)
  if (entry !== undefined) routings.set(entry, routing)
}

export const partitionsOf = (supervisor: Proc): Routing => routings.get(supervisor)!

/** Supervisors with equal keys in two registries must not share partitions, so each registry has its own table. */
const owners = new WeakMap<NameOwner, NameOwner>()
const ofStrings: NameOwner = { label: "partitions" }

const ownerFor = (supervisor: Name): NameOwner => {
  if (!(supervisor instanceof ViaKey)) return ofStrings
  let owner = owners.get(supervisor.owner)
  if (owner === undefined)
    owners.set(supervisor.owner, (owner = { label: `${supervisor.owner.label} partitions` }))
  return owner
}

const keyOf = (supervisor: Name, partition: number): ViaKey =>
  new ViaKey(
    ownerFor(supervisor),
    [supervisor instanceof ViaKey ? supervisor.key : supervisor, partition],
    undefined,
  )

export const partitionName = (supervisor: Name, partition: number): Name =>
  keyOf(supervisor, partition) as unknown as Name // A Via is a ViaKey.

/** Effect's hashes of like strings differ little in their low bits, so the high ones are mixed in. */
const spread = (key: unknown): number =>
  typeof key === "number" && Number.isInteger(key)
    ? Math.abs(key)
    : Math.imul(Hash.hash(key), 0x9e3779b1) >>> 8

export class PartitionRoute extends ViaKey {
  private readonly supervisor: Name
  private readonly hash: number

  constructor(supervisor: Name, key: unknown) {
    super({ label: String(supervisor) }, key, undefined)
    this.supervisor = supervisor
    this.hash = spread(key)
  }

  override route(processTable: ProcessTable): ViaKey {
    const entry = findEntry(processTable, this.supervisor)
    const count = (entry && routings.get(entry)?.count) ?? 0
    // No child has the number -1.
    return keyOf(this.supervisor, count === 0 ? -1 : this.hash % count)
  }
}
