<report>
  <para>Calm <em>at <em>first</em></em><cite>07</cite>, then <!-- not -->fast.</para>
  <para/>
  <extras>
    <reading pulse="61"/>
    <device>watch</device>
    <reading pulse="999"/>
    <reading pulse="none" why="loose">strap <b>off</b></reading>
    <reading/>
  </extras>
  <free>see <reading pulse="70"/> and <other/></free>
</report>
