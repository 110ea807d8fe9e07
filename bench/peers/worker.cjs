// Answers a string by evaluating it, and [name, ...args] by calling that global.
const { parentPort } = require("node:worker_threads")

parentPort.on("message", (message) => {
  parentPort.postMessage(
    // oxlint-disable-next-line no-eval, unicorn/require-post-message-target-origin -- eval is the work; not a window
    typeof message === "string" ? globalThis.eval(message) : globalThis[message.shift()](...message),
  )
})
