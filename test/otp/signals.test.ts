import * as Effect from "effect/Effect"
import { expect } from "vitest"
import { Process } from "boam"
import { settle, test } from "../process/support.ts"
import { fromReason, scenarios, sorted, toReason } from "./recorded.ts"

for (const scenario of scenarios("signals")) {
  test(scenario.name, function* () {
    const pids = new Map<string, Process.Pid<any>>()
    const idOf = (pid) => [...pids].find(([, other]) => other === pid)![0]
    let exited = {}
    let received: Array<Array<unknown>> = []

    const body = (id: string) => (self: Process.Self<any>) => {
      const monitors = new Map<string, Array<Process.Monitor>>()
      const perform = Effect.fnUntraced(function* (step) {
        const to = pids.get(step.to)!
        const held = monitors.get(step.to) ?? []
        monitors.set(step.to, held)
        if (step.do === "trapExit") yield* Process.trapExit(step.value)
        else if (step.do === "link") yield* Process.link(to)
        else if (step.do === "unlink") yield* Process.unlink(to)
        else if (step.do === "monitor") held.push(yield* Process.monitor(to))
        else if (step.do === "demonitor") for (const ref of held.splice(0)) yield* Process.demonitor(ref)
        else if (step.do === "exit") yield* Process.exitSelf(toReason(step.reason))
        else yield* Process.exit(to, step.reason === "kill" ? "kill" : toReason(step.reason))
      })
      return Effect.forever(
        Effect.flatMap(self.receive(), (message) => {
          if (message.do) return perform(message)
          received.push([id, message._tag.toLowerCase(), idOf(message.pid), fromReason(message.reason)])
          return Effect.void
        }),
        { disableYield: true },
      )
    }

    for (const id of scenario.processes) {
      const pid = yield* Process.spawn(body(id))
      pids.set(id, pid)
      yield* Effect.forkScoped(
        Effect.map(Process.awaitExit(pid), (reason) => (exited[id] = fromReason(reason))),
      )
    }
    for (const step of scenario.steps) {
      exited = {}
      received = []
      yield* Process.send(pids.get(step.by)!, step)
      yield* settle
      expect({ exited, received: sorted(received) }, JSON.stringify(step)).toEqual(step.expect)
    }
  })
}
