<orders day="2026-03-02">
  <order no="1">
    <customer no="7" name="Ada Quay"/>
    <lines><line sku="ROPE-12" quantity="2"/><line sku="CLEAT" quantity="4"/></lines>
  </order>
  <order no="2">
    <customer no="7" name="Ada Quay Ltd"/>
    <lines><line sku="ROPE-12" quantity="1"/></lines>
  </order>
</orders>
