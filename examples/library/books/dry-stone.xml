<?xml version="1.0" encoding="UTF-8"?>
<book id="9780000000026">
  <title>Dry Stone</title>
  <author>
    <name>Mia Roth</name>
  </author>
  <price>18.50</price>
  <keyword>walls</keyword>
  <chapter title="Footings" pages="19"/>
</book>
