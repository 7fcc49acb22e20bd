<depot xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <lead xsi:type="Bus" plate="B 1"><stop>Quay</stop><stop>Hill</stop></lead>
  <spare plate="C 2"/>
  <spare xsi:type="Bus" plate="B 3"><stop>Mill</stop></spare>
  <spare xsi:type="Van" plate="V 4" kilos="900"/>
  <note xsi:type="Signed" by="Ola">All washed.</note>
  <note>Taken by <i>the wildcard</i>.</note>
  <spare>No vehicle at all.</spare>
</depot>
