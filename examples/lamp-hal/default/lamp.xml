<manifest version="1.0" type="device">
    <hal format="aidl">
        <name>acme.lamp</name>
        <fqname>ILamp/default</fqname>
    </hal>
</manifest>
