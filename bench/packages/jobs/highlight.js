import hljs from "highlight.js/lib/core"
import javascript from "highlight.js/lib/languages/javascript"
import { program } from "../samples.js"

hljs.registerLanguage("javascript", javascript)

export const job = () => hljs.highlight(program, { language: "javascript" }).value
