// All that the host keeps for one guest context. A reset replaces the whole of it, so nothing of one
// pool job can reach the next.
import type { Actor } from "../actor/actor.ts"
import type { GuestError } from "../errors.ts"
import { FetchCalls } from "../fetch/fetchCalls.ts"
import type { Handlers } from "../host/handlers.ts"
import { HostCalls } from "../host/hostCalls.ts"
import { ModuleLoader } from "../host/moduleLoader.ts"
import { SourceMaps } from "../host/sourceMaps.ts"
import { SystemCalls } from "../host/systemCalls.ts"
import type { Connection } from "../transport/connection.ts"
import type { Environment } from "./environment.ts"

export class ContextState {
  readonly sourceMaps = new SourceMaps()
  readonly modules: ModuleLoader
  readonly hostCalls: HostCalls
  readonly fetches: FetchCalls

  constructor(environment: Environment, connection: Connection, handlers: Handlers, actor: () => Actor) {
    const modules = (this.modules = new ModuleLoader(environment, this.sourceMaps))
    const fetches = (this.fetches = new FetchCalls(environment))
    const systemCalls = new SystemCalls({ environment, modules, fetches, actor, guestError: this.guestError })
    this.hostCalls = new HostCalls(environment, connection, handlers, (name, args, origin) =>
      systemCalls.call(name, args, origin),
    )
  }

  readonly guestError = (description: unknown, data: unknown): GuestError =>
    this.sourceMaps.guestError(description, data, (id) => this.hostCalls.causeOf(id))

  /** The context has ended, by a reset or with its runtime. */
  close(): void {
    this.hostCalls.interruptAll()
    this.fetches.close()
  }
}
