<supplier>
  <name>North Fasteners</name>
  <city country="NO" name="Bergen"/>
  <part code="100">
    <name>Hex bolt</name>
    <price>0.20</price>
    <finish>zinc</finish>
  </part>
  <part code="200">
    <name>Wing nut</name>
    <price>0.35</price>
  </part>
</supplier>
