import Mustache from "mustache"
import { orders } from "../samples.js"

const template =
  "{{#orders}}<li>{{customer}} {{#paid}}paid{{/paid}}{{^paid}}{{total}}{{/paid}} {{#tags}}#{{.}}{{/tags}}</li>{{/orders}}"

export const job = () => Mustache.render(template, { orders })
