import Handlebars from "handlebars/dist/cjs/handlebars.js"
import { orders } from "../samples.js"

const template =
  "{{#each orders}}<li>{{customer}} {{#if paid}}paid{{else}}{{total}}{{/if}} {{#each tags}}#{{this}}{{/each}}</li>{{/each}}"

export const job = () => Handlebars.compile(template)({ orders })
