import * as MutableHashMap from "effect/MutableHashMap"
import * as Option from "effect/Option"
import type { NameOwner } from "../../process/kernel/names.ts"
import { type Proc, Watcher } from "../../process/kernel/proc.ts"

/** One process under one key. It ends with the process. */
export class Membership extends Watcher {
  readonly table: Memberships
  readonly key: unknown
  readonly proc: Proc
  readonly value: unknown

  constructor(table: Memberships, key: unknown, proc: Proc, value: unknown) {
    super()
    this.table = table
    this.key = key
    this.proc = proc
    this.value = value
  }

  onExit(): void {
    this.table.remove(this)
  }
}

/** Keys that many processes may be under, many times each: duplicate registries, and groups. */
export class Memberships {
  private readonly byKey = MutableHashMap.empty<unknown, Map<Proc, Array<Membership>>>()
  private readonly owner: NameOwner | undefined

  constructor(owner?: NameOwner) {
    this.owner = owner
  }

  private holders(key: unknown): Map<Proc, Array<Membership>> | undefined {
    return Option.getOrUndefined(MutableHashMap.get(this.byKey, key))
  }

  add(key: unknown, proc: Proc, value: unknown): void {
    if (!proc.alive) return
    let holders = this.holders(key)
    if (holders === undefined) MutableHashMap.set(this.byKey, key, (holders = new Map()))
    const membership = new Membership(this, key, proc, value)
    membership.watch(proc)
    const own = holders.get(proc)
    if (own === undefined) holders.set(proc, [membership])
    else own.push(membership)
    this.owner?.registered?.(key, proc, value)
  }

  remove(membership: Membership): void {
    membership.unwatch()
    const holders = this.holders(membership.key)!
    const own = holders.get(membership.proc)!
    own.splice(own.indexOf(membership), 1)
    if (own.length === 0) holders.delete(membership.proc)
    if (holders.size === 0) MutableHashMap.remove(this.byKey, membership.key)
    this.owner?.unregistered?.(membership.key, membership.proc)
  }

  of(key: unknown, proc: Proc): Array<Membership> {
    return this.holders(key)?.get(proc)?.slice() ?? []
  }

  under(key: unknown): Array<Membership> {
    return [...(this.holders(key)?.values() ?? [])].flat()
  }

  keys(): Array<unknown> {
    return [...MutableHashMap.keys(this.byKey)]
  }
}
