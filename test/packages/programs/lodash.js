import _ from "lodash"
import { products } from "./products.js"

export const run = () =>
  JSON.stringify([
    _(products)
      .filter("stock")
      .groupBy((product) => product.tags[0])
      .mapValues((group) => _.round(_.meanBy(group, "price"), 3))
      .value(),
    _.map(_.orderBy(products, ["stock", "name"], ["desc", "asc"]), "id"),
    _.merge({ a: [{ b: 2 }] }, { a: [{ c: 3 }] }, _.set({}, "x[1].y", 4)),
    _.isEqual(_.cloneDeep(new Map([[1, products]])), new Map([[1, products]])),
    products
      .slice(0, 4)
      .map(({ name }) => [
        _.kebabCase(name),
        _.deburr(name),
        _.escape(name),
        _.truncate(name, { length: 12 }),
      ]),
    _.template("<% _.each(items, (item) => { %><li><%- item.name %></li><% }) %>")({ items: products }),
    _.flow(_.curry(_.chunk, 2)(_.range(7)), _.unzip, _.flattenDeep, _.compact)(3),
    [
      _.isNative(Array.prototype.push),
      _.isPlainObject(new (class Point {})()),
      _.isError(new TypeError("x")),
    ],
  ])
