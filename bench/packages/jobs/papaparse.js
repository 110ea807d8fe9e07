import Papa from "papaparse"
import { orders } from "../samples.js"

export const job = () => Papa.parse(Papa.unparse(orders), { header: true, dynamicTyping: true }).data
