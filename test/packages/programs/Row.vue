<script setup>
import { computed, inject } from "vue"

const props = defineProps(["product"])
const currency = inject("currency")
const price = computed(() => currency + props.product.price.toFixed(2))
</script>

<template>
  <li :class="{ available: product.stock }" :title="product.name" :style="{ order: product.id }">
    <slot :tags="product.tags" /> {{ product.name }} <b v-if="product.stock">{{ price }}</b>
    <i v-else>sold out</i>
  </li>
</template>
