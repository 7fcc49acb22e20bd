<?xml version="1.0" encoding="UTF-8"?>
<book id="9780000000019">
  <title>Tides of the North</title>
  <author>
    <name>Zoe Vale</name>
    <born>1971-03-09</born>
  </author>
  <author>
    <name>Abe Lund</name>
  </author>
  <imprint>
    <publisher>Harbour Press</publisher>
    <city>Bergen</city>
    <year>2019</year>
  </imprint>
  <!-- The price went up with the second printing. -->
  <price currency="NOK">349.00</price>
  <keyword>sea</keyword>
  <keyword>moon</keyword>
  <blurb>Why the water is <em>never</em> where you left it.</blurb>
  <chapter title="Slack Water" pages="28"/>
  <chapter title="Springs &amp; Neaps" pages="41"/>
  <review stars="5">Read it on the ferry, and missed my stop.</review>
  <review stars="4">More tables than I had hoped for.</review>
</book>
