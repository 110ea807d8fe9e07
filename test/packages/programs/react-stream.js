import { createElement as h, Suspense, use } from "react"
import { renderToReadableStream } from "react-dom/server"

const Later = ({ promise }) =>
  h(
    "ul",
    null,
    use(promise).map((name) => h("li", { key: name }, name)),
  )
const Broken = ({ promise }) => use(promise)

export async function run() {
  const [names, failure] = [{}, {}]
  for (const gate of [names, failure])
    gate.promise = new Promise((resolve, reject) => Object.assign(gate, { resolve, reject }))
  const page = h(
    "html",
    null,
    h(
      "body",
      null,
      h("h1", null, "Thé <&>"),
      h(Suspense, { fallback: "Loading" }, h(Later, names)),
      h(Suspense, { fallback: "Failing" }, h(Broken, failure)),
    ),
  )
  const errors = []
  const stream = await renderToReadableStream(page, { onError: (error) => void errors.push(error.message) })
  const reader = stream.pipeThrough(new TextDecoderStream()).getReader()
  // Each boundary settles only after what comes before it has been read, so the page must really stream.
  const shell = await reader.read()
  failure.reject(new Error("no stock"))
  const failed = await reader.read()
  names.resolve(Array.from({ length: 300 }, (_, i) => `名前 ${i}`))
  let rest = ""
  for (let step; !(step = await reader.read()).done;) rest += step.value
  return [shell.value, failed.value, rest, errors]
}
