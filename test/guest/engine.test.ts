import cases from "./cases.ts"
import { play } from "./play.ts"

play(cases.engine)
