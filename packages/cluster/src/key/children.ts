// Starting one child under a supervisor of its own, which never restarts it. The next call restarts a key, so
// that one key's crashes spend no budget that it shares with others.
import * as Effect from "effect/Effect"
import {
  ChildStartError,
  DynamicSupervisor,
  exitNow,
  ExitReason,
  type Process,
  procOf,
  type Supervisor,
} from "#core"

/** Gives undefined if the child chose to be ignored, and fails with the child's own error. */
export const startOnlyChild = <R>(
  parent: DynamicSupervisor.DynamicSupervisor,
  spec: Supervisor.ChildSpec<R>,
): Effect.Effect<Process.Pid | undefined, unknown, Supervisor.Requirements<Supervisor.ChildSpec<R>>> =>
  Effect.suspend(() =>
    DynamicSupervisor.startChild<Supervisor.ChildSpec<R>>(parent, { ...spec, restart: "temporary" }),
  ).pipe(
    Effect.mapError((error) => (error instanceof ChildStartError ? error.cause : error)),
    // A supervisor that is starting a child does not answer a request to stop.
    Effect.onInterrupt(() => Effect.sync(() => exitNow(procOf(parent), ExitReason.shutdown()))),
  )
