<supplier>
  <name>Harbour Supply</name>
  <city country="NO" name="Bergen"/>
  <part code="300">
    <name>Shackle</name>
    <price>4.50</price>
  </part>
  <part code="100">
    <name>Hex bolt</name>
    <price>0.30</price>
    <finish>zinc</finish>
    <finish>black oxide</finish>
  </part>
</supplier>
