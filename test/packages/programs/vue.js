import { createSSRApp } from "vue"
import { renderToString } from "vue/server-renderer"
import Shop from "./Shop.vue"

export const run = () => renderToString(createSSRApp(Shop).provide("currency", "€"))
