import markdownIt from "markdown-it"
import { markdown } from "../samples.js"

const renderer = markdownIt()

export const job = () => renderer.render(markdown)
