import * as Effect from "effect/Effect"
import { expect } from "vitest"
import { DynamicSupervisor, Process } from "boam"
import { promptly, test } from "../process/support.ts"
import { Journal } from "./journal.ts"
import { scenarios, sorted, toReason } from "./recorded.ts"

for (const scenario of scenarios("dynamic", { optional: true })) {
  test(scenario.name, function* () {
    const journal: Journal = yield* Journal.make()
    const root = yield* DynamicSupervisor.make({
      maxRestarts: scenario.maxRestarts,
      maxChildren: scenario.maxChildren === "infinity" ? Infinity : scenario.maxChildren,
      within: "1 hour",
    })
    yield* journal.track("root")(root)

    const perform = (step) => {
      const child = journal.pids.get(step.child)
      if (step.do === "startChild") return DynamicSupervisor.startChild(root, journal.worker(step.spec))
      if (step.do === "exit") return Effect.as(Process.send(child, { reason: toReason(step.reason) }), "done")
      if (step.do === "kill") return Effect.as(Process.exit(child, "kill"), "done")
      if (step.do === "stop") return Effect.as(DynamicSupervisor.stop(root), "done")
      return Effect.as(DynamicSupervisor.terminateChild(root, child), "done")
    }

    for (const step of scenario.steps) {
      const result = yield* journal.play(perform(step))
      const seen: object = { result, started: journal.started, stopped: sorted(journal.stopped) }
      if (yield* Process.isAlive(root)) {
        const idOf = ({ pid }) => [...journal.pids].find(([, other]) => other === pid)?.[0]
        Object.assign(seen, {
          children: yield* promptly(
            Effect.map(DynamicSupervisor.whichChildren(root), (all) => sorted(all.map(idOf))),
          ),
          counts: yield* promptly(DynamicSupervisor.countChildren(root)),
        })
      }
      expect(seen, JSON.stringify(step)).toEqual(step.expect)
    }
  })
}
