<order>
  <customer>Harbour Books</customer>
  <line sku="LAMP-2" price="39.50"/>
  <!-- sent separately -->
  <line sku="SHELF-9" price="120.00"/>
</order>
