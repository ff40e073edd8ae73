<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
<renderer-v2 type="RuleRenderer">
<rules key="root"><rule key="r0" symbol="0" filter="abs(&quot;threshold&quot; - (-0.01)) &lt;= 1.1e-14" label="Possibly falls by 0.01 per decade or more (ruled out elsewhere, 90% confidence)"/></rules>
<symbols>
<symbol type="fill" name="0" alpha="1"><layer class="SimpleFill" enabled="1" pass="0" locked="0"><Option type="Map"><Option type="QString" name="color" value="0,114,178,0"/><Option type="QString" name="style" value="no"/><Option type="QString" name="outline_color" value="0,114,178,255"/><Option type="QString" name="outline_width" value="0.4"/><Option type="QString" name="outline_style" value="solid"/></Option></layer></symbol>
</symbols>
</renderer-v2>
</qgis>
