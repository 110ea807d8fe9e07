import { parse } from "acorn"
import { program } from "../samples.js"

export const job = () =>
  parse(program, { ecmaVersion: "latest", sourceType: "module", locations: true }).body.map(({ end }) => end)
