<script setup>
import { reactive } from "vue"
import { products } from "./products.js"
import Row from "./Row.vue"

const state = reactive({ products: await Promise.resolve(products), query: "a < b" })
</script>

<template>
  <input v-model="state.query" />
  <ul>
    <Row v-for="product in state.products" :key="product.id" v-slot="{ tags }" :product="product">{{
      tags
    }}</Row>
  </ul>
</template>
