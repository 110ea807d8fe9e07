// What `snapshot: true` keeps between starts: a template, for as long as a runtime or its owner may need it.
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import { type StartError, startError } from "../errors.ts"
import type { Handlers } from "../host/handlers.ts"
import type { Settings } from "../options.ts"
import type { LoadedSource } from "../source/load.ts"
import type { SocketChild } from "../transport/childProcess.ts"
import { Poller } from "../transport/poller.ts"
import type { Environment } from "./environment.ts"
import type { Instance } from "./instance.ts"
import { Template } from "./template.ts"

export interface Fork {
  readonly child: SocketChild
  readonly template: Instance
}

type Parts = readonly [environment: Environment, handlers: Handlers, exposed: ReadonlyArray<LoadedSource>]

/** A named dispatcher may expose other functions after its restart. */
const isSame = (a: ReadonlyArray<LoadedSource>, b: ReadonlyArray<LoadedSource>): boolean =>
  a.length === b.length && a.every(({ text }, index) => text === b[index]!.text)

class Snapshot {
  private template: Template | undefined = undefined
  private holders = 0
  private canFork = true
  private readonly preparing = Semaphore.makeUnsafe(1)

  /** Keeps the template until the result is called. The last holder's call ends it, and waits for that. */
  hold(): () => Promise<void> {
    let isHeld = true
    this.holders++
    return async () => {
      if (!isHeld) return
      isHeld = false
      if (--this.holders > 0) return
      const { template } = this
      this.template = undefined
      await template?.close()
    }
  }

  /** Holds it until the scope closes. */
  readonly held: Effect.Effect<void, never, Scope.Scope> = Effect.asVoid(
    Effect.acquireRelease(
      Effect.sync(() => this.hold()),
      (release) => Effect.promise(release),
    ),
  )

  /** A process for a runtime that is starting, or undefined where there is no fork. */
  fork(...parts: Parts): Effect.Effect<Fork | undefined, StartError, Scope.Scope> {
    const attempt = (
      onFailure: (error: StartError) => ReturnType<Snapshot["fork"]>,
    ): ReturnType<Snapshot["fork"]> =>
      Effect.flatMap(this.preparing.withPermit(this.current(parts)), (template) =>
        template === undefined
          ? Effect.undefined
          : Effect.matchEffect(template.fork, {
              onSuccess: (child) => Effect.succeed({ child, template: template.instance }),
              onFailure: (error) => (void template.close(), onFailure(error)),
            }),
      )
    const { slot } = parts[0].proc
    // Between its restarts, no process of a supervised child is there to hold it.
    if (slot?.wanted === true && slot.whenReleased === undefined) {
      const release = this.hold()
      slot.whenReleased = () => void release()
    }
    // The template may have died so recently that nobody has heard of it.
    return Effect.andThen(
      this.held,
      attempt(() => attempt(Effect.fail)),
    )
  }

  /** The template, which is made now if there is none that suits. */
  private current(parts: Parts): Effect.Effect<Template | undefined, StartError> {
    return Effect.suspend(() => {
      if (this.template?.isAlive === true && isSame(this.template.exposed, parts[2]))
        return Effect.succeed(this.template)
      void this.template?.close()
      try {
        const canFork = this.canFork && Poller.get().native.startTemplate !== undefined
        this.template = canFork ? new Template(...parts) : undefined
      } catch (cause) {
        return startError("The runtime cannot start", cause)
      }
      return this.template === undefined ? Effect.undefined : this.prepare(this.template)
    })
  }

  private prepare(template: Template): Effect.Effect<Template | undefined, StartError> {
    return template.prepare.pipe(
      Effect.onError(() => Effect.promise(() => template.close())),
      Effect.as(template),
      Effect.catch((error) => {
        this.canFork = !template.isUnsupported
        return this.canFork ? Effect.fail(error) : Effect.undefined
      }),
    )
  }
}

const snapshots = new WeakMap<Settings, Snapshot>()

/** The snapshot that all runtimes of these settings share, if they ask for one. */
export const snapshotOf = (settings: Settings): Snapshot | undefined => {
  if (settings.snapshot === true && !snapshots.has(settings)) snapshots.set(settings, new Snapshot())
  return snapshots.get(settings)
}
