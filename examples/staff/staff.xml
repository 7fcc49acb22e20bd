<?xml version="1.0" encoding="UTF-8"?>
<staff xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <person>
    <name>Ines Duarte</name>
    <home>
      <street>4 Quay Lane</street>
      <city>Porto</city>
    </home>
    <phone>555 0101</phone>
    <phone>555 0102</phone>
  </person>
  <person xsi:type="Manager">
    <name>Karin Holm</name>
    <phone>555 0110</phone>
    <salary>6100.00</salary>
    <office room="12">
      <address>
        <city>Oslo</city>
      </address>
    </office>
    <report>
      <name>Tomas Berg</name>
      <home>
        <city>Bergen</city>
      </home>
      <salary>4200.50</salary>
      <office>
        <address>
          <city>Bergen</city>
        </address>
      </office>
    </report>
    <report>
      <name>Amara Obi</name>
      <salary>4350.00</salary>
      <office room="14">
        <address>
          <city>Oslo</city>
        </address>
      </office>
      <skill level="2">Welding</skill>
      <!-- certified in May -->
      <skill level="3">Rigging</skill>
    </report>
  </person>
</staff>
