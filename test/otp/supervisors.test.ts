import * as Effect from "effect/Effect"
import { expect } from "vitest"
import { Process, Supervisor } from "boam"
import { promptly, test } from "../process/support.ts"
import { Journal } from "./journal.ts"
import { scenarios, sorted, toReason } from "./recorded.ts"

for (const scenario of scenarios("supervisors")) {
  test(scenario.name, function* () {
    const journal: Journal = yield* Journal.make()
    const supervisors = new Set<string>()

    const optionsOf = ({ id, strategy, maxRestarts, autoShutdown, children }) => {
      supervisors.add(id)
      return {
        strategy,
        maxRestarts,
        autoShutdown,
        within: "1 hour" as const,
        children: children.map(specOf),
      }
    }
    const specOf = (node): Supervisor.ChildSpec<any> => {
      if (!node.children) return journal.worker(node)
      const { id, restart, significant } = node
      const spec = Supervisor.childSpec({ ...optionsOf(node), id, restart, significant })
      return { ...spec, start: Effect.tap(spec.start, journal.track(id)) }
    }

    const perform = (step) => {
      const supervisor = journal.pids.get(step.supervisor ?? "root")
      const child = journal.pids.get(step.child)
      if (step.do === "startChild") return Supervisor.startChild(supervisor, specOf(step.spec))
      if (step.do === "restartChild") return Supervisor.restartChild(supervisor, step.child)
      if (step.do === "exit") return Effect.as(Process.send(child, { reason: toReason(step.reason) }), "done")
      if (step.do === "kill") return Effect.as(Process.exit(child, "kill"), "done")
      if (step.do === "stop") return Effect.as(Supervisor.stop(supervisor), "done")
      return Effect.as(Supervisor[step.do](supervisor, step.child), "done")
    }

    const check = function* (request, { unordered, ...expected }, label) {
      const result = yield* journal.play(request)
      const children = {}
      for (const [id, pid] of journal.pids) {
        if (!supervisors.has(id) || !(yield* Process.isAlive(pid))) continue
        children[id] = yield* promptly(
          Effect.map(Supervisor.whichChildren(pid), (all) => all.map((child) => [child.id, child.status])),
        )
      }
      const stopped = unordered ? sorted(journal.stopped) : journal.stopped
      expect({ result, started: journal.started, stopped, children }, label).toEqual(expected)
    }

    yield* check(
      Effect.tap(Supervisor.make(optionsOf(scenario.tree)), journal.track("root")),
      scenario.boot,
      "boot",
    )
    for (const step of scenario.steps) yield* check(perform(step), step.expect, JSON.stringify(step))
  })
}
