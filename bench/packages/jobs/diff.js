import { diffWords } from "diff"
import { prose } from "../samples.js"

export const job = () =>
  diffWords(prose.slice(0, 1500), prose.slice(0, 1500).replaceAll("quartz", "granite")).length
