// What nodes say to each other about a key.
import { createHash } from "node:crypto"
import * as ClusterSchema from "effect/cluster/ClusterSchema"
import * as Entity from "effect/cluster/Entity"
import * as Rpc from "effect/rpc/Rpc"
import * as Schema from "effect/Schema"
import { LimitExceeded } from "#core"

/** The part of a request that does not depend on the kind of guest. `Command` is the rest. */
export interface Head<Command> {
  readonly key: string
  /** Whether the `save` hook runs before the reply. */
  readonly save: boolean
  /** Undefined asks for a fresh start. */
  readonly command: Command | undefined
  /** Whether a fresh start first discards the state that `persist` keeps. */
  readonly discard?: boolean | undefined
}

/** Calls are stored in the database, so a change in the meaning of a head, or of encoded values, needs a new one. */
export const FORMAT = 1

const payload = {
  format: Schema.Literal(FORMAT),
  head: Schema.Uint8Array,
  values: Schema.Array(Schema.Uint8Array),
}

/** `bytes` hold a value, or else a `Cause`. */
const success = Schema.Struct({ ok: Schema.Boolean, bytes: Schema.Uint8Array })

/** The caller's own values travel apart from the head, so that each has its limits to itself. */
export type Request = Schema.Struct<typeof payload>["Type"]
export type Reply = typeof success.Type

const rpcs = [
  Rpc.make("at_most_once", { payload, success }),
  Rpc.make("at_least_once", { payload, success })
    .annotate(ClusterSchema.Persisted, true)
    // A caller that stops waiting does not take the call back.
    .annotate(ClusterSchema.Uninterruptible, "client"),
] as const

export type KeyEntity = Entity.Entity<string, (typeof rpcs)[number]>

export const entityOf = (name: string): KeyEntity => Entity.make<string, typeof rpcs>(`boam/${name}`, rpcs)

/** An entity's id is stored as short UTF-8 text, while a key may be any string. */
export const idOf = (key: string): string =>
  /^[\w.:@/-]{1,128}$/.test(key) ? key : `#${createHash("sha256").update(key, "utf16le").digest("hex")}`

export const tooLargeToStore = (subject: string, bytes: number, most: number): LimitExceeded =>
  new LimitExceeded({
    limit: "value",
    message: `${subject} has ${bytes} bytes, and at most ${most} can be stored (the maxMessageSize of the node's PgClient)`,
  })
