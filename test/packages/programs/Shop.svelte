<script>
  import { setContext } from "svelte"

  let { products } = $props()
  let total = $derived(products.reduce((sum, { price }) => sum + price, 0))
  setContext("currency", "€")
</script>

<svelte:head><title>Shop of {products.length}</title></svelte:head>

{#snippet price(value)}<b style:opacity={0.5}>€{value.toFixed(2)}</b>{/snippet}

<ul>
  {#each products as { id, name, stock, tags, ...rest } (id)}
    <li class:available={stock} title={name} {...{ "data-tags": tags }}>
      {name}
      {#if stock}{@render price(rest.price)}{:else}{@html "<i>sold out</i>"}{/if}
    </li>
  {/each}
</ul>
<p>{@render price(total)}</p>
