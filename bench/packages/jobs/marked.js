import { marked } from "marked"
import { markdown } from "../samples.js"

export const job = () => marked.parse(markdown)
