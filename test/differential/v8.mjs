// The V8 side, in a process of its own, which has its own time zone and can be killed.
import { readFileSync } from "node:fs"
import vm from "node:vm"

const context = vm.createContext(vm.constants.DONT_CONTEXTIFY)
vm.runInContext(readFileSync(new URL("observe.js", import.meta.url), "utf8"), context)

const succeeds = (compile) => {
  try {
    return Boolean(compile())
  } catch {
    return false
  }
}

const requests = {
  play: (sources) => context.playAll(sources),
  goalOf: (text) => {
    if (succeeds(() => vm.compileFunction(text))) return "script"
    return succeeds(() => new vm.SourceTextModule(text)) ? "module" : "neither"
  },
}

process.on("unhandledRejection", () => {})
process.on("message", async ([name, argument]) => process.send({ answer: await requests[name](argument) }))
