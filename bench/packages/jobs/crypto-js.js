import sha256 from "crypto-js/sha256.js"
import { prose } from "../samples.js"

export const job = () => sha256(prose).toString()
