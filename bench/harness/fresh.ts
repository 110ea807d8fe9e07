// Runs a measurement in a new Node process, so that no earlier one has warmed, grown or fragmented it.
import { fork } from "node:child_process"
import { CHILD_BUNDLE } from "./settings.ts"

// isolated-vm needs the first flag, and a million processes need the last.
const execArgv = ["--no-node-snapshot", "--expose-gc", "--max-old-space-size=8192"]

const tasks = new Map<string, (...args: never) => Promise<unknown>>()

/** Call this as a module loads, so that the child knows `name` too. Arguments and the result travel as JSON. */
export const inFreshProcess = <Args extends ReadonlyArray<string | number>, A>(
  name: string,
  task: (...args: Args) => Promise<A>,
  timeLimit: number = 180_000,
): ((...args: Args) => Promise<A>) => {
  if (tasks.has(name)) throw new Error(`Two tasks are named ${name}`)
  tasks.set(name, task)
  return (...args) =>
    new Promise((resolve, reject) => {
      const child = fork(CHILD_BUNDLE, [name, JSON.stringify(args)], {
        execArgv,
        // Standard output is kept for the table.
        stdio: ["ignore", 2, 2, "ipc"],
        timeout: timeLimit,
        killSignal: "SIGKILL",
      })
      let answer: { readonly value: A } | undefined
      child.on("message", (message: { readonly value: A }) => (answer = message))
      child.on("error", reject)
      child.on("close", (code, signal) => {
        if (answer !== undefined) return resolve(answer.value)
        const how = child.killed
          ? `took over ${timeLimit / 1000} s`
          : `ended with ${signal ?? `code ${code}`}`
        return reject(new Error(`${[name, ...args].join(" ")} ${how}`))
      })
    })
}

/** The child's side. Its exit ends whatever the task left running, so a task need not clean up. */
export const serveTask = async (): Promise<void> => {
  const [name = "", args = "[]"] = process.argv.slice(2)
  const task = tasks.get(name)
  if (task === undefined) throw new Error(`No task is named ${name}`)
  process.on("disconnect", () => process.exit(1))
  const value: unknown = await Reflect.apply(task, undefined, JSON.parse(args))
  process.send!({ value }, () => process.exit(0))
}
