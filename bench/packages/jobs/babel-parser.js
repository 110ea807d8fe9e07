import { parse } from "@babel/parser"
import { program } from "../samples.js"

export const job = () => parse(program, { sourceType: "module" }).program.body.map(({ end }) => end)
