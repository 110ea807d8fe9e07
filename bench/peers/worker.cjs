// Answers a string by evaluating it, and [name, ...args] by calling that global.
const { parentPort } = require("node:worker_threads")

parentPort.on("message", (message) => {
  parentPort.postMessage(
    // oxlint-disable-next-line no-eval -- evaluating is the work that is measured
    typeof message === "string" ? globalThis.eval(message) : globalThis[message.shift()](...message),
  )
})
